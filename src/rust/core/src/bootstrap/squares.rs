//! The candidates' sums of squares under any multipliers: ‖WÛ‖² = Σ over clusters of w²·(Σ Û²).

use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{long_product, pieces, Matrix};
use crate::sample::Panel;
use rayon::prelude::*;
use std::ops::Range;

/// How many sums are made at a time where they are not kept.
const PIECE: usize = 1 << 17;

pub struct ClusterSquares<'a> {
    panel: &'a Panel,
    count: usize,
    /// Clusters × candidates.
    kept: Option<Matrix>,
}

impl<'a> ClusterSquares<'a> {
    /// The doubles kept for each candidate: none where they would be over half the data again.
    pub fn kept_per_column(panel: &Panel) -> usize {
        if 2 * panel.clusters <= panel.rows() {
            panel.clusters
        } else {
            0
        }
    }

    /// For the first `count` columns of `candidates`.
    pub fn new(candidates: &Matrix, count: usize, panel: &'a Panel) -> Self {
        let kept = (Self::kept_per_column(panel) > 0).then(|| sums(candidates, 0..count, panel));
        Self { panel, count, kept }
    }

    /// Candidates × replicates, given each replicate's `weights` by cluster.
    pub fn weighted(&self, candidates: &Matrix, weights: &Matrix, watch: &Watch) -> Result<Matrix> {
        let weigh = |sums: &Matrix| long_product(sums.view().t(), weights.view(), watch);
        if let Some(kept) = &self.kept {
            return weigh(kept);
        }
        let mut whole = Matrix::zeros(self.count, weights.cols());
        for columns in pieces(self.count, PIECE.div_ceil(self.panel.clusters)) {
            let part = weigh(&sums(candidates, columns.clone(), self.panel))?;
            for (whole, part) in whole.columns_mut().zip(part.columns()) {
                whole[columns.clone()].copy_from_slice(part);
            }
        }
        Ok(whole)
    }
}

fn sums(candidates: &Matrix, columns: Range<usize>, panel: &Panel) -> Matrix {
    let mut sums = Matrix::zeros(panel.clusters, columns.len());
    sums.par_columns_mut().zip(columns).for_each(|(sums, j)| {
        sums.copy_from_slice(&panel.cluster_sums(candidates.col(j), candidates.col(j)));
    });
    sums
}
