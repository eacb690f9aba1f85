//! Compares a control's values with a response's.

use super::probes::{spread, Tally};
use super::series::{ascending, closeness, rank_closeness, Series};
use crate::fill::is_dummy;

/// The correlation from which levels alone mark a copy.
const CLOSE: f64 = 0.99;
/// The same for two dummies, which reach it when they differ in a twentieth of the rows.
const CLOSE_DUMMIES: f64 = 0.9;
/// A monotone function with a lower rank correlation marks only a few extreme rows.
const INFORMATIVE: f64 = 0.5;

pub struct Levels<'a> {
    values: &'a [f64],
    is_outcome: bool,
    /// Rows from each side of the mean, so that a rare dummy's are among them, in ascending order.
    sample: Vec<usize>,
    /// Rows with a low and with a high response.
    probes: Vec<(usize, usize)>,
}

impl<'a> Levels<'a> {
    pub fn new(values: &'a [f64], is_outcome: bool) -> Self {
        let mean: f64 = values.iter().map(|x| x / values.len() as f64).sum();
        let (low, high): (Vec<usize>, _) = (0..values.len()).partition(|&row| values[row] < mean);
        let sides = [&low, &high].map(|rows| spread(rows.len()).map(|k| rows[k]));
        let mut sample: Vec<usize> = sides.into_iter().flatten().collect();
        sample.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        let count = sample.len();
        let probe = |low: usize| {
            let larger = sample.partition_point(|&row| values[row] <= values[sample[low]]);
            let beyond_ties = larger + low.checked_rem(count - larger)?;
            let high = if low + count / 4 < larger { beyond_ties } else { low + count / 4 };
            Some((sample[low], sample[high]))
        };
        let probes = spread(count - count / 4).filter_map(probe).collect();
        Self { values, is_outcome, sample, probes }
    }

    /// Whether `x` is exactly a monotone function of the response.
    pub fn order(&self, x: Series) -> bool {
        self.are_monotone(self.sampled().map(|(value, row)| (value, x.at(row))))
            && self.order_all(&x.to_vec())
    }

    /// [`Self::order`] for a control that is read in full.
    pub fn order_all(&self, x: &[f64]) -> bool {
        self.are_monotone(ascending(self.values).iter().map(|&row| (self.values[row], x[row])))
            && rank_closeness(x, self.values) >= INFORMATIVE
    }

    /// The response in some rows, in ascending order, with those rows.
    pub fn sampled(&self) -> impl DoubleEndedIterator<Item = (f64, usize)> + Clone + '_ {
        self.sample.iter().map(|&row| (self.values[row], row))
    }

    /// Takes the response, in ascending order, and a control. An outcome may also be a coarser form
    /// of the control, whereas a treatment that is a threshold of a control is a design.
    pub fn are_monotone(&self, pairs: impl DoubleEndedIterator<Item = (f64, f64)> + Clone) -> bool {
        let mut pairs = pairs.filter(|pair| !pair.1.is_nan());
        let (Some(first), Some(last)) = (pairs.next(), pairs.clone().next_back()) else {
            return false;
        };
        let sign = (last.1 - first.1).signum();
        let (mut level, mut floor, mut top) = (first.0, f64::NEG_INFINITY, sign * first.1);
        first.1 != last.1
            && pairs.all(|(response, value)| {
                let (value, tied) = (sign * value, response == level);
                let splits_a_tie = tied && value != top && !self.is_outcome;
                (level, floor, top) = (response, if tied { floor } else { top }, top.max(value));
                value >= floor && !splits_a_tie
            })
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
            match (is_dummy(self.values), is_dummy(&x)) {
                (true, true) => closeness(&x, self.values) >= CLOSE_DUMMIES,
                (true, false) => closeness(&x, self.values) >= CLOSE,
                (false, _) => rank_closeness(&x, self.values) >= CLOSE,
            }
        }
    }
}
