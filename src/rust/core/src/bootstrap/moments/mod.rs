//! Runs replicates from their variables' cross products, where rows far outnumber candidates.
//!
//! The lassos and the regression then take no pass over the rows. Matrix products that serve a whole
//! batch make the cross products, and one last pass turns the coefficients into residuals.

mod gram;
mod products;
mod regress;
mod solve;
mod variables;

use super::batch::Batch;
use super::extraction::series_start;
use super::outcome::Outcome;
use super::world::World;
use crate::error::Result;
use crate::job::Watch;
use crate::lasso::Steps;
use crate::linalg::{self, norm, Basis, Matrix};
use crate::sample::Panel;
use solve::{Attempt, Solution};
use variables::{Draw, Variables};

/// The size of a batch that falls back on written-out columns.
const REDONE_AT_A_TIME: usize = 8;

/// How to come by Û'W²Û.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Weighting {
    /// Every multiplier is 1 or −1, so it is Û'Û.
    Signs,
    Whole,
    /// Only the columns of the candidates that some lasso moves from zero.
    OnDemand,
}

pub struct Moments<'a> {
    world: &'a World<'a>,
    batch: &'a Batch<'a>,
    variables: Variables<'a>,
    weighting: Weighting,
    /// Û'Û, for [`Weighting::Signs`].
    signed_gram: Option<Matrix>,
    /// Where the search for F* starts, if that runs on the cross products too. It can in a
    /// cross-section, where F* is a combination of the candidates.
    start: Option<Basis>,
    steps: Steps,
    watch: &'a Watch,
}

/// A replicate on its way.
struct Work<'a> {
    draw: Draw<'a>,
    products: Matrix,
    /// Whether each candidate's products with the others are there.
    known: Vec<bool>,
    attempt: Attempt,
}

impl Work<'_> {
    /// Sets candidate `j`'s products with every candidate, in the lower triangle.
    fn learn(&mut self, j: usize, column: &[f64]) {
        let offset = self.products.rows() - column.len();
        for (k, &entry) in column.iter().enumerate() {
            self.products[(offset + j.max(k), offset + j.min(k))] = entry;
        }
        self.known[j] = true;
    }
}

/// Whether it pays to make each cluster's own products once for a whole batch.
pub fn has_large_clusters(panel: &Panel) -> bool {
    panel.rows() >= 4 * panel.clusters
}

impl<'a> Moments<'a> {
    pub fn new(batch: &'a Batch<'a>, weighting: Weighting) -> Result<Self> {
        let Batch { world, steps, watch, .. } = *batch;
        let searches = world.panel.periods() == 1
            && world.factors.cols() > 0
            && weighting != Weighting::OnDemand;
        let signed_gram = (weighting == Weighting::Signs)
            .then(|| linalg::gram(world.candidates.view().t(), watch));
        Ok(Self {
            variables: Variables::new(world, !searches, watch)?,
            signed_gram: signed_gram.transpose()?,
            start: searches.then(|| series_start(world)),
            world,
            batch,
            weighting,
            steps,
            watch,
        })
    }

    /// Runs a replicate for each matrix of multipliers.
    pub fn run(&self, multipliers: &[Matrix]) -> Result<Vec<Outcome>> {
        let mut all = self.begin(multipliers)?;
        let mut first = true;
        loop {
            let mut waiting: Vec<&mut Work> =
                all.iter_mut().filter(|work| matches!(work.attempt, Attempt::Needs(_))).collect();
            if waiting.is_empty() {
                break;
            }
            self.add_products(&mut waiting, std::mem::take(&mut first))?;
            for work in waiting {
                work.attempt = self.solve(work)?;
            }
        }
        self.finish(&all)
    }

    fn begin<'w>(&self, multipliers: &'w [Matrix]) -> Result<Vec<Work<'w>>> {
        let factors = if self.start.is_none() { self.batch.factors(multipliers)? } else { vec![] };
        let mut factors = factors.into_iter();
        let (size, lazy) = (self.variables.candidates.end, self.weighting == Weighting::OnDemand);
        let begin = |multipliers| Work {
            draw: Draw { multipliers, factors: factors.next() },
            products: Matrix::zeros(size, size),
            known: vec![!lazy; self.world.candidates.cols()],
            attempt: Attempt::Needs(if lazy { self.world.members.clone() } else { Vec::new() }),
        };
        Ok(multipliers.iter().map(begin).collect())
    }

    /// Estimates the effects, from written-out columns where cross products would lose digits.
    fn finish(&self, all: &[Work]) -> Result<Vec<Outcome>> {
        let tried = all.iter().map(|work| self.watch.check().map(|()| self.estimate(work)));
        let tried: Vec<Option<Outcome>> = tried.collect::<Result<_>>()?;
        let failed = all.iter().zip(&tried).filter(|pair| pair.1.is_none());
        let failed: Vec<&Work> = failed.map(|pair| pair.0).collect();
        let mut redone = Vec::new();
        for some in failed.chunks(REDONE_AT_A_TIME) {
            let multipliers = some.iter().map(|work| work.draw.multipliers.clone());
            redone.extend(self.batch.run(&Vec::from_iter(multipliers))?);
        }
        let mut redone = redone.into_iter();
        Ok(tried.into_iter().filter_map(|outcome| outcome.or_else(|| redone.next())).collect())
    }

    fn estimate(&self, work: &Work) -> Option<Outcome> {
        let Attempt::Solved(solution) = &work.attempt else { return None };
        let Solution { residuals, floors, redundant, rank, selected, converged } = solution;
        let mut residuals = self.variables.combine(&work.draw, residuals);
        if !residuals.columns().skip(floors.len()).all(|left| norm(left) <= *redundant) {
            return None;
        }
        residuals.retain(&Vec::from_iter(0..floors.len()));
        let estimates = self.world.estimator.estimate(residuals, floors, *rank);
        self.watch.advance();
        Some(Outcome { estimates, selected: selected.clone(), converged: *converged })
    }
}
