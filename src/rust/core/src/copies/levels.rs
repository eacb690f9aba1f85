//! Compares a control's values with a response's.

use super::probes::{spread, Tally};
use super::series::{ascending, closeness, ranks, Series};
use crate::fill::is_dummy;

/// The correlation from which levels alone mark a copy.
const CLOSE: f64 = 0.99;
/// The same for two dummies, which reach it when they differ in a twentieth of the rows.
const CLOSE_DUMMIES: f64 = 0.9;
/// A monotone function with a lower rank correlation marks only a few extreme rows.
const INFORMATIVE: f64 = 0.5;

pub struct Levels {
    pub is_dummy: bool,
    is_outcome: bool,
    values: Vec<f64>,
    ascending: Vec<usize>,
    /// Rows with a low and with a high response.
    probes: Vec<(usize, usize)>,
}

impl Levels {
    pub fn new(values: &[f64], is_outcome: bool) -> Self {
        let ascending = ascending(values);
        let count = ascending.len();
        let probe = |low: usize| {
            let larger = ascending.partition_point(|&row| values[row] <= values[ascending[low]]);
            let beyond_ties = larger + low.checked_rem(count - larger)?;
            let high = if low + count / 4 < larger { beyond_ties } else { low + count / 4 };
            Some((ascending[low], ascending[high]))
        };
        let probes = spread(count - count / 4).filter_map(probe).collect();
        let is_dummy = is_dummy(values);
        Self { is_dummy, is_outcome, values: values.to_vec(), ascending, probes }
    }

    /// Whether `x` is exactly a monotone function of the response. An outcome may also be a
    /// coarser form of `x`; a treatment that is a threshold of a control is a design.
    pub fn order(&self, x: Series) -> bool {
        let observed = |&row: &usize| Some((self.values[row], x.at(row))).filter(|v| !v.1.is_nan());
        let mut pairs = self.ascending.iter().filter_map(observed);
        let (Some(first), Some(last)) = (pairs.next(), pairs.clone().next_back()) else {
            return false;
        };
        if first.1 == last.1 {
            return false;
        }
        let sign = (last.1 - first.1).signum();
        let (mut level, mut floor, mut top) = (first.0, f64::NEG_INFINITY, sign * first.1);
        let in_order = pairs.all(|(response, value)| {
            let (value, tied) = (sign * value, response == level);
            let splits_a_tie = tied && value != top && !self.is_outcome;
            (level, floor, top) = (response, if tied { floor } else { top }, top.max(value));
            value >= floor && !splits_a_tie
        });
        in_order && self.rank_closeness(&x.to_vec()) >= INFORMATIVE
    }

    /// Whether `x` is nearly a monotone function of the response.
    pub fn are_close_to(&self, x: Series) -> bool {
        let mut tally = Tally::default();
        let plausible = self.probes.iter().all(|&(low, high)| {
            tally.add(x.at(high) - x.at(low));
            !tally.rules_out()
        });
        plausible && {
            let x = x.to_vec();
            if self.is_dummy {
                let needed = if is_dummy(&x) { CLOSE_DUMMIES } else { CLOSE };
                closeness(&x, &self.values) >= needed
            } else {
                self.rank_closeness(&x) >= CLOSE
            }
        }
    }

    /// The size of Spearman's correlation, on the rows where `x` has a value.
    pub fn rank_closeness(&self, x: &[f64]) -> f64 {
        let alongside = x.iter().zip(&self.values).map(|(x, &y)| if x.is_nan() { *x } else { y });
        closeness(&ranks(x), &ranks(&alongside.collect::<Vec<f64>>()))
    }
}
