//! Makes the cross products of a batch's variables.

use super::solve::Attempt;
use super::variables::tiles;
use super::{has_large_clusters, Moments, Weighting, Work};
use crate::error::Result;
use crate::linalg::{add_multiple, dots, multiply_add, set_products, Matrix, View};
use std::ops::Range;

/// The rows that stay in the cache while every sample of a batch takes its turn.
const TILE: usize = 256;

impl Moments<'_> {
    /// Adds the columns that each replicate needs and, the `first` time, all that every one does.
    pub(super) fn add_products(&self, all: &mut [&mut Work], first: bool) -> Result<()> {
        let mut needed = Vec::new();
        for work in all.iter_mut() {
            let Attempt::Needs(columns) = &mut work.attempt else { unreachable!() };
            needed.push(std::mem::take(columns));
        }
        if first && self.weighting == Weighting::OnDemand && has_large_clusters(self.world.panel) {
            self.add_members_by_cluster(all)?;
            needed.fill(Vec::new());
        }
        let offset = self.variables.candidates.start;
        let mut grams: Vec<Matrix> =
            needed.iter().map(|it| Matrix::zeros(self.world.candidates.cols(), it.len())).collect();
        for (rows, places) in self.variables.periods() {
            let places = if first { &places[..] } else { &[] };
            let sums = self.period_products(all, &needed, rows, places)?;
            let mut sums = sums.columns();
            for (work, gram) in all.iter_mut().zip(&mut grams) {
                for (&place, sums) in places.iter().zip(&mut sums) {
                    add_multiple(1.0, sums, &mut work.products.col_mut(place)[offset..]);
                }
                gram.columns_mut()
                    .zip(&mut sums)
                    .for_each(|(gram, sums)| add_multiple(1.0, sums, gram));
            }
        }
        for ((work, needed), gram) in all.iter_mut().zip(needed).zip(grams) {
            needed.into_iter().zip(gram.columns()).for_each(|(j, column)| work.learn(j, column));
        }
        match self.weighting {
            Weighting::Whole if has_large_clusters(self.world.panel) => {
                self.add_grams_by_cluster(all)?
            }
            Weighting::Whole => self.add_grams_by_row(all)?,
            Weighting::Signs | Weighting::OnDemand => {}
        }
        for (j, column) in self.signed_gram.iter().flat_map(Matrix::columns).enumerate() {
            for work in all.iter_mut() {
                work.products.col_mut(offset + j)[offset..].copy_from_slice(column);
            }
        }
        all.iter_mut().for_each(|work| work.products.mirror_lower());
        Ok(())
    }

    /// In one period's `rows`, adds the products among the variables in `places`. Returns WÛ's with
    /// those and with the `needed` candidates, for each replicate in turn.
    fn period_products(
        &self,
        all: &mut [&mut Work],
        needed: &[Vec<usize>],
        rows: Range<usize>,
        places: &[usize],
    ) -> Result<Matrix> {
        let candidates = &self.world.candidates;
        let width = needed.iter().map(|needed| places.len() + needed.len()).sum();
        let mut sums = Matrix::zeros(candidates.cols(), width);
        let mut buffer = Matrix::zeros(TILE, width);
        for rows in tiles(rows, TILE) {
            self.watch.check()?;
            let weighted = &mut buffer.values_mut()[..rows.len() * width];
            let mut outs = weighted.chunks_exact_mut(rows.len());
            for (work, needed) in all.iter_mut().zip(needed) {
                let (mut w, tile) = match places {
                    [] => {
                        (self.variables.multipliers(&work.draw, 0, rows.clone()), Matrix::default())
                    }
                    _ => self.variables.write(&work.draw, rows.clone()),
                };
                for ((k, x), out) in tile.columns().enumerate().zip(&mut outs) {
                    set_products(&w, x, out);
                    let products = places[k..].iter().zip(dots(tile.columns().skip(k), x));
                    products.for_each(|(&place, sum)| work.products[(place, places[k])] += sum);
                }
                w.iter_mut().for_each(|w| *w *= *w);
                for (&j, out) in needed.iter().zip(&mut outs) {
                    set_products(&w, &candidates.col(j)[rows.clone()], out);
                }
            }
            let weighted = View::new(weighted, rows.len(), width);
            multiply_add(1.0, candidates.view().rows(rows).t(), weighted, &mut sums);
        }
        Ok(sums)
    }
}
