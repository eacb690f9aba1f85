//! The cross products of each sample's responses, F, `always` variables and WÛ.

use super::{Draw, Moments};
use crate::linalg::{add_lower_gram, combine, pieces, Matrix};
use crate::Result;

/// The rows that stay in the cache while every sample of a batch takes its turn.
const TILE: usize = 256;

impl Moments<'_> {
    pub(super) fn cross_products(&self, draws: &[Draw]) -> Result<Vec<Matrix>> {
        let (first, size) = (self.layout.candidates.start, self.layout.candidates.end);
        let unknown = if self.signed_gram.is_some() { first } else { size };
        let mut sums: Vec<Matrix> = draws.iter().map(|_| Matrix::zeros(size, size)).collect();
        // Tiles hold a row of the data in each column, which is the order that the kernel reads.
        let mut tile = Matrix::zeros(size, TILE);
        for rows in pieces(self.world.panel.rows(), TILE) {
            let residuals = self.world.candidates.view().rows(rows.clone()).t().to_matrix();
            for (Draw { multipliers, responses }, sum) in draws.iter().zip(&mut sums) {
                self.watch.check()?;
                for (k, x) in responses.columns().chain(self.shared.columns()).enumerate() {
                    x[rows.clone()].iter().enumerate().for_each(|(i, &x)| tile[(k, i)] = x);
                }
                let each = residuals.columns().zip(&multipliers[rows.clone()]);
                for (out, (x, &w)) in tile.columns_mut().zip(each) {
                    combine(x, x, &mut out[first..], move |_, x, _| w * x);
                }
                add_lower_gram(tile.view().cols(0..rows.len()), unknown, sum);
            }
        }
        for sum in &mut sums {
            for (j, known) in self.signed_gram.iter().flat_map(Matrix::columns).enumerate() {
                sum.col_mut(first + j)[first..].copy_from_slice(known);
            }
            sum.mirror_lower();
        }
        Ok(sums)
    }
}
