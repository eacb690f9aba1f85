//! Û'W²Û, which is added on and below the diagonal to the last block of the cross products.

use super::{Moments, Work};
use crate::error::Result;
use crate::linalg::{add_lower_gram, add_multiple, combine, gemm, pieces, product, Matrix};

/// The rows of WÛ that are written out at a time, which the kernel reads several times.
const TILE: usize = 128;
/// The columns that are made together from the clusters' own products.
const STRIP: usize = 32;
/// The doubles of clusters' own products that are held at a time.
const HELD: usize = 1 << 19;

/// Some columns of Û'W²Û, from the row `top` down.
struct Block {
    top: usize,
    columns: Vec<usize>,
}

impl Moments<'_> {
    /// All of it, row by row, which costs each replicate N p² operations.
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

    /// All of it, cluster by cluster.
    pub(super) fn add_grams_by_cluster(&self, all: &mut [&mut Work]) -> Result<()> {
        let (size, offset) = (self.world.candidates.cols(), self.variables.candidates.start);
        let strips = pieces(size, STRIP).map(|it| Block { top: it.start, columns: it.collect() });
        self.by_cluster(all, &Vec::from_iter(strips), |work, top, j, sums| {
            add_multiple(1.0, sums, &mut work.products.col_mut(offset + j)[offset + top..]);
        })
    }

    /// The columns of the fit's own candidates, cluster by cluster.
    pub(super) fn add_members_by_cluster(&self, all: &mut [&mut Work]) -> Result<()> {
        let (members, offset) = (&self.world.members, self.variables.candidates.start);
        let blocks = members.chunks(STRIP).map(|it| Block { top: 0, columns: it.to_vec() });
        self.by_cluster(all, &Vec::from_iter(blocks), |work, _, j, sums| {
            add_multiple(1.0, sums, &mut work.products.col_mut(offset + j)[offset..]);
        })?;
        for work in all {
            for &j in members {
                let column = work.products.col(offset + j)[offset..].to_vec();
                work.learn(j, &column);
            }
        }
        Ok(())
    }

    /// Sums w² times each cluster's own products, which the batch makes only once. `add` takes a
    /// block's top, one of its columns, and a part of the sums there.
    fn by_cluster(
        &self,
        all: &mut [&mut Work],
        blocks: &[Block],
        add: impl Fn(&mut Work, usize, usize, &[f64]),
    ) -> Result<()> {
        let (candidates, cluster) =
            (&self.world.candidates, &self.world.panel.clusterings[0].codes);
        let size = candidates.cols();
        let mut order: Vec<usize> = (0..candidates.rows()).collect();
        order.sort_by_key(|&row| cluster[row]);
        let clusters = order.chunk_by(|&a, &b| cluster[a] == cluster[b]);
        let parts: Vec<&[usize]> = clusters.flat_map(|rows| rows.chunks(TILE)).collect();
        let most = size * blocks.first().map_or(0, |block| block.columns.len());
        let mut own = Matrix::zeros(most, (HELD / most.max(1)).clamp(16, 128));
        for parts in parts.chunks(own.cols()) {
            let square =
                |k: usize, b: usize| all[b].draw.multipliers[(cluster[parts[k][0]], 0)].powi(2);
            let squares = Matrix::from_fn(parts.len(), all.len(), square);
            let rows = parts.concat();
            let tile = Matrix::from_fn(rows.len(), size, |i, j| candidates[(rows[i], j)]);
            let across = tile.view().t().to_matrix();
            for Block { top, columns } in blocks {
                self.watch.check()?;
                let (height, chosen) = (size - top, tile.select(columns.iter().copied()));
                let (entries, mut rows) = (height * columns.len(), 0..0);
                for (part, out) in parts.iter().zip(own.columns_mut()) {
                    rows = rows.end..rows.end + part.len();
                    let below = across.view().rows(*top..size).cols(rows.clone());
                    out[..entries].fill(0.0);
                    gemm(1.0, below, chosen.view().rows(rows.clone()), out, height);
                }
                let sums =
                    product(own.view().rows(0..entries).cols(0..parts.len()), squares.view());
                for (work, sums) in all.iter_mut().zip(sums.columns()) {
                    let each = columns.iter().zip(sums.chunks(height));
                    each.for_each(|(&j, sums)| add(work, *top, j, sums));
                }
            }
        }
        Ok(())
    }
}
