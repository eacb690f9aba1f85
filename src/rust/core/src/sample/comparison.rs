//! The rows that the cells of staggered adoption are compared with, and those before any adoption.

use super::{Cells, Panel};
use crate::linalg::multiply_by;
use std::collections::BTreeSet;

impl Cells {
    /// The `panel` with no weight in the cells.
    pub fn comparison_panel(&self, panel: &Panel) -> &Panel {
        self.comparison_panel.get_or_init(|| Box::new(panel.reweighted(&self.scales(0.0))))
    }

    /// For each row, `inside` if it is in a cell, and otherwise 1.
    pub fn scales(&self, inside: f64) -> Vec<f64> {
        self.inside.iter().map(|&it| if it > 0.0 { inside } else { 1.0 }).collect()
    }

    /// Whether the row counts towards a reported effect.
    pub fn is_reported(&self, row: usize) -> bool {
        self.effect[row].is_some()
    }

    /// The fewest units with a row in no cell, among the periods that have any.
    pub fn fewest_comparisons(&self, panel: &Panel) -> usize {
        let units = |rows: std::ops::Range<usize>| {
            BTreeSet::from_iter(rows.filter(|&it| self.inside[it] == 0.0).map(|it| panel.unit[it]))
                .len()
        };
        panel.period_rows().map(units).filter(|&count| count > 0).min().unwrap_or(0)
    }

    /// How many rows in cells follow another of their unit and period, as in a survey.
    pub fn repeated_rows(&self, panel: &Panel) -> usize {
        let is_repeat =
            |&row: &usize| self.inside[row] > 0.0 && panel.unit[row] == panel.unit[row - 1];
        panel.period_rows().map(|rows| rows.skip(1).filter(is_repeat).count()).sum()
    }

    /// How many periods come before the first in which a unit adopts.
    pub fn first_adoption(&self, panel: &Panel) -> usize {
        let is_treated = |row: usize| self.event[row].is_some_and(|event| event.1 >= 0);
        panel.period_rows().take_while(|rows| !rows.clone().any(is_treated)).count()
    }
}

impl Panel {
    /// The same rows, with their root weights times these `scales`.
    pub fn reweighted(&self, scales: &[f64]) -> Self {
        let mut panel = self.clone();
        (panel.cells, panel.regular) = (None, false);
        multiply_by(scales, &mut panel.root_weight);
        panel
    }

    /// The place in the sample of a sorted row.
    pub fn sample_row(&self, row: usize) -> usize {
        self.order[row]
    }
}
