//! Finds the lags and leads of a response, whatever built them and whatever they are called.

use super::levels::Levels;
use super::series::{Links, Series};

/// The furthest shift that is looked for, in periods: a year of months.
const FURTHEST: usize = 12;

/// How far a control is read from the response's row: a lag has that row's value later.
#[derive(Clone, Copy)]
struct Shift {
    periods: usize,
    later: bool,
}

pub struct Shifts {
    /// For each row, those of its unit one period before and one period after.
    adjacent: Vec<[Option<usize>; 2]>,
    /// Each shift, with the response at the sampled rows and the rows that the shift takes them to.
    probes: Vec<(Shift, Vec<(f64, usize)>)>,
}

impl Shifts {
    pub fn new(levels: &Levels, links: &Links, period: &[usize]) -> Self {
        let mut adjacent = vec![[None; 2]; period.len()];
        for link in links.all.iter().filter(|link| link.period == period[link.from] + 1) {
            (adjacent[link.to][0], adjacent[link.from][1]) = (Some(link.from), Some(link.to));
        }
        let mut shifts = Self { adjacent, probes: Vec::new() };
        // In a single period, the first value times a trend would pass for a lag.
        for periods in 1..=links.periods.saturating_sub(2).clamp(1, FURTHEST) {
            for shift in [true, false].map(|later| Shift { periods, later }) {
                let moved = |(value, row)| Some((value, shifts.moved(row, shift)?));
                let probes = levels.sampled().filter_map(moved).collect();
                shifts.probes.push((shift, probes));
            }
        }
        shifts
    }

    /// The shifted row of the same unit, unless the unit ends or misses a row before that.
    fn moved(&self, row: usize, shift: Shift) -> Option<usize> {
        (0..shift.periods).try_fold(row, |row, _| self.adjacent[row][usize::from(shift.later)])
    }

    /// Whether `x` is exactly a monotone function of the response in some other period.
    pub fn include(&self, x: Series, levels: &Levels) -> bool {
        self.probes.iter().any(|(shift, probes)| {
            levels.are_monotone(probes.iter().map(|&(value, row)| (value, x.at(row)))) && {
                let read = |row| self.moved(row, *shift).map_or(f64::NAN, |row| x.at(row));
                levels.order_all(&(0..self.adjacent.len()).map(read).collect::<Vec<f64>>())
            }
        })
    }
}
