//! Compares how a control and a response change within units, net of each period's mean change.
//! A count and its rate differ in level and change alike; with a lag it is the other way round.

use super::probes::{spread, Tally};
use super::series::{closeness, rank_closeness, ranks, Link, Links, Series};

/// The correlation from which changes alone mark a copy.
const CLOSE: f64 = 0.97;
/// A lower one is enough if the levels' ranks agree too, as those of two sources do.
const NEAR: (f64, f64) = (0.9, 0.975);
/// Probes that are read before any is looked at, so that their waits for memory overlap.
const AT_ONCE: usize = 6;

pub struct Changes<'a> {
    links: &'a Links,
    values: &'a [f64],
    /// The rows of two links of one period. The response changes by much less in the first.
    probes: Vec<[usize; 4]>,
}

impl<'a> Changes<'a> {
    pub fn new(values: &'a [f64], links: &'a Links) -> Self {
        // The units of a count differ in size, so its clearest changes are relative ones.
        let least = values.iter().copied().filter(|&x| x != 0.0).fold(f64::INFINITY, f64::min);
        let relative = |[a, b, c, d]: [f64; 4]| {
            let [low, high] = [(b + least) / (a + least), (d + least) / (c + least)];
            (high - low) / (high + low)
        };
        // Each link meets that of the unit before, which is near it in memory.
        let pairs = || {
            let mut latest = vec![None; links.periods];
            links.all.iter().filter_map(move |link| {
                let other: &Link = latest[link.period].replace(link)?;
                let rows = [other.from, other.to, link.from, link.to];
                let own @ [a, b, c, d] = rows.map(|row| values[row]);
                let absolute = (d - c) - (b - a);
                let gap = if least > 0.0 { relative(own) } else { absolute };
                (gap * absolute.signum() > 0.0).then_some((gap, rows))
            })
        };
        let typical: f64 = pairs().map(|pair| pair.0.abs() / links.all.len() as f64).sum();
        let oriented = |(gap, [a, b, c, d]): (f64, [usize; 4])| {
            if gap > 0.0 {
                [a, b, c, d]
            } else {
                [c, d, a, b]
            }
        };
        let clear: Vec<_> = pairs().filter(|pair| pair.0.abs() > typical).map(oriented).collect();
        Self { links, values, probes: spread(clear.len()).map(|k| clear[k]).collect() }
    }

    pub fn are_shared_by(&self, x: Series) -> bool {
        !self.probes.is_empty() && self.is_plausible(x) && {
            let x = x.to_vec();
            let [own, its] = [&x, self.values].map(|x| changes_on_each_scale(x, self.links));
            let pairs = own.iter().flat_map(|own| its.iter().map(move |its| (own, its)));
            let scored = pairs.map(|(own, its)| (closeness(own, its), own, its));
            scored.max_by(|a, b| a.0.total_cmp(&b.0)).is_some_and(|(size, own, its)| {
                (size >= CLOSE || size >= NEAR.0 && rank_closeness(&x, self.values) >= NEAR.1)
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
