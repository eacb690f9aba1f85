//! Compares when a control changes with when a dummy treatment switches.

use super::probes::spread;
use super::series::{closeness, Links, Series};
use crate::fill::is_dummy;

/// The fewest units or switches on which a shared timing is believed.
const FEWEST: usize = 4;
/// Dummies that switch often meet by chance, and then their levels correlate less than this.
const RELATED: f64 = 0.5;

pub struct Timing<'a> {
    links: &'a Links,
    values: &'a [f64],
    /// The links in which the treatment switches.
    switches: Vec<usize>,
    /// The rows at each distance from their unit's first switch, unless they are too few.
    event_times: Vec<Vec<usize>>,
    /// The rows of units that never switch.
    never_switched: Vec<usize>,
}

impl<'a> Timing<'a> {
    pub fn new(values: &'a [f64], links: &'a Links) -> Self {
        let switches = |k: &usize| values[links.all[*k].from] != values[links.all[*k].to];
        let (mut event_times, mut never_switched) =
            (vec![Vec::new(); 2 * links.periods], Vec::new());
        for unit in links.all.chunk_by(|a, b| a.to == b.from) {
            let Some(start) = unit.iter().find(|link| values[link.from] != values[link.to]) else {
                never_switched.extend(unit.iter().map(|link| link.to));
                continue;
            };
            for link in unit {
                event_times[links.periods + link.period - start.period].push(link.to);
            }
        }
        event_times.retain(|rows| rows.len() >= FEWEST);
        let switches = (0..links.all.len()).filter(switches).collect();
        Self { links, values, switches, event_times, never_switched }
    }

    /// Whether it is never on for two periods running, and sometimes on for one, as an event
    /// study's dummies are. Any law that a few of the same units pass then would share its timing.
    pub fn lasts_one_period(&self) -> bool {
        let (links, on) = (self.links, self.values.iter().copied().fold(f64::MIN, f64::max));
        let is_on = |row: usize| self.values[row] == on;
        let passes = |&k: &usize| is_on(links.all[k].to) && links.after(k).is_some();
        self.switches.iter().any(passes)
            && !links.all.iter().any(|it| is_on(it.from) && is_on(it.to))
    }

    pub fn is_shared_by(&self, x: Series) -> bool {
        [1.0, -1.0].into_iter().any(|sign| self.switches_with(x, sign)) || self.dates(x)
    }

    /// Whether two thirds of the changes of each have one of the other within a period.
    fn switches_with(&self, x: Series, sign: f64) -> bool {
        let links = self.links;
        let own = |k: usize| sign * (x.at(links.all[k].to) - x.at(links.all[k].from));
        let its = |k: usize| self.values[links.all[k].to] - self.values[links.all[k].from];
        let around = |k: usize| [Some(k), links.before(k), links.after(k)].into_iter().flatten();
        let probed = spread(self.switches.len()).map(|k| self.switches[k]);
        let followed = probed.filter(|&k| !own(k).is_nan()).map(|k| {
            // A series that moves in every period does not switch.
            around(k).any(|near| own(near) * its(k) > 0.0) && around(k).any(|near| own(near) == 0.0)
        });
        let moves = (0..links.all.len()).filter(|&k| own(k).abs() > 0.0);
        mostly(followed)
            && mostly(moves.map(|k| around(k).any(|near| its(near) * own(k) > 0.0)))
            && closeness(&x.to_vec(), self.values) >= RELATED
            && !self.follows_calendar(x)
    }

    /// Whether `x` depends on the period alone, as "after" does beside "treated and after".
    fn follows_calendar(&self, x: Series) -> bool {
        let mut levels = vec![None; self.links.periods];
        let cells = self.links.all.iter().map(|link| (link.period, x.at(link.to)));
        let mut observed = cells.filter(|(_, value)| !value.is_nan());
        observed.all(|(period, value)| *levels[period].get_or_insert(value) == value)
    }

    /// Whether `x` is an event study's dummy: off in the units that never switch, and in the others
    /// on at some times since the switch, in two thirds of the cases.
    fn dates(&self, x: Series) -> bool {
        let observed = |&row: &usize| Some(x.at(row)).filter(|value| !value.is_nan());
        let mut never_switched = self.never_switched.iter().filter_map(observed);
        let Some(off) = never_switched.next() else { return false };
        let is_on = |value: f64| value != off;
        // The start of each list rules out nearly every control, dense or sparse.
        let is_dense = never_switched.clone().take(FEWEST).any(is_on);
        let starts_on = |rows: &Vec<usize>| rows[..FEWEST].iter().filter_map(observed).any(is_on);
        if is_dense || !self.event_times.iter().any(starts_on) || never_switched.any(is_on) {
            return false;
        }
        let (mut dated, mut stray, mut is_ever_off) = (0, 0, false);
        for rows in &self.event_times {
            let on = rows.iter().filter_map(observed).filter(|&value| is_on(value)).count();
            if 3 * on >= 2 * rows.len() {
                dated += on;
            } else {
                (stray, is_ever_off) = (stray + on, true);
            }
        }
        is_ever_off && dated >= FEWEST.max(2 * stray) && is_dummy(&x.to_vec())
    }
}

/// Whether two thirds of the `trials` succeed. It stops as soon as that is unlikely.
fn mostly(mut trials: impl Iterator<Item = bool>) -> bool {
    let (mut hits, mut misses) = (0, 0);
    let lasted = trials.all(|hit| {
        (hits, misses) = (hits + usize::from(hit), misses + usize::from(!hit));
        misses <= hits + FEWEST
    });
    lasted && hits >= FEWEST.max(2 * misses)
}
