//! The fitted model from which bootstrap samples are drawn, and all that replicates share.
//!
//! With W the multipliers of Û, a sample's controls are X*_t = F L_t + W Û_t. It has no fixed
//! effects, so it is not demeaned again.

use super::squares::ClusterSquares;
use super::Estimates;
use crate::inference::{nested_parameters, Regression, Roles};
use crate::linalg::{add_combination, add_multiple, add_products, norm, Basis, Matrix};
use crate::projection::partial::{Residuals, Split};
use crate::sample::Panel;
use crate::selection::thresholds;
use crate::{lasso::Sparse, Result, Spec, Variance, Watch};

/// One response's lasso as the fit left it.
pub struct Start {
    pub coefficients: Sparse,
    pub thresholds: Vec<f64>,
}

pub struct World<'a> {
    pub panel: &'a Panel,
    pub roles: Roles,
    /// F, orthonormal, by unit.
    pub factors: Matrix,
    /// F by row.
    pub factor_rows: Matrix,
    /// Û and L.
    pub candidates: Split,
    pub always: Matrix,
    /// One per response, if the method has a lasso.
    pub starts: Vec<Start>,
    /// The candidates in the fit's final regression.
    pub selected: &'a [usize],
    /// Each response is `fixed` plus the three `scaled` parts times their multipliers.
    fixed: Matrix,
    scaled: [Matrix; 3],
    pub squares: ClusterSquares<'a>,
    /// The norm of each candidate's loadings.
    pub loading_norms: Vec<f64>,
    /// The norm of each candidate's residuals and loadings together.
    pub stacked_norms: Vec<f64>,
    /// The parameters that the effects and factors add to k, unless the variance is CR0.
    pub absorbed_parameters: Option<usize>,
}

impl<'a> World<'a> {
    pub fn new(
        residuals: Residuals,
        estimates: &'a Estimates,
        roles: Roles,
        panel: &'a Panel,
        spec: &Spec,
        watch: &Watch,
    ) -> Result<Self> {
        let Residuals { absorber, factors, responses, candidates, always } = residuals;
        let selection = &estimates.selection;
        let factor_rows = panel.expand(&factors);
        let with_factors = |mut rest: Matrix, loadings: &Matrix| {
            for (x, loadings) in rest.columns_mut().zip(loadings.columns()) {
                add_common(&factor_rows, loadings, panel, x);
            }
            rest
        };

        let selected = || selection.selected.iter().map(|&j| candidates.residuals.col(j));
        let controls =
            Basis::spanning(panel.rows(), always.residuals.columns().chain(selected()), watch)?;
        let mut errors = responses.residuals;
        let mut fixed = Matrix::zeros(errors.rows(), errors.cols());
        let mut sparse = fixed.clone();
        for (k, error) in errors.columns_mut().enumerate() {
            let coefficients = controls.regress(error);
            let (of_always, of_selected) = coefficients.split_at(always.residuals.cols());
            add_weighted(always.residuals.columns(), of_always, fixed.col_mut(k));
            add_weighted(selected(), of_selected, sparse.col_mut(k));
        }
        let instrumented = instrumented_parts(&errors, &roles, panel)?;
        add_multiple(-1.0, instrumented.values(), errors.values_mut());

        let level = selection.penalty_level.unwrap_or_default();
        let starts = selection.equations.iter().map(|equation| Start {
            coefficients: equation.support(),
            thresholds: thresholds(level, &equation.penalty_loadings, panel.rows()),
        });
        let screened = if selection.equations.is_empty() { 0 } else { candidates.residuals.cols() };
        let loading_norms: Vec<f64> = candidates.loadings.columns().map(norm).collect();
        let stack = |j: usize| candidates.norms[j].hypot(loading_norms[j]);
        let absorbed = absorber.rank() - nested_parameters(panel, spec.effects, watch)?;
        Ok(Self {
            fixed: with_factors(fixed, &responses.loadings),
            scaled: [sparse, errors, instrumented],
            always: with_factors(always.residuals, &always.loadings),
            starts: starts.collect(),
            selected: &selection.selected,
            stacked_norms: (0..screened).map(stack).collect(),
            squares: ClusterSquares::new(&candidates.residuals, screened, panel),
            loading_norms,
            absorbed_parameters: (spec.variance != Variance::Cr0).then_some(absorbed),
            panel,
            roles,
            factors,
            factor_rows,
            candidates,
        })
    }

    /// y*, d* and z*, given the three multipliers of each row.
    pub fn responses(&self, multipliers: &[Vec<f64>]) -> Matrix {
        let mut responses = self.fixed.clone();
        for (parts, multiplier) in self.scaled.iter().zip(multipliers) {
            for (response, part) in responses.columns_mut().zip(parts.columns()) {
                add_products(multiplier, part, response);
            }
        }
        responses
    }
}

/// Adds F L_t to the rows of each period t.
fn add_common(factor_rows: &Matrix, loadings: &[f64], panel: &Panel, x: &mut [f64]) {
    for (rows, loadings) in panel.period_rows().zip(loadings.chunks(factor_rows.cols().max(1))) {
        let factors = factor_rows.columns().map(|factor| &factor[rows.clone()]);
        add_weighted(factors, loadings, &mut x[rows.clone()]);
    }
}

fn add_weighted<'a>(columns: impl Iterator<Item = &'a [f64]>, weights: &[f64], out: &mut [f64]) {
    add_combination(columns.zip(weights.iter().copied()), out);
}

/// The part of each response's error that comes from the instruments' own errors v: all of v, Π'v
/// in the treatments and α'Π'v in the outcome. It takes the third multiplier and the rest takes the
/// second. Without instruments v is η, and the rest is ε.
fn instrumented_parts(errors: &Matrix, roles: &Roles, panel: &Panel) -> Result<Matrix> {
    let regression = Regression::new(errors, roles, panel)?;
    let mut parts = errors.clone();
    for (treatment, fitted) in roles.treatments.clone().zip(regression.fitted_treatments.columns())
    {
        parts.col_mut(treatment).copy_from_slice(fitted);
    }
    let outcome = parts.col_mut(roles.outcome);
    outcome.fill(0.0);
    add_weighted(regression.fitted_treatments.columns(), &regression.coefficients, outcome);
    Ok(parts)
}
