//! The estimator on cross products alone. Here a variable is a vector of weights on the variables.

use super::{Layout, Moments};
use crate::lasso::{Descent, WorkingSet};
use crate::linalg::{
    add_combination, long_product, multiply_add, product, Cholesky, Krylov, Matrix, RANK_TOLERANCE,
};
use crate::selection::union;
use crate::Result;

/// Cross products lose no digit that matters while each regressor keeps this share of its sum of
/// squares from the others.
const APART: f64 = 1e-6;

pub struct Solution {
    /// The responses and any chosen instruments, free of the factors and the controls.
    pub residuals: Matrix,
    /// Their norms under these are rounding error.
    pub floors: Vec<f64>,
    /// How many `always` variables and controls they are free of.
    pub rank: usize,
    pub selected: Vec<usize>,
    pub converged: bool,
}

impl Moments<'_> {
    pub(super) fn solve(&self, mut products: Matrix) -> Result<Option<Solution>> {
        let Layout { factors, always, candidates } = &self.layout;
        self.add_common(&mut products);
        let norms: Vec<f64> = (0..products.rows()).map(|k| products[(k, k)].sqrt()).collect();
        let (unpenalised, mut converged) = self.unpenalised(&products)?;
        let Some(slopes) = partial_out(&unpenalised, &mut products) else { return Ok(None) };

        let selected = self.select(&products, &mut converged)?;
        let regressors = if self.world.starts.is_empty() { &self.world.members } else { &selected };
        let (controls, instruments) = self.world.estimator.divide(regressors);
        let place = |j: &usize| candidates.start + j;
        let controls: Vec<usize> = controls.iter().map(place).collect();
        let targets: Vec<usize> = (0..factors.start).chain(instruments.iter().map(place)).collect();
        let left = |k: usize| products[(k, k)].max(0.0).sqrt();
        if targets.iter().any(|&k| left(k) <= APART.sqrt() * norms[k]) {
            return Ok(None);
        }
        let Some(mut residuals) = regress(&products, &controls, &targets, &norms) else {
            return Ok(None);
        };

        let along = product(slopes.view(), residuals.view());
        multiply_add(-1.0, unpenalised.view(), along.view(), &mut residuals);
        for weights in residuals.columns_mut() {
            let (others, on_candidates) = weights.split_at_mut(candidates.start);
            let terms = self.world.loadings.columns().zip(on_candidates.iter().copied());
            add_combination(terms, &mut others[factors.clone()]);
        }
        let floors = targets.iter().map(|&k| RANK_TOLERANCE * left(k)).collect();
        let rank = always.len() + controls.len();
        Ok(Some(Solution { residuals, floors, rank, selected, converged }))
    }

    /// Turns the products of WÛ into those of X* = F L + WÛ.
    fn add_common(&self, products: &mut Matrix) {
        let Layout { factors, candidates, .. } = &self.layout;
        if factors.is_empty() {
            return;
        }
        let loadings = Matrix::from_fn(factors.len(), products.cols(), |k, j| {
            j.checked_sub(candidates.start).map_or(0.0, |j| self.world.loadings[(k, j)])
        });
        multiply_add(1.0, products.select(factors.clone()).view(), loadings.view(), products);
        let of_factors = products.view().rows(factors.clone()).to_matrix();
        multiply_add(1.0, loadings.view().t(), of_factors.view(), products);
    }

    /// F* and the `always` variables, and whether the search for F* converged.
    fn unpenalised(&self, products: &Matrix) -> Result<(Matrix, bool)> {
        let Layout { always, candidates, .. } = &self.layout;
        let controls = candidates.start..candidates.start + self.world.controls();
        let mut weights = Matrix::zeros(products.rows(), always.len() + self.start.rank());
        always.clone().enumerate().for_each(|(k, variable)| weights[(variable, k)] = 1.0);
        if self.start.rank() == 0 {
            return Ok((weights, true));
        }
        let gram = products.view().rows(controls.clone()).cols(controls.clone());
        let apply = |vectors: &Matrix| long_product(gram, vectors.view(), self.watch);
        let eigen = Krylov::new(&self.start).run(apply)?;
        for (weights, vector) in
            weights.columns_mut().skip(always.len()).zip(eigen.vectors.columns())
        {
            weights[controls.clone()].copy_from_slice(vector);
        }
        Ok((weights, eigen.converged))
    }

    fn select(&self, products: &Matrix, converged: &mut bool) -> Result<Vec<usize>> {
        if self.world.starts.is_empty() {
            return Ok(Vec::new());
        }
        let candidates = &self.layout.candidates;
        let with_candidates = |k: usize| products.col(k)[candidates.clone()].to_vec();
        let no_rows = Matrix::zeros(0, candidates.len());
        let gram = candidates.clone().map(with_candidates).collect();
        let mut set = WorkingSet::of(&no_rows, &Vec::from_iter(0..candidates.len()), Some(gram));
        let mut supports = Vec::new();
        for start in &self.world.starts {
            let length = products[(start.response, start.response)].max(0.0).sqrt();
            let gradients = with_candidates(start.response);
            let mut descent =
                Descent::of_products(&mut set, gradients, length, &start.coefficients);
            *converged &= descent.run(&start.thresholds, self.steps, self.watch)?;
            supports.push(descent.solution());
        }
        Ok(union(supports))
    }
}

/// Turns the products into those of the residuals on `regressors`, and returns the slopes.
fn partial_out(regressors: &Matrix, products: &mut Matrix) -> Option<Matrix> {
    let cross = product(regressors.view().t(), products.view());
    let own = product(cross.view(), regressors.view());
    let norms: Vec<f64> = (0..own.rows()).map(|k| own[(k, k)].sqrt()).collect();
    let slopes = solve(own, cross.clone(), &norms)?;
    multiply_add(-1.0, cross.view().t(), slopes.view(), products);
    Some(slopes)
}

/// The residuals of the `targets` on the `controls`, as weights.
fn regress(
    products: &Matrix,
    controls: &[usize],
    targets: &[usize],
    norms: &[f64],
) -> Option<Matrix> {
    let with = |others: &[usize]| {
        Matrix::from_fn(controls.len(), others.len(), |a, b| products[(controls[a], others[b])])
    };
    let norms: Vec<f64> = controls.iter().map(|&k| norms[k]).collect();
    let slopes = solve(with(controls), with(targets), &norms)?;
    let mut residuals = Matrix::zeros(products.rows(), targets.len());
    for ((weights, slopes), &target) in residuals.columns_mut().zip(slopes.columns()).zip(targets) {
        weights[target] = 1.0;
        controls.iter().zip(slopes).for_each(|(&k, slope)| weights[k] = -slope);
    }
    Some(residuals)
}

/// Solves the normal equations, unless regressors that began with these norms are too near
/// collinear.
fn solve(mut system: Matrix, mut right: Matrix, norms: &[f64]) -> Option<Matrix> {
    let scales: Vec<f64> = norms.iter().map(|norm| norm.recip()).collect();
    for (column, own) in system.columns_mut().zip(&scales) {
        column.iter_mut().zip(&scales).for_each(|(x, scale)| *x *= scale * own);
    }
    let factor = Cholesky::new(&system, APART);
    let rescale = |x: &mut [f64]| x.iter_mut().zip(&scales).for_each(|(x, scale)| *x *= scale);
    for column in right.columns_mut() {
        rescale(column);
        factor.solve(column);
        rescale(column);
    }
    (factor.rank() == norms.len()).then_some(right)
}
