//! The estimator on cross products alone. Here a variable is a vector of weights on the variables.

use super::regress::{partial_out, residuals, APART};
use super::variables::Variables;
use super::{Moments, Weighting, Work};
use crate::error::Result;
use crate::lasso::{Descent, WorkingSet};
use crate::linalg::{
    add_combination, long_product, multiply_add, product, Krylov, Matrix, RANK_TOLERANCE,
};
use crate::selection::union;

pub struct Solution {
    /// The responses and any chosen instruments, free of the factors and the controls. Then what
    /// the others leave of each control that was left out.
    pub residuals: Matrix,
    /// For each response and instrument, the norm under which it is rounding error.
    pub floors: Vec<f64>,
    /// The same for the controls that were left out, rightly only if nothing else is left of them.
    pub redundant: f64,
    /// How many `always` variables and controls they are free of.
    pub rank: usize,
    pub selected: Vec<usize>,
    pub converged: bool,
}

pub enum Attempt {
    /// These candidates' products with the others must be made first.
    Needs(Vec<usize>),
    Solved(Solution),
    /// Cross products would lose digits.
    Imprecise,
}

impl Moments<'_> {
    pub(super) fn solve(&self, work: &mut Work) -> Result<Attempt> {
        let Variables { always, factors, candidates, .. } = &self.variables;
        let mut products = match self.weighting {
            Weighting::OnDemand => work.products.clone(),
            _ => std::mem::take(&mut work.products),
        };
        self.add_common(&mut products);
        let norms: Vec<f64> = (0..products.rows()).map(|k| products[(k, k)].sqrt()).collect();
        let mut converged = work.draw.factors.as_ref().is_none_or(|factors| factors.converged);
        let unpenalised = self.unpenalised(&products, &mut converged)?;
        let Some(slopes) = partial_out(&unpenalised, &mut products, self.watch)? else {
            return Ok(Attempt::Imprecise);
        };

        let (selected, stalled) = self.select(&products, &work.known, &mut converged)?;
        if !stalled.is_empty() {
            let unknown: Vec<usize> = stalled.into_iter().filter(|&j| !work.known[j]).collect();
            return Ok(if unknown.is_empty() {
                Attempt::Imprecise
            } else {
                Attempt::Needs(unknown)
            });
        }
        let regressors = if self.world.starts.is_empty() { &self.world.members } else { &selected };
        let (controls, instruments) = self.world.estimator.divide(regressors);
        let place = |j: &usize| candidates.start + j;
        let controls: Vec<usize> = controls.iter().map(place).collect();
        let targets: Vec<usize> = (0..always.start).chain(instruments.iter().map(place)).collect();
        let left = |k: usize| products[(k, k)].max(0.0).sqrt();
        if targets.iter().any(|&k| left(k) <= APART.sqrt() * norms[k]) {
            return Ok(Attempt::Imprecise);
        }
        let mut residuals = residuals(&products, &controls, &targets, &norms, self.watch)?;

        let along = product(slopes.view(), residuals.view());
        multiply_add(-1.0, unpenalised.view(), along.view(), &mut residuals);
        for weights in residuals.columns_mut() {
            let (others, on_candidates) = weights.split_at_mut(candidates.start);
            let terms = self.world.loadings.columns().zip(on_candidates.iter().copied());
            add_combination(terms, &mut others[factors.clone()]);
        }
        let floors = targets.iter().map(|&k| RANK_TOLERANCE * left(k)).collect();
        let least_share = controls.iter().map(|&k| left(k) / norms[k]).fold(1.0, f64::min);
        let redundant = 0.1 * RANK_TOLERANCE * least_share;
        let rank = always.len() + controls.len() + targets.len() - residuals.cols();
        Ok(Attempt::Solved(Solution { residuals, floors, redundant, rank, selected, converged }))
    }

    /// Turns the products of WÛ into those of X* = F L + WÛ.
    fn add_common(&self, products: &mut Matrix) {
        let Variables { factors, candidates, .. } = &self.variables;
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

    /// The `always` variables and F* × periods.
    fn unpenalised(&self, products: &Matrix, converged: &mut bool) -> Result<Matrix> {
        let Variables { always, factors, extracted, candidates, .. } = &self.variables;
        let mut weights = Matrix::zeros(products.rows(), always.len() + factors.len());
        for (k, variable) in always.clone().chain(extracted.clone()).enumerate() {
            weights[(variable, k)] = 1.0;
        }
        if let Some(start) = &self.start {
            let controls = candidates.start..candidates.start + self.world.controls();
            let gram = products.view().rows(controls.clone()).cols(controls.clone());
            let apply = |vectors: &Matrix| long_product(gram, vectors.view(), self.watch);
            let eigen = Krylov::new(start).run(apply)?;
            for (k, vector) in eigen.vectors.columns().enumerate() {
                weights.col_mut(always.len() + k)[controls.clone()].copy_from_slice(vector);
            }
            *converged &= eigen.converged;
        }
        Ok(weights)
    }

    /// The candidates that the lassos choose, and those that they could not move from zero. While
    /// a candidate stays there, its products with the others that do are never read.
    fn select(
        &self,
        products: &Matrix,
        known: &[bool],
        converged: &mut bool,
    ) -> Result<(Vec<usize>, Vec<usize>)> {
        let (mut supports, mut stalled) = (Vec::new(), Vec::new());
        if self.world.starts.is_empty() {
            return Ok((Vec::new(), stalled));
        }
        let candidates = &self.variables.candidates;
        let with_candidates = |k: usize| products.col(k)[candidates.clone()].to_vec();
        let mut gram: Vec<Vec<f64>> = candidates.clone().map(with_candidates).collect();
        (0..known.len()).filter(|&j| !known[j]).for_each(|j| gram[j][j] = 0.0);
        let no_rows = Matrix::zeros(0, known.len());
        let mut set = WorkingSet::of(&no_rows, &Vec::from_iter(0..known.len()), Some(gram));
        for start in &self.world.starts {
            let length = products[(start.response, start.response)].max(0.0).sqrt();
            let gradients = with_candidates(start.response);
            let mut descent =
                Descent::of_products(&mut set, gradients, length, &start.coefficients);
            *converged &= descent.run(&start.thresholds, self.steps, self.watch)?;
            supports.push(descent.solution());
            stalled.extend(descent.stalled());
        }
        stalled.sort_unstable();
        stalled.dedup();
        Ok((union(supports), stalled))
    }
}
