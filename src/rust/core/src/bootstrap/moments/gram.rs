//! The whole of Û'W²Û, added on and below the diagonal to the last block of the cross products.

use super::{Moments, Work};
use crate::linalg::{add_lower_gram, add_multiple, combine, gemm, pieces, product, Matrix};
use crate::Result;

/// The rows of WÛ that are written out at a time, which the kernel reads several times.
const TILE: usize = 128;
/// The clusters, and the columns, whose own products are held at a time.
const CLUSTERS: usize = 16;
const STRIP: usize = 32;

impl Moments<'_> {
    /// Row by row, which costs each replicate N p² operations.
    pub(super) fn add_grams_by_row(&self, all: &mut [&mut Work]) -> Result<()> {
        let candidates = &self.world.candidates;
        // Tiles hold a row of the data in each column, which is the order that the kernel reads.
        let mut tile = Matrix::zeros(candidates.cols(), TILE);
        for rows in pieces(candidates.rows(), TILE) {
            let residuals = candidates.view().rows(rows.clone()).t().to_matrix();
            for work in all.iter_mut() {
                self.watch.check()?;
                let multipliers = self.variables.multipliers(&work.draw, 0, rows.clone());
                for (out, (x, w)) in tile.columns_mut().zip(residuals.columns().zip(multipliers)) {
                    combine(x, x, out, move |_, x, _| w * x);
                }
                add_lower_gram(tile.view().cols(0..rows.len()), &mut work.products);
            }
        }
        Ok(())
    }

    /// As the sum of w² times each cluster's own products, which the batch makes only once.
    pub(super) fn add_grams_by_cluster(&self, all: &mut [&mut Work]) -> Result<()> {
        let (candidates, cluster) =
            (&self.world.candidates, &self.world.panel.clusterings[0].codes);
        let (size, offset) = (candidates.cols(), self.variables.candidates.start);
        let mut order: Vec<usize> = (0..candidates.rows()).collect();
        order.sort_by_key(|&row| cluster[row]);
        let clusters = order.chunk_by(|&a, &b| cluster[a] == cluster[b]);
        let parts: Vec<&[usize]> = clusters.flat_map(|rows| rows.chunks(TILE)).collect();
        let mut own = Matrix::zeros(size * STRIP, CLUSTERS);
        for parts in parts.chunks(CLUSTERS) {
            let square =
                |k: usize, b: usize| all[b].draw.multipliers[(cluster[parts[k][0]], 0)].powi(2);
            let squares = Matrix::from_fn(parts.len(), all.len(), square);
            let gather = |rows: &&[usize]| {
                Matrix::from_fn(size, rows.len(), |j, i| candidates[(rows[i], j)])
            };
            let tiles: Vec<Matrix> = parts.iter().map(gather).collect();
            for strip in pieces(size, STRIP) {
                self.watch.check()?;
                let (below, entries) = (strip.start..size, (size - strip.start) * strip.len());
                for (tile, out) in tiles.iter().map(Matrix::view).zip(own.columns_mut()) {
                    out[..entries].fill(0.0);
                    gemm(
                        1.0,
                        tile.rows(below.clone()),
                        tile.rows(strip.clone()).t(),
                        out,
                        below.len(),
                    );
                }
                let sums =
                    product(own.view().rows(0..entries).cols(0..parts.len()), squares.view());
                for (work, sums) in all.iter_mut().zip(sums.columns()) {
                    for (j, sums) in strip.clone().zip(sums.chunks(below.len())) {
                        let column = work.products.col_mut(offset + j);
                        add_multiple(1.0, sums, &mut column[offset + strip.start..]);
                    }
                }
            }
        }
        Ok(())
    }
}
