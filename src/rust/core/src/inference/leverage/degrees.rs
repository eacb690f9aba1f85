//! Satterthwaite's degrees of freedom for CR2.
//!
//! They are (tr S)² / tr S², where S is the G × G covariance of the clusters' adjusted scores. S is
//! a diagonal matrix plus F'H, whose factors have a column per cluster, and it is never formed.

use super::regressors::{add_product, Regressors};
use crate::linalg::{
    add_multiple, dot, multiply_add, norm, pieces, product, scale, sum_of_squares, Matrix,
};
use crate::{Result, Watch};
use std::ops::Range;

/// Clusters whose covariances are formed together.
const TILE: usize = 64;

/// For one treatment, from its adjusted `influence`.
pub fn satterthwaite(regressors: &Regressors, influence: &[f64], watch: &Watch) -> Result<f64> {
    let mut influence = influence.to_vec();
    scale(1.0 / norm(&influence).max(f64::MIN_POSITIVE), &mut influence);
    let panel = regressors.leverage.panel;
    let weighted = regressors.weighted(&influence);
    let own = panel.cluster_sums(&influence, &weighted);

    let height = regressors.size() * (1 + usize::from(regressors.spread.is_some()));
    let mut earlier = Earlier::new(height, own.len());
    let (mut trace, mut squares) = (0.0, 0.0);
    for tile in pieces(own.len(), TILE) {
        watch.check()?;
        let (left, right) = regressors.factors(&influence, &weighted, tile.clone());
        let mut covariance = product(left.view().t(), right.view());
        for (k, own) in own[tile].iter().enumerate() {
            covariance[(k, k)] += own;
            trace += covariance[(k, k)];
        }
        squares += sum_of_squares(covariance.values()) + 2.0 * earlier.meet(left, &right);
    }
    Ok(trace * trace / squares)
}

/// The tiles already seen: their columns of F while those are few, otherwise the sum of FF'.
enum Earlier {
    Columns(Vec<Matrix>),
    Moments(Matrix),
}

impl Earlier {
    fn new(height: usize, clusters: usize) -> Self {
        if clusters <= 4 * height {
            return Self::Columns(Vec::new());
        }
        Self::Moments(Matrix::zeros(height, height))
    }

    /// The sum of the squared covariances between a new tile and those before it, which it joins.
    fn meet(&mut self, left: Matrix, right: &Matrix) -> f64 {
        match self {
            Self::Columns(tiles) => {
                let with =
                    |it: &Matrix| sum_of_squares(product(it.view().t(), right.view()).values());
                let squares = tiles.iter().map(with).sum();
                tiles.push(left);
                squares
            }
            Self::Moments(moments) => {
                let squares = dot(product(moments.view(), right.view()).values(), right.values());
                multiply_add(1.0, left.view(), left.view().t(), moments);
                squares
            }
        }
    }
}

impl Regressors<'_> {
    /// MWx
    fn weighted(&self, x: &[f64]) -> Vec<f64> {
        let mut out = x.to_vec();
        if self.spread.is_some() {
            let root = &self.leverage.panel.root_weight;
            out.iter_mut().zip(root).for_each(|(x, root)| *x *= root * root);
            self.leverage.design().swept.iter().for_each(|family| family.remove_from(&mut out));
        }
        out
    }

    /// Columns of F and H. With U and V the clusters' sums of Y times the `influence` and times
    /// its `weighted` form, F'H is −U'ΓU without weights, and U'T + T'U for T = ½ΛU − ΓV with them.
    fn factors(&self, influence: &[f64], weighted: &[f64], tile: Range<usize>) -> (Matrix, Matrix) {
        let plain = self.sums(influence, tile.clone());
        let other = self.spread.as_ref().map(|_| self.sums(weighted, tile));
        let mut other = self.solved(other.as_ref().unwrap_or(&plain));
        scale(-1.0, other.values_mut());
        let Some(spread) = &self.spread else { return (plain, other) };
        let mut image = Matrix::zeros(plain.rows(), plain.cols());
        add_product(spread, &plain, &mut image);
        add_multiple(0.5, image.values(), other.values_mut());
        let stack = |top: &Matrix, bottom: &Matrix| {
            let columns = top.columns().zip(bottom.columns()).map(|(a, b)| [a, b].concat());
            Matrix::from_columns(2 * top.rows(), columns)
        };
        (stack(&plain, &other), stack(&other, &plain))
    }

    /// Y'x within each cluster of a tile.
    fn sums(&self, x: &[f64], tile: Range<usize>) -> Matrix {
        let clusters = &self.leverage.clusters[tile];
        let mut sums = Matrix::zeros(self.size(), clusters.len());
        for (out, rows) in sums.columns_mut().zip(clusters) {
            for &row in rows {
                self.leverage.design().entries(row).for_each(|(j, z)| out[j] += z * x[row]);
            }
        }
        for (j, column) in (self.sparse..).zip(self.dense_columns()) {
            for (g, rows) in clusters.iter().enumerate() {
                sums[(j, g)] = rows.iter().map(|&row| column[row] * x[row]).sum();
            }
        }
        sums
    }
}
