//! Repeated cross-sections, which have many rows for each unit and period, as a survey has for each
//! state and year.
//!
//! The policy varies by unit and period, and so does whatever confounds it. The factors therefore
//! come from the panel of the controls' means, and a guard spends that panel's degrees of freedom.
//! The regression itself uses the rows.

use super::{Data, Grouping, Panel};
use crate::error::Result;
use crate::linalg::Matrix;
use rayon::prelude::*;
use std::ops::Range;

/// The panel with one row for each unit and period, weighted by the total weight of its rows.
#[derive(Clone, Debug)]
pub struct Means {
    pub panel: Panel,
    /// The sorted rows behind each of its own.
    rows: Vec<Range<usize>>,
}

impl Means {
    /// `None` if no unit has two rows in a period.
    pub(super) fn new(sample: &Panel) -> Result<Option<Box<Self>>> {
        let (mut rows, mut data) = (Vec::new(), Data::default());
        for (period, Range { mut start, end }) in sample.period_rows().enumerate() {
            for same in sample.unit[start..end].chunk_by(|a, b| a == b) {
                data.unit.push(same[0]);
                data.period.push(period);
                rows.push(start..start + same.len());
                start += same.len();
            }
        }
        if rows.len() == sample.rows() {
            return Ok(None);
        }
        let total = |rows: &Range<usize>| rows.clone().map(|i| sample.root_weight[i].powi(2)).sum();
        let weights: Vec<f64> = rows.iter().map(total).collect();
        (data.rows, data.cluster) = ((0..rows.len()).collect(), data.unit.clone());
        data.weights = Some(&weights);
        Ok(Some(Box::new(Self { panel: Panel::arranged(&data)?, rows })))
    }

    /// The means of the weighted columns `x` of the `sample`, as weighted columns of this panel.
    pub fn of(&self, x: &Matrix, sample: &Panel) -> Matrix {
        let per_row = self.rows.len() as f64 / sample.rows() as f64;
        let mut means = Matrix::zeros(self.rows.len(), x.cols());
        means.par_columns_mut().enumerate().for_each(|(k, means)| {
            for ((mean, rows), root) in
                means.iter_mut().zip(&self.rows).zip(&self.panel.root_weight)
            {
                let sum: f64 = rows.clone().map(|i| x[(i, k)] * sample.root_weight[i]).sum();
                *mean = sum * per_row / root;
            }
        });
        means
    }

    /// The degrees of freedom that terms of this `rank` leave among the means. Fixed effects that
    /// vary within a unit and period, such as a person's occupation, take none of them.
    pub(super) fn freedom(&self, rank: usize, sample: &Panel) -> usize {
        let varies = |groups: &Grouping| {
            let splits = |codes: &[usize]| codes.iter().any(|&code| code != codes[0]);
            self.rows.iter().any(|rows| splits(&groups.codes[rows.clone()]))
        };
        let within = sample.absorbed.iter().filter(|it| varies(&it.0)).map(|it| it.0.count - 1);
        let most = self.rows.len().saturating_sub(sample.units());
        (self.rows.len() + within.sum::<usize>()).saturating_sub(rank).min(most).max(1)
    }
}
