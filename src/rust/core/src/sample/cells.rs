//! Staggered adoption: a cohort is the units of one adoption date, and a cell a cohort in one period.

use super::{Adoption, Compare, Grouping, Panel};
use crate::linalg::Matrix;
use std::collections::{BTreeMap, BTreeSet};

/// An event time has a dummy of its own if this many clusters reach it.
const WELL_REACHED: usize = 3;

/// The cells that have a dummy. All vectors have an entry for each sorted row.
#[derive(Clone, Debug)]
pub struct Cells {
    /// The rows in no cell form one more group for each cohort.
    pub grouping: Grouping,
    /// 1 in a cell, and otherwise 0.
    pub inside: Vec<f64>,
    /// The reported effect whose mean takes in the row's cell, if any does.
    effect: Vec<Option<usize>>,
    effects: usize,
    /// The periods since adoption, in a cell of a unit that was seen before it.
    event: Vec<Option<i64>>,
}

impl Cells {
    /// Each of the `treatments` is the dummy of a group of cells. A cell with nothing to compare it
    /// with is in no group.
    pub(super) fn new(adoption: &Adoption, treatments: &Matrix, panel: &Panel) -> Self {
        let (period, rows) = (panel.period(), 0..panel.rows());
        let since = |row: usize| adoption.time[period[row]] - adoption.adopted[panel.unit[row]];
        let (mut seen, mut compared) = (vec![false; panel.units()], vec![false; panel.periods()]);
        for row in rows.clone().filter(|&row| since(row) < 0.0) {
            (seen[panel.unit[row]], compared[period[row]]) = (true, true);
        }
        let event = |row: usize| {
            let is_lead = adoption.compare == Compare::Never && since(row) != -1.0;
            let has_dummy = since(row).is_finite() && (since(row) >= 0.0 || is_lead);
            (has_dummy && seen[panel.unit[row]]).then(|| since(row) as i64)
        };
        let inside = |row: usize| event(row).is_some() || !seen[panel.unit[row]];
        let mut numbers = BTreeMap::new();
        let number = |row: usize| {
            let cohort = seen[panel.unit[row]].then(|| adoption.adopted[panel.unit[row]].to_bits());
            let next = numbers.len();
            *numbers.entry((cohort, inside(row).then_some(period[row]))).or_insert(next)
        };
        let effect = |row: usize| {
            let counts = event(row).is_some() && compared[period[row]];
            (0..treatments.cols()).find(|&k| counts && treatments[(row, k)] != 0.0)
        };
        Self {
            grouping: Grouping::new(rows.clone().map(number).collect()),
            inside: rows.clone().map(|row| f64::from(inside(row))).collect(),
            effect: rows.clone().map(effect).collect(),
            effects: treatments.cols(),
            event: rows.map(event).collect(),
        }
    }

    /// The weighted dummy of each reported effect, after so many `blank` columns.
    pub fn dummies(&self, blank: usize, panel: &Panel) -> Matrix {
        let columns = Vec::from_iter(self.effect.iter().map(|effect| effect.map(|k| blank + k)));
        weighted_dummies(&columns, blank + self.effects, panel)
    }

    /// A weighted dummy for each event time. One that few clusters reach would leave them no
    /// residual, so it joins the nearest on its side of adoption that enough do.
    pub fn event_dummies(&self, panel: &Panel) -> Matrix {
        let mut reach: BTreeMap<i64, BTreeSet<usize>> = BTreeMap::new();
        for (event, &cluster) in self.event.iter().zip(&panel.clusterings[0].codes) {
            event.iter().for_each(|&event| _ = reach.entry(event).or_default().insert(cluster));
        }
        let home = |event: i64| {
            let hosts =
                reach.iter().filter(|it| it.1.len() >= WELL_REACHED && (*it.0 < 0) == (event < 0));
            let nearest = hosts.map(|it| *it.0).min_by_key(|it| (it.abs_diff(event), it.abs()));
            nearest.unwrap_or(-i64::from(event < 0))
        };
        let homes = BTreeMap::from_iter(reach.keys().map(|&event| (event, home(event))));
        let distinct = Vec::from_iter(BTreeSet::from_iter(homes.values()));
        let column = |event: i64| distinct.partition_point(|&&it| it < homes[&event]);
        let columns = Vec::from_iter(self.event.iter().map(|event| event.map(column)));
        weighted_dummies(&columns, distinct.len(), panel)
    }

    /// The cluster of all the adopters, if they are in one.
    pub fn sole_cluster(&self, panel: &Panel) -> Option<usize> {
        let rows = self.event.iter().zip(&panel.clusterings[0].codes);
        let mut clusters = rows.filter(|it| it.0.is_some()).map(|it| *it.1);
        clusters.next().filter(|&first| clusters.all(|it| it == first))
    }

    /// The number of event times that there can be.
    pub fn span(&self) -> usize {
        BTreeSet::from_iter(self.event.iter().flatten()).len()
    }
}

fn weighted_dummies(columns: &[Option<usize>], count: usize, panel: &Panel) -> Matrix {
    let mut dummies = Matrix::zeros(columns.len(), count);
    for (row, column) in columns.iter().enumerate() {
        column.iter().for_each(|&k| dummies[(row, k)] = panel.root_weight[row]);
    }
    dummies
}
