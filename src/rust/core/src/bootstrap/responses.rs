//! The fitted equations from which a replicate's outcome, treatments and instruments are drawn.

use crate::error::Result;
use crate::inference::Regression;
use crate::job::Watch;
use crate::linalg::{add_combination, add_multiple, add_products, Basis, Matrix};
use crate::sample::Roles;

/// The right-hand sides of the equations, free of the effects and the factors.
pub struct RightHandSides<'a> {
    pub always: &'a Matrix,
    pub controls: Vec<&'a [f64]>,
    /// Instruments that a lasso chose. They are drawn like controls.
    pub instruments: Vec<&'a [f64]>,
}

/// Each response is `fixed` plus the three `scaled` parts times w^U, w^Y and w^D.
pub struct ResponseModel {
    pub fixed: Matrix,
    scaled: [Matrix; 3],
}

impl ResponseModel {
    /// Fits the equations, and returns them with the outcome's regression.
    pub fn new(
        responses: Matrix,
        treatments: usize,
        regressors: &RightHandSides,
        watch: &Watch,
    ) -> Result<(Self, Regression)> {
        let RightHandSides { always, controls, instruments } = regressors;
        let count = responses.cols();
        let mut all = responses;
        instruments.iter().for_each(|instrument| all.push(instrument));
        let roles = Roles::new(all.cols(), treatments);
        let mut parts = Self::split(all, always, controls, watch)?;
        let regression = Regression::new(&parts.scaled[1], &roles)?;
        if instruments.is_empty() {
            parts.separate_instruments(&regression, &roles);
        } else {
            parts.draw_through_instruments(&regression, &roles);
        }
        let kept: Vec<usize> = (0..count).collect();
        parts.scaled.iter_mut().chain([&mut parts.fixed]).for_each(|part| part.retain(&kept));
        Ok((parts, regression))
    }

    /// Responses that are their `means` plus w^Y times their `errors`.
    pub fn of_errors(means: Matrix, errors: Matrix) -> Self {
        Self { fixed: means, scaled: [Matrix::default(), errors, Matrix::default()] }
    }

    /// Regresses each response on the `always` variables and the controls. Its part on the former
    /// is fixed, its part on the latter is multiplied by w^U, and its residual by w^Y.
    fn split(
        mut errors: Matrix,
        always: &Matrix,
        controls: &[&[f64]],
        watch: &Watch,
    ) -> Result<Self> {
        let controls = || controls.iter().copied();
        let basis = Basis::spanning(errors.rows(), always.columns().chain(controls()), watch)?;
        let [mut fixed, mut sparse, none] =
            std::array::from_fn(|_| Matrix::zeros(errors.rows(), errors.cols()));
        for (k, error) in errors.columns_mut().enumerate() {
            let mut coefficients = basis.regress(error).into_iter();
            add_combination(always.columns().zip(&mut coefficients), fixed.col_mut(k));
            add_combination(controls().zip(coefficients), sparse.col_mut(k));
        }
        Ok(Self { fixed, scaled: [sparse, errors, none] })
    }

    /// Moves from w^Y to w^D all that comes from the instruments' own errors v: v itself, Π'v in
    /// the treatments and α'Π'v in the outcome. Without instruments v is η̂, which leaves w^Y with ε̂.
    fn separate_instruments(&mut self, regression: &Regression, roles: &Roles) {
        let [_, errors, instrumented] = &mut self.scaled;
        let fitted = || regression.fitted_treatments.columns();
        for k in roles.instruments.clone() {
            instrumented.col_mut(k).copy_from_slice(errors.col(k));
        }
        for (k, fitted) in roles.treatments.clone().zip(fitted()) {
            instrumented.col_mut(k).copy_from_slice(fitted);
        }
        let effects = regression.coefficients.iter().copied();
        add_combination(fitted().zip(effects), instrumented.col_mut(roles.outcome));
        add_multiple(-1.0, instrumented.values(), errors.values_mut());
    }

    /// Selected instruments Z are multiplied by w^U, like the controls. So this moves to w^U the
    /// whole of ZΠ in the treatments and of ZΠα in the outcome.
    fn draw_through_instruments(&mut self, regression: &Regression, roles: &Roles) {
        let [sparse, errors, _] = &mut self.scaled;
        let [of_always, of_errors] =
            [&self.fixed, &*errors].map(|part| part.select(roles.instruments.clone()));
        let first_stage = Basis::of(of_errors.clone());
        let stages = regression.fitted_treatments.columns().zip(&regression.coefficients);
        for (k, (fitted, &effect)) in roles.treatments.clone().zip(stages) {
            let slopes = first_stage.regress(&mut fitted.to_vec());
            for (response, multiple) in [(k, 1.0), (roles.outcome, effect)] {
                for (part, source) in [(&mut self.fixed, &of_always), (&mut *errors, &of_errors)] {
                    for (column, slope) in source.columns().zip(&slopes) {
                        add_multiple(-multiple * slope, column, part.col_mut(response));
                        add_multiple(multiple * slope, column, sparse.col_mut(response));
                    }
                }
            }
        }
    }

    /// y*, d* and z* given each row's three multipliers.
    pub fn draw(&self, multipliers: &[Vec<f64>; 3]) -> Matrix {
        let mut responses = self.fixed.clone();
        for (parts, multiplier) in self.scaled.iter().zip(multipliers) {
            for (response, part) in responses.columns_mut().zip(parts.columns()) {
                add_products(multiplier, part, response);
            }
        }
        responses
    }
}
