//! Staggered adoption: a cohort is the units of one adoption date, and a cell a cohort in one period.

use super::{Adoption, Column, Compare, Grouping, Panel, Values};
use crate::linalg::Matrix;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::OnceLock;

/// An event time has a dummy of its own if this many clusters reach it.
const WELL_REACHED: usize = 3;

/// The cells that have a dummy. All vectors have an entry for each sorted row.
#[derive(Clone, Debug)]
pub struct Cells {
    /// The cells, split by any subgroup. The rows in no cell form one more group for each cohort.
    pub grouping: Grouping,
    /// 1 in a cell, and otherwise 0.
    pub inside: Vec<f64>,
    /// The reported effect whose mean takes in the row's cell, if any does.
    pub(super) effect: Vec<Option<u32>>,
    effects: usize,
    /// The subgroup and the periods since adoption, in a cell of a unit that is seen untreated.
    pub(super) event: Vec<Option<(u32, i32)>>,
    /// Whether the cells of the row's period are compared with it.
    is_comparison: Vec<bool>,
    pub(super) comparison_panel: OnceLock<Box<Panel>>,
}

impl Cells {
    /// Each of the `treatments` is the dummy of a group of cells. A cell with nothing to compare it
    /// with is in no group.
    pub(super) fn new(adoption: &Adoption, treatments: &[Column], panel: &Panel) -> Self {
        let (period, rows) = (panel.period(), 0..panel.rows());
        let sorted = |column: Column| {
            let mut values = vec![0.0; panel.rows()];
            panel.gather(column, &mut values);
            values
        };
        let adopted = sorted(Column::Sample(Values::Real(adoption.adopted)));
        let subgroups = adoption.subgroup.map(|it| sorted(Column::Sample(it)));
        let subgroup = |row: usize| subgroups.as_ref().map_or(0, |it| it[row] as u32);
        let since = |row: usize| adoption.time[period[row]] - adopted[row];
        let (mut seen, mut compared) = (vec![false; panel.units()], vec![false; panel.periods()]);
        for row in rows.clone().filter(|&row| since(row) < 0.0) {
            (seen[panel.unit[row]], compared[period[row]]) = (true, true);
        }
        let never = adoption.compare == Compare::Never;
        let next_time = |&time: &f64| {
            adoption.time.iter().copied().filter(|&it| it > time).fold(f64::INFINITY, f64::min)
        };
        let next_times = Vec::from_iter(adoption.time.iter().map(next_time));
        let event = |row: usize| {
            let is_lead = never && next_times[period[row]] < adopted[row];
            let has_dummy = since(row).is_finite() && (since(row) >= 0.0 || is_lead);
            (has_dummy && seen[panel.unit[row]]).then(|| (subgroup(row), since(row) as i32))
        };
        let inside = |row: usize| event(row).is_some() || !seen[panel.unit[row]];
        let mut numbers = BTreeMap::new();
        let number = |row: usize| {
            let cohort = seen[panel.unit[row]].then(|| adopted[row].to_bits());
            let cell = inside(row).then(|| (period[row], subgroup(row)));
            let next = numbers.len();
            *numbers.entry((cohort, cell)).or_insert(next)
        };
        let mut effect = vec![None; panel.rows()];
        for (k, dummy) in treatments.iter().map(|&it| sorted(it)).enumerate() {
            let counts =
                |&row: &usize| dummy[row] != 0.0 && event(row).is_some() && compared[period[row]];
            rows.clone().filter(counts).for_each(|row| effect[row] = Some(k as u32));
        }
        let is_comparison = |row: usize| !inside(row) && (!never || adopted[row].is_infinite());
        Self {
            grouping: Grouping::new(rows.clone().map(number).collect()),
            inside: rows.clone().map(|row| f64::from(inside(row))).collect(),
            is_comparison: rows.clone().map(is_comparison).collect(),
            effect,
            comparison_panel: OnceLock::new(),
            effects: treatments.len(),
            event: rows.map(event).collect(),
        }
    }

    /// The weighted dummy of each reported effect, after so many `blank` columns.
    pub fn dummies(&self, blank: usize, panel: &Panel) -> Matrix {
        let columns = self.effect.iter().map(|effect| effect.map(|k| blank + k as usize));
        weighted_dummies(columns, blank + self.effects, panel)
    }

    /// A weighted dummy for each event time of each subgroup. One that few clusters reach would
    /// leave them no residual, so it joins the nearest on its side of adoption that enough do. If
    /// none does, that side is one dummy for all such subgroups.
    pub fn event_dummies(&self, panel: &Panel) -> Matrix {
        let mut reach: BTreeMap<(u32, i32), BTreeSet<usize>> = BTreeMap::new();
        for (event, &cluster) in self.event.iter().zip(&panel.clusterings[0].codes) {
            event.iter().for_each(|&event| _ = reach.entry(event).or_default().insert(cluster));
        }
        let home = |(subgroup, time): (u32, i32)| {
            let hosts = reach.iter().filter(|it| it.1.len() >= WELL_REACHED).map(|it| *it.0);
            let hosts = hosts.filter(|it| it.0 == subgroup && (it.1 < 0) == (time < 0));
            let nearest = hosts.min_by_key(|it| (it.1.abs_diff(time), it.1.abs()));
            nearest.unwrap_or((0, -i32::from(time < 0)))
        };
        let homes = BTreeMap::from_iter(reach.keys().map(|&event| (event, home(event))));
        let distinct = Vec::from_iter(BTreeSet::from_iter(homes.values()));
        let column = |event| distinct.partition_point(|&&it| it < homes[&event]);
        weighted_dummies(self.event.iter().map(|event| event.map(column)), distinct.len(), panel)
    }

    /// For each effect, the cluster that holds all the adopters, or else all the rows that its
    /// cells are compared with. The residuals cannot show the noise of such a cluster.
    pub fn sole_clusters(&self, panel: &Panel) -> Vec<Option<usize>> {
        let cluster = |row: usize| panel.clusterings[0].codes[row];
        let adopters =
            only((0..panel.rows()).filter(|&row| self.event[row].is_some()).map(cluster));
        let mut periods = vec![Vec::new(); self.effects];
        for rows in panel.period_rows() {
            let effects = BTreeSet::from_iter(self.effect[rows.clone()].iter().flatten());
            effects.into_iter().for_each(|&k| periods[k as usize].push(rows.clone()));
        }
        let compared_with = |periods: Vec<_>| {
            let rows = periods.into_iter().flatten();
            only(rows.filter(|&row: &usize| self.is_comparison[row]).map(cluster))
        };
        periods.into_iter().map(|periods| adopters.or_else(|| compared_with(periods))).collect()
    }

    /// The number of event times that there can be.
    pub fn span(&self) -> usize {
        BTreeSet::from_iter(self.event.iter().flatten()).len()
    }
}

/// The value that all the `values` have, if they have one.
fn only(mut values: impl Iterator<Item = usize>) -> Option<usize> {
    values.next().filter(|&first| values.all(|it| it == first))
}

fn weighted_dummies(
    columns: impl Iterator<Item = Option<usize>>,
    count: usize,
    panel: &Panel,
) -> Matrix {
    let mut dummies = Matrix::zeros(panel.rows(), count);
    for (row, column) in columns.enumerate() {
        column.iter().for_each(|&k| dummies[(row, k)] = panel.root_weight[row]);
    }
    dummies
}
