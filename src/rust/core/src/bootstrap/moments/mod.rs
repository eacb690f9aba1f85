//! Runs replicates from their variables' cross products, where rows far outnumber candidates.
//!
//! The factors, the lassos and the regression then take no pass over the rows. One matrix product
//! makes the cross products, and another turns the coefficients into residuals. This needs F* to be
//! a combination of the candidates: in a cross-section it is, and so are no factors at all.

mod products;
mod solve;

use super::batch::Batch;
use super::extraction::series_start;
use super::outcome::Outcome;
use super::world::World;
use crate::linalg::{add_combination, add_products, gram, long_product, Basis, Matrix};
use crate::{Result, Steps, Watch};
use solve::Solution;
use std::ops::Range;

pub struct Moments<'a> {
    world: &'a World<'a>,
    /// F, then a basis of the `always` variables.
    shared: Matrix,
    layout: Layout,
    /// Û'Û, which is also Û'W²Û where every multiplier is 1 or −1.
    signed_gram: Option<Matrix>,
    start: Basis,
    steps: Steps,
    watch: &'a Watch,
}

/// The order of the variables, after the responses.
struct Layout {
    factors: Range<usize>,
    always: Range<usize>,
    candidates: Range<usize>,
}

/// One sample: W by row, and the responses.
struct Draw {
    multipliers: Vec<f64>,
    responses: Matrix,
}

impl<'a> Moments<'a> {
    /// `signs` tells that every multiplier is 1 or −1.
    pub fn new(world: &'a World<'a>, signs: bool, steps: Steps, watch: &'a Watch) -> Result<Self> {
        let always = Basis::spanning(world.panel.rows(), world.always.columns(), watch)?;
        let shared = world.factor_rows.columns().chain(always.vectors().columns());
        let shared = Matrix::from_columns(world.panel.rows(), shared);
        let responses = world.responses.fixed.cols();
        let (middle, end) = (responses + world.factors.cols(), responses + shared.cols());
        let candidates = end..end + world.candidates.cols();
        Ok(Self {
            layout: Layout { factors: responses..middle, always: middle..end, candidates },
            signed_gram: signs.then(|| gram(world.candidates.view().t(), watch)).transpose()?,
            start: series_start(world),
            world,
            shared,
            steps,
            watch,
        })
    }

    /// Runs a replicate for each matrix of multipliers, by `fallback` where cross products would
    /// lose digits.
    pub fn run(&self, multipliers: &[Matrix], fallback: &Batch) -> Result<Vec<Outcome>> {
        let tried = self.attempt(multipliers)?;
        let failed = multipliers.iter().zip(&tried).filter(|pair| pair.1.is_none());
        let failed: Vec<Matrix> = failed.map(|pair| pair.0.clone()).collect();
        (failed.len()..tried.len()).for_each(|_| self.watch.advance());
        let mut redone =
            if failed.is_empty() { vec![] } else { fallback.run(&failed)? }.into_iter();
        Ok(tried.into_iter().filter_map(|outcome| outcome.or_else(|| redone.next())).collect())
    }

    fn attempt(&self, multipliers: &[Matrix]) -> Result<Vec<Option<Outcome>>> {
        let World { panel, responses, candidates, estimator, .. } = self.world;
        let draws = multipliers.iter().map(|w| responses.draw(w, panel));
        let draws: Vec<Draw> =
            draws.map(|(multipliers, responses)| Draw { multipliers, responses }).collect();
        let solutions = self.cross_products(&draws)?.into_iter().map(|it| self.solve(it));
        let solutions: Vec<Option<Solution>> = solutions.collect::<Result<_>>()?;

        let combinations = solutions.iter().flatten().flat_map(|it| it.residuals.columns());
        let on_candidates = combinations.map(|column| &column[self.layout.candidates.clone()]);
        let on_candidates = Matrix::from_columns(candidates.cols(), on_candidates);
        let parts = long_product(candidates.view(), on_candidates.view(), self.watch)?;
        let mut parts = parts.columns();
        let outcomes = solutions.into_iter().zip(draws).map(|(solution, draw)| {
            let Solution { residuals, floors, rank, selected, converged } = solution?;
            let mut by_row = Matrix::zeros(panel.rows(), residuals.cols());
            for ((x, weights), part) in
                by_row.columns_mut().zip(residuals.columns()).zip(&mut parts)
            {
                let others = draw.responses.columns().chain(self.shared.columns());
                add_combination(others.zip(weights.iter().copied()), x);
                add_products(&draw.multipliers, part, x);
            }
            let estimates = estimator.estimate(&by_row, &floors, rank);
            Some(Outcome { estimates, selected, converged })
        });
        Ok(outcomes.collect())
    }
}
