//! Compares how a control and a response change within units, net of each period's mean change.
//! A count and its rate differ in level and change alike; with a lag it is the other way round.

use super::levels::Levels;
use super::probes::{spread, Tally};
use super::series::{ascending, closeness, ranks, Link, Links, Series};

/// The correlation from which changes alone mark a copy.
const CLOSE: f64 = 0.97;
/// A lower one is enough if the levels' ranks agree too, as those of two sources do.
const NEAR: (f64, f64) = (0.9, 0.975);
/// Probes that are read before any is looked at, so that their waits for memory overlap.
const AT_ONCE: usize = 6;

pub struct Changes<'a> {
    links: &'a Links,
    /// The response's changes on each scale.
    forms: Vec<Vec<f64>>,
    /// The rows of two links of one period. The response changes by much less in the first.
    probes: Vec<[usize; 4]>,
}

impl<'a> Changes<'a> {
    pub fn new(values: &[f64], links: &'a Links) -> Self {
        let forms = changes_on_each_scale(values, links);
        let change = &forms[0];
        let mut order = ascending(change);
        order.sort_by_key(|&k| links.all[k].period);
        let periods = order.chunk_by(|&a, &b| links.all[a].period == links.all[b].period);
        let outer =
            periods.flat_map(|all| all.iter().zip(all.iter().rev()).take(all.len().div_ceil(3)));
        let pairs: Vec<_> = outer.filter(|(&low, &high)| change[low] < change[high]).collect();
        let probe = |k: usize| {
            let (low, high) = (links.all[*pairs[k].0], links.all[*pairs[k].1]);
            [low.from, low.to, high.from, high.to]
        };
        Self { links, probes: spread(pairs.len()).map(probe).collect(), forms }
    }

    pub fn are_shared_by(&self, x: Series, levels: &Levels) -> bool {
        self.is_plausible(x) && {
            let x = x.to_vec();
            let forms = changes_on_each_scale(&x, self.links);
            let pairs = forms.iter().flat_map(|own| self.forms.iter().map(move |its| (own, its)));
            let scored = pairs.map(|(own, its)| (closeness(own, its), own, its));
            scored.max_by(|a, b| a.0.total_cmp(&b.0)).is_some_and(|(size, own, its)| {
                (size >= CLOSE || size >= NEAR.0 && levels.rank_closeness(&x) >= NEAR.1)
                    && size >= self.shifted_closeness(own, its)
            })
        }
    }

    fn is_plausible(&self, x: Series) -> bool {
        let (mut differences, mut ratios) = (Tally::default(), Tally::default());
        self.probes.chunks(AT_ONCE).all(|probes| {
            let mut values = [[f64::NAN; 4]; AT_ONCE];
            for (values, rows) in values.iter_mut().zip(probes) {
                *values = rows.map(|row| x.at(row));
            }
            for [a, b, c, d] in values {
                let difference = (d - c) - (b - a);
                differences.add(difference);
                ratios.add([difference, d / c - b / a][usize::from(a.min(b).min(c).min(d) > 0.0)]);
            }
            !(differences.rules_out() && ratios.rules_out())
        })
    }

    /// A smooth series changes much like its own lags and leads, but these fit better still when
    /// they are moved a period towards it.
    fn shifted_closeness(&self, own: &[f64], its: &[f64]) -> f64 {
        let moved = |step: fn(&Links, usize) -> Option<usize>| {
            let each = (0..its.len()).map(|k| step(self.links, k).map_or(f64::NAN, |k| its[k]));
            closeness(own, &each.collect::<Vec<f64>>())
        };
        moved(Links::before).max(moved(Links::after))
    }
}

/// The changes of the values, of their ranks and, unless one is negative, of their logarithms.
fn changes_on_each_scale(x: &[f64], links: &Links) -> Vec<Vec<f64>> {
    let mut forms = vec![changes(x, links), changes(&ranks(x), links)];
    if !x.iter().any(|&x| x < 0.0) {
        forms.push(changes(&x.iter().map(|x| x.ln()).collect::<Vec<f64>>(), links));
    }
    forms
}

fn changes(x: &[f64], links: &Links) -> Vec<f64> {
    let change = |link: &Link| x[link.to] - x[link.from];
    let mut totals = vec![(0.0, 0.0); links.periods];
    for link in links.all.iter().filter(|link| change(link).is_finite()) {
        totals[link.period] = (totals[link.period].0 + change(link), totals[link.period].1 + 1.0);
    }
    // A period's only change says nothing once its mean is gone.
    let mean = |(sum, count): (f64, f64)| if count > 1.0 { sum / count } else { f64::NAN };
    links.all.iter().map(|link| change(link) - mean(totals[link.period])).collect()
}
