//! Chooses the number of factors from the eigenvalues.

use crate::error::{Error, Result};
use crate::sample::Panel;
use crate::spec::{FactorCount, FactorRule, Tuning};
use std::ops::Range;

/// Eigenvalues up to this share of the first are zero.
pub const NEGLIGIBLE: f64 = 1e-12;
/// Eigenvalues that agree to this share are equal. Their vectors then depend on the order of the
/// units, and only the span of them all does not.
const TIED: f64 = 1e-8;

/// Whether the k-th of these eigenvalues equals the next, so that k factors would separate them.
pub fn splits_tie(values: &[f64], k: usize) -> bool {
    let is_tied = |own: f64, next: f64| (own - next).abs() <= TIED * own + 1e-14 * values[0];
    (1..values.len()).contains(&k) && is_tied(values[k - 1], values[k])
}

/// The most eigenvalues that can be positive: m.
pub(crate) fn dimension(panel: &Panel, controls: usize) -> usize {
    (panel.units() - 1).min(controls * (panel.periods() - 1).max(1))
}

/// The leading eigenvalues μ of the controls, and the size of their array.
#[derive(Clone)]
pub struct Spectrum {
    pub values: Vec<f64>,
    pub total: f64,
    /// An unbalanced panel's values are too rough to show a tie, so the zero-filled array's are
    /// read.
    pub zero_filled: Vec<f64>,
    /// N·p
    pub entries: usize,
    dimension: usize,
    /// n and pT.
    sides: (f64, f64),
}

impl Spectrum {
    pub fn new(panel: &Panel, controls: usize, total: f64) -> Self {
        let (units, periods) = (panel.units(), panel.periods());
        Self {
            values: Vec::new(),
            zero_filled: Vec::new(),
            total,
            entries: panel.rows() * controls,
            dimension: dimension(panel, controls),
            sides: (units as f64, (controls * periods) as f64),
        }
    }

    /// How many eigenvalues to compute: one more than the largest K in question.
    pub fn needed(&self, count: FactorCount, tuning: &Tuning) -> usize {
        let searched = tuning.max_factors.min(self.dimension / 2);
        let wanted = match count {
            FactorCount::Exactly(k) if k <= self.dimension => k.max(searched) + 1,
            FactorCount::AtMost(k) => k + 1,
            _ => searched + 1,
        };
        wanted.min(self.dimension)
    }

    /// The largest K that `count` can come to.
    pub fn most(&self, count: FactorCount, tuning: &Tuning) -> usize {
        match count {
            FactorCount::Exactly(k) | FactorCount::AtMost(k) => k,
            FactorCount::Rule(_) => tuning.max_factors.min(self.dimension / 2),
        }
    }

    pub fn choose(&self, count: FactorCount, tuning: &Tuning) -> Result<usize> {
        let floor = NEGLIGIBLE * self.values.first().unwrap_or(&0.0);
        let positive = self.values.iter().take_while(|&&value| value > floor).count();
        match count {
            FactorCount::Exactly(asked) if asked > positive => {
                let available =
                    if positive < self.values.len() { positive } else { self.dimension };
                Err(Error::TooManyFactors { asked, available })
            }
            FactorCount::Exactly(k) => self.whole(k),
            FactorCount::AtMost(k) => Ok(self.whole_up_to(k.min(positive))),
            FactorCount::Rule(rule) => {
                let range = tuning.min_factors..positive.min(self.most(count, tuning) + 1);
                // A tie in the criterion goes to the smaller number.
                let whole = range.clone().filter(|&k| !self.splits_tie(k));
                let criteria =
                    whole.map(|k| (k, self.criterion(rule, k))).filter(|k| !k.1.is_nan());
                let beats = |next: f64, best: f64| next > best + 1e-12 * best.abs();
                match criteria.reduce(|best, next| if beats(next.1, best.1) { next } else { best })
                {
                    Some((k, _)) => Ok(k),
                    // More than the default minimum was asked for, and must not be lost in silence.
                    None if range.start > 1 && !range.is_empty() => {
                        self.whole(range.start).and(Ok(0))
                    }
                    None => Ok(0),
                }
            }
        }
    }

    fn splits_tie(&self, k: usize) -> bool {
        splits_tie(&self.values, k) || splits_tie(&self.zero_filled, k)
    }

    fn whole_up_to(&self, most: usize) -> usize {
        (0..=most).rev().find(|&k| !self.splits_tie(k)).unwrap_or(0)
    }

    /// The number `asked`, unless it separates equal eigenvalues.
    fn whole(&self, asked: usize) -> Result<usize> {
        match self.whole_up_to(asked) {
            fewer if fewer < asked => Err(Error::TiedFactors { asked, fewer }),
            _ => Ok(asked),
        }
    }

    /// Whether the known eigenvalues already settle K: the rule makes the same choice among them
    /// for any later ones, up to the `length`-th, that lie within `range`. A K that was given must
    /// be among the known ones, and the default rule then says whether the later ones are noise.
    pub fn decides(
        &self,
        count: FactorCount,
        tuning: &Tuning,
        length: usize,
        range: Range<f64>,
    ) -> bool {
        let known = self.values.len();
        let rule = match count {
            FactorCount::Rule(rule) => rule,
            FactorCount::Exactly(k) if k <= known => FactorRule::EigenvalueRatio,
            _ => return false,
        };
        // Every rule gains most from a spectrum that falls in one step.
        let falling_at = |fall: usize| {
            let mut whole = self.clone();
            // They slope a little, so that they are not taken for ties.
            let level = |k: usize| if k < fall { range.end } else { range.start };
            whole.values.extend((known..length).map(|k| level(k) * (1.0 - 1e-7 * k as f64)));
            whole.choose(FactorCount::Rule(rule), tuning).ok()
        };
        let first = falling_at(known).filter(|&k| k <= known);
        first.is_some() && (known..=length).all(|fall| falling_at(fall) == first)
    }

    /// The mean of the eigenvalues that are not known.
    pub fn mean_of_rest(&self) -> f64 {
        let known = self.values.len();
        self.remainder(known) / self.dimension.saturating_sub(known).max(1) as f64
    }

    /// V(k), the sum of the eigenvalues after the k-th.
    fn remainder(&self, k: usize) -> f64 {
        (self.total - self.values[..k].iter().sum::<f64>()).max(0.0)
    }

    /// μ\[k\], counting from 1, with Ahn and Horenstein's mock eigenvalue at 0.
    fn value(&self, k: usize) -> f64 {
        k.checked_sub(1).map_or(self.total / (self.dimension as f64).ln(), |k| self.values[k])
    }

    /// What the rule maximises.
    fn criterion(&self, rule: FactorRule, k: usize) -> f64 {
        let growth = |k: usize| (self.value(k) / self.remainder(k)).ln_1p();
        let information = |penalty: f64| -(self.remainder(k).ln() + k as f64 * penalty);
        let (units, series) = self.sides;
        let (rate, shorter) = (1.0 / units + 1.0 / series, units.min(series));
        match rule {
            FactorRule::EigenvalueRatio => self.value(k) / self.value(k + 1),
            FactorRule::GrowthRatio => growth(k) / growth(k + 1),
            FactorRule::Ic1 => information(-rate * rate.ln()),
            FactorRule::Ic2 => information(rate * shorter.ln()),
            FactorRule::Ic3 => information(shorter.ln() / shorter),
        }
    }
}
