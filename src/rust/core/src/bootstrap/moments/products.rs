//! Makes the cross products of a batch's variables.

use super::solve::Attempt;
use super::variables::{tiles, TILE};
use super::{Moments, Weighting, Work};
use crate::linalg::{
    add_lower_gram, add_multiple, combine, dots, multiply_add, pieces, set_products, Matrix, View,
};
use crate::Result;
use std::ops::Range;

/// The rows of WÛ that are written out at a time, which the kernel reads several times.
const GRAM_TILE: usize = 128;

impl Moments<'_> {
    /// Adds the columns that each replicate needs and, the `first` time, all that every one does.
    pub(super) fn add_products(&self, all: &mut [&mut Work], first: bool) -> Result<()> {
        let mut needed = Vec::new();
        for work in all.iter_mut() {
            let Attempt::Needs(columns) = &mut work.attempt else { unreachable!() };
            needed.push(std::mem::take(columns));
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
            for (j, column) in needed.into_iter().zip(gram.columns()) {
                work.known[j] = true;
                for (k, &entry) in column.iter().enumerate() {
                    work.products[(offset + j.max(k), offset + j.min(k))] = entry;
                }
            }
        }
        if let Some(gram) = &self.signed_gram {
            all.iter_mut().for_each(|work| set_last_block(&mut work.products, gram));
        } else if self.weighting == Weighting::Whole {
            self.add_whole_grams(all)?;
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
        for rows in tiles(rows) {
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

    fn add_whole_grams(&self, all: &mut [&mut Work]) -> Result<()> {
        let candidates = &self.world.candidates;
        let size = candidates.cols();
        let mut grams = vec![Matrix::zeros(size, size); all.len()];
        // Tiles hold a row of the data in each column, which is the order that the kernel reads.
        let mut tile = Matrix::zeros(size, GRAM_TILE);
        for rows in pieces(candidates.rows(), GRAM_TILE) {
            let residuals = candidates.view().rows(rows.clone()).t().to_matrix();
            for (work, gram) in all.iter().zip(&mut grams) {
                self.watch.check()?;
                let each = residuals.columns().zip(self.variables.multipliers(
                    &work.draw,
                    0,
                    rows.clone(),
                ));
                for (out, (x, w)) in tile.columns_mut().zip(each) {
                    combine(x, x, out, move |_, x, _| w * x);
                }
                add_lower_gram(tile.view().cols(0..rows.len()), gram);
            }
        }
        all.iter_mut()
            .zip(grams)
            .for_each(|(work, gram)| set_last_block(&mut work.products, &gram));
        Ok(())
    }
}

fn set_last_block(products: &mut Matrix, block: &Matrix) {
    let offset = products.rows() - block.rows();
    for (column, source) in products.columns_mut().skip(offset).zip(block.columns()) {
        column[offset..].copy_from_slice(source);
    }
}
