//! The observed cells of a panel, in the weights under which its factors are fitted.

use crate::linalg::{
    norm, product, project_out, scale, set_products, sum_of_squares, Basis, Matrix,
};
use crate::sample::Panel;
use crate::spec::FixedEffects;
use crate::Watch;
use rayon::prelude::*;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

/// A row's weight is its unit's if their roots differ by less than this share.
const STEADY: f64 = 1e-12;

/// Units that are observed in the same periods.
pub struct Pattern {
    pub periods: Vec<usize>,
    pub units: Vec<usize>,
}

pub struct Cells<'a> {
    /// Each row weighted by its unit's mean weight, and free of the unit effects if there are any.
    pub controls: Cow<'a, Matrix>,
    pub total: f64,
    pub panel: &'a Panel,
    /// The rows of each period.
    pub periods: Vec<Range<usize>>,
    pub patterns: Vec<Pattern>,
    /// If there are unit effects, one over the number of each unit's rows.
    pub shares: Option<Vec<f64>>,
    /// The weighted constant of norm 1 if there are period effects, else no column.
    pub constant: Matrix,
    pub watch: &'a Watch,
}

impl<'a> Cells<'a> {
    /// `controls` are free of `effects` under the rows' own weights.
    pub fn new(
        controls: &'a Matrix,
        panel: &'a Panel,
        effects: FixedEffects,
        watch: &'a Watch,
    ) -> Self {
        let mut seen = vec![Vec::new(); panel.units()];
        panel.unit.iter().zip(panel.period()).for_each(|(&i, t)| seen[i].push(t));
        let shares = effects.unit.then(|| seen.iter().map(|it| 1.0 / it.len() as f64).collect());
        let mut patterns: BTreeMap<Vec<usize>, Vec<usize>> = BTreeMap::new();
        seen.into_iter().zip(0..).for_each(|(seen, i)| patterns.entry(seen).or_default().push(i));
        let root = &panel.unit_root_weight;
        let mut constant = Matrix::from_columns(root.len(), effects.period.then_some(root));
        scale(1.0 / norm(root), constant.values_mut());
        let mut cells = Self {
            controls: Cow::Borrowed(controls),
            total: 0.0,
            periods: panel.period_rows().collect(),
            patterns: patterns
                .into_iter()
                .map(|(periods, units)| Pattern { periods, units })
                .collect(),
            panel,
            shares,
            constant,
            watch,
        };
        if !has_steady_weights(panel) {
            cells.controls = Cow::Owned(cells.reweighted(&panel.to_unit_weights()));
        }
        cells.total = cells.controls.columns().map(sum_of_squares).sum();
        cells
    }

    fn reweighted(&self, change: &[f64]) -> Matrix {
        let mut copy = Matrix::zeros(self.controls.rows(), self.controls.cols());
        copy.par_columns_mut().zip(self.controls.par_columns()).for_each(|(out, x)| {
            set_products(x, change, out);
            let means = self.unit_effects(out.iter().copied());
            out.iter_mut().zip(&self.panel.unit).for_each(|(out, &i)| *out -= means[i]);
        });
        copy
    }

    /// Each unit's mean of a variable, or zero if there are no unit effects.
    pub fn unit_effects(&self, by_row: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut means = vec![0.0; self.units()];
        if let Some(shares) = &self.shares {
            self.panel.unit.iter().zip(by_row).for_each(|(&i, x)| means[i] += x);
            means.iter_mut().zip(shares).for_each(|(mean, share)| *mean *= share);
        }
        means
    }

    pub fn units(&self) -> usize {
        self.panel.units()
    }

    /// The units that are observed in a period.
    pub fn units_in(&self, period: usize) -> &[usize] {
        &self.panel.unit[self.periods[period].clone()]
    }

    /// The share of the cells that are observed.
    pub fn coverage(&self) -> f64 {
        self.panel.rows() as f64 / self.units() as f64 / self.periods.len() as f64
    }

    /// What has a loading in each period: the constant, then the factors.
    pub fn terms(&self, factors: &Matrix) -> Matrix {
        Matrix::from_columns(self.units(), self.constant.columns().chain(factors.columns()))
    }

    /// An orthonormal basis of the factors, clear of the constant.
    pub fn orthonormal(&self, factors: &Matrix) -> Matrix {
        let basis = Basis::of(self.terms(factors));
        basis.vectors().select(self.constant.cols()..basis.rank())
    }

    /// Removes the constant from each column.
    pub fn centre(&self, columns: &mut Matrix) {
        columns.columns_mut().for_each(|x| _ = project_out(self.constant.columns(), x));
    }
}

/// Whether every row has its unit's mean weight, so that the controls need no copy.
pub fn has_steady_weights(panel: &Panel) -> bool {
    panel.to_unit_weights().iter().all(|change| (change - 1.0).abs() <= STEADY)
}

/// a'b
pub fn inner(a: &Matrix, b: &Matrix) -> Matrix {
    product(a.view().t(), b.view())
}
