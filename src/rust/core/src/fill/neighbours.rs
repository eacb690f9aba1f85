//! Regresses a control's leave-one-out residuals on those of the few controls that predict them.

use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{dot, long_product, product, Matrix};
use nalgebra::DMatrix;

/// The closest controls, among which the regression chooses.
const CANDIDATES: usize = 24;
/// Columns searched on each side of a batch. Searching all would be quadratic in their number.
const REACH: usize = 2500;
/// A candidate with less than this share of its variance left adds nothing.
const REDUNDANT: f64 = 1e-6;

/// How a batch of controls correlates with those around it.
pub struct Neighbourhood<'a> {
    loo_residuals: &'a Matrix,
    first: usize,
    /// The searched columns, from `first`, by the controls of the batch.
    products: Matrix,
}

impl<'a> Neighbourhood<'a> {
    /// Every column of `loo_residuals` has the same norm, or none. `batch` is in increasing order.
    pub fn new(loo_residuals: &'a Matrix, batch: &[usize], watch: &Watch) -> Result<Self> {
        let first = batch[0].saturating_sub(REACH);
        let searched = first..loo_residuals.cols().min(batch[batch.len() - 1] + REACH);
        let own = loo_residuals.select(batch.iter().copied());
        let products = long_product(loo_residuals.view().cols(searched).t(), own.view(), watch)?;
        Ok(Self { loo_residuals, first, products })
    }

    /// The neighbours of `control`, the k-th of the batch, each with its coefficient.
    pub fn regression(&self, k: usize, control: usize, missing: &[usize]) -> Vec<(usize, f64)> {
        let candidates = self.candidates(k, control, missing);
        let mut columns = self.loo_residuals.select(candidates.iter().copied().chain([control]));
        columns.columns_mut().for_each(|x| missing.iter().for_each(|&row| x[row] = 0.0));
        let moments = product(columns.view().t(), columns.view());
        let moments = DMatrix::from_column_slice(moments.rows(), moments.cols(), moments.values());
        // What the best of this many unrelated controls would reach, as a squared t statistic.
        let chance = 2.0 * (self.products.rows() as f64).ln() + 2.0;
        let slopes =
            forward_selection(moments, effective_rows(columns.col(candidates.len())), chance);
        slopes.into_iter().map(|(position, slope)| (candidates[position], slope)).collect()
    }

    /// The most correlated controls, of those that are observed in at least half of the `missing`
    /// rows.
    fn candidates(&self, k: usize, control: usize, missing: &[usize]) -> Vec<usize> {
        // Rounded, so that column order and not rounding error decides between equals.
        let scale = 1e9 / self.loo_residuals.rows() as f64;
        let strength = |x: &f64| std::cmp::Reverse((x.abs() * scale).round() as u64);
        let mut order: Vec<_> =
            self.products.col(k).iter().map(strength).zip(self.first..).collect();
        order.sort_unstable();
        let helps = |&other: &usize| {
            let x = self.loo_residuals.col(other);
            let seen = missing.iter().filter(|&&row| x[row] != 0.0);
            other != control && 2 * seen.count() >= missing.len()
        };
        order.into_iter().map(|(_, other)| other).filter(helps).take(CANDIDATES).collect()
    }
}

/// The number of normal rows that would estimate a slope as precisely. A few outliers count as a
/// few rows.
fn effective_rows(x: &[f64]) -> f64 {
    let squares: Vec<f64> = x.iter().map(|x| x * x).collect();
    let rows = x.iter().filter(|&&x| x != 0.0).count() as f64;
    rows.min(3.0 * dot(x, x).powi(2) / dot(&squares, &squares))
}

/// Regresses the last variable on the others, adding the best while its squared t statistic passes
/// `chance`. Each step is Goodnight's sweep, which leaves the slopes in the last column.
fn forward_selection(mut moments: DMatrix<f64>, rows: f64, chance: f64) -> Vec<(usize, f64)> {
    let (target, start) = (moments.nrows() - 1, moments.diagonal());
    let mut chosen: Vec<usize> = Vec::new();
    while moments[(target, target)] > 1e-12 * start[target] {
        let open = (0..target)
            .filter(|j| !chosen.contains(j) && moments[(*j, *j)] > REDUNDANT * start[*j]);
        let gains = open.map(|j| (j, moments[(j, target)].powi(2) / moments[(j, j)]));
        let best =
            gains.reduce(|best, next| if next.1 > best.1 * (1.0 + 1e-9) { next } else { best });
        let freedom = rows - chosen.len() as f64 - 2.0;
        let passes = |&(_, gain): &(usize, f64)| {
            freedom > 0.0 && gain * freedom > chance * (moments[(target, target)] - gain)
        };
        let Some((j, _)) = best.filter(passes) else { break };
        let (column, row) = (moments.column(j).into_owned(), moments.row(j) / moments[(j, j)]);
        moments -= column * &row;
        moments.set_row(j, &row);
        chosen.push(j);
    }
    chosen.into_iter().map(|j| (j, moments[(j, target)])).collect()
}
