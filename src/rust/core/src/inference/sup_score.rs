//! The sup-score confidence set: the effects a at which no instrument's score, with u = y − a·d,
//! is large against its own standard error. It needs no instrument to be strong, or selected.

use super::Roles;
use crate::error::{require, Result};
use crate::job::Watch;
use crate::linalg::{add_multiple, dot, norm, sum_of_squares, Basis, Matrix, RANK_TOLERANCE};
use crate::model::Model;
use crate::sample::Panel;
use crate::selection::ClusterLasso;
use crate::spec::Spec;
use rayon::prelude::*;

/// The slack in the critical value.
const SLACK: f64 = 1.1;

/// Increasing intervals that do not overlap.
type Pieces = Vec<(f64, f64)>;

/// c₀ + c₁·b + c₂·b², in b = a − `centre`.
type Quadratic = [f64; 3];

#[derive(Clone, Debug)]
pub struct SupScore {
    scores: Vec<Score>,
}

/// One instrument's test. The centre is the least-squares slope, about which the variance of
/// y − a·d is computed without cancellation.
#[derive(Clone, Debug)]
struct Score {
    centre: f64,
    /// (Σ z·u)²
    squared: Quadratic,
    /// Its variance is the largest of these: one, or three for two-way clusters.
    variances: Vec<Quadratic>,
}

impl SupScore {
    /// The outcome, the treatment and each instrument are freed of the controls chosen for them.
    pub(crate) fn new(model: &Model, panel: &Panel, spec: &Spec, watch: &Watch) -> Result<Self> {
        let Model { residuals, selection, .. } = model;
        let (responses, candidates) = (&residuals.responses, &residuals.candidates);
        let roles = Roles::new(responses.residuals.cols(), model.treatments);
        let instruments: Vec<&[f64]> = match spec.select_instruments {
            true => residuals.instruments.clone().map(|j| candidates.residuals.col(j)).collect(),
            false => responses.residuals.columns().skip(roles.treatments.end).collect(),
        };
        require(model.treatments == 1 && !instruments.is_empty(), "there is no sup-score test")?;
        let columns = |set: &[usize]| candidates.residuals.select(set.iter().copied());
        let shared = Basis::of(columns(&selection.selected));
        let freed = |mut x: Matrix, basis: &Basis| {
            x.columns_mut().for_each(|x| basis.remove_from(x));
            x
        };
        let pair = freed(responses.residuals.select(0..2), &shared);
        let lasso = ClusterLasso::new(residuals, &model.always, panel, spec, watch);
        let scores = instruments.into_par_iter().map(|instrument| {
            // Instruments that are given have had their lassos in the fit.
            let mut own = Vec::new();
            if spec.select_instruments && norm(instrument) > 0.0 {
                own.extend(lasso.on_controls(instrument)?.support().iter().map(|entry| entry.0));
                own.retain(|j| !selection.selected.contains(j));
            }
            let own = Basis::of(freed(columns(&own), &shared));
            let mut z = instrument.to_vec();
            [&shared, &own].iter().for_each(|basis| basis.remove_from(&mut z));
            let varies = norm(&z) > RANK_TOLERANCE * norm(instrument);
            Ok(varies.then(|| Score::new(&z, freed(pair.clone(), &own), panel)))
        });
        Ok(Self { scores: scores.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect() })
    }

    /// The pieces, in order, of the set of this confidence `level`.
    pub fn set(&self, level: f64) -> Pieces {
        let tail = (1.0 - level) / (2 * self.scores.len()) as f64;
        let critical = -SLACK * distrs::Normal::ppf(tail, 0.0, 1.0);
        let everything = vec![(f64::NEG_INFINITY, f64::INFINITY)];
        let rejected = self.scores.iter().flat_map(|score| score.rejected(critical));
        rejected.fold(everything, |set, piece| intersection(&set, &outside(piece)))
    }
}

impl Score {
    fn new(instrument: &[f64], pair: Matrix, panel: &Panel) -> Self {
        let (mut error, treatment) = (pair.col(0).to_vec(), pair.col(1));
        let centre = dot(&error, treatment) / sum_of_squares(treatment).max(f64::MIN_POSITIVE);
        add_multiple(-centre, treatment, &mut error);
        let length = norm(instrument);
        let z: Vec<f64> = instrument.iter().map(|z| z / length).collect();
        let square = |a: &[f64], b: &[f64]| [dot(a, a), -2.0 * dot(a, b), dot(b, b)];
        let each = panel.clusterings.iter();
        let mut variances: Vec<Quadratic> =
            each.map(|by| square(&by.sums(&z, &error), &by.sums(&z, treatment))).collect();
        if let [a, b, both] = &mut variances[..] {
            *both = std::array::from_fn(|k| a[k] + b[k] - both[k]);
        }
        Self { centre, squared: square(&[dot(&z, &error)], &[dot(&z, treatment)]), variances }
    }

    /// Where the score exceeds `critical` standard errors.
    fn rejected(&self, critical: f64) -> Pieces {
        let beyond = |variance: &Quadratic| {
            positive(std::array::from_fn(|k| self.squared[k] - critical.powi(2) * variance[k]))
        };
        let pieces = self.variances.iter().map(beyond).reduce(|a, b| intersection(&a, &b));
        pieces.into_iter().flatten().map(|(a, b)| (self.centre + a, self.centre + b)).collect()
    }
}

fn outside((low, high): (f64, f64)) -> Pieces {
    vec![(f64::NEG_INFINITY, low), (high, f64::INFINITY)]
}

fn intersection(a: &Pieces, b: &Pieces) -> Pieces {
    let overlaps = a.iter().flat_map(|a| b.iter().map(|b| (a.0.max(b.0), a.1.min(b.1))));
    overlaps.filter(|piece| piece.0 < piece.1).collect()
}

/// Where a quadratic is positive.
fn positive([constant, slope, curvature]: Quadratic) -> Pieces {
    let discriminant = slope * slope - 4.0 * curvature * constant;
    if discriminant <= 0.0 {
        let everywhere = curvature > 0.0 || constant > 0.0;
        return everywhere.then_some((f64::NEG_INFINITY, f64::INFINITY)).into_iter().collect();
    }
    // This form of the roots loses no digits, and puts one at infinity if there is no curvature.
    let half = -0.5 * (slope + discriminant.sqrt().copysign(slope));
    let (a, b) = (half / curvature, constant / half);
    let between = (a.min(b), a.max(b));
    if curvature.is_sign_negative() {
        vec![between]
    } else {
        outside(between)
    }
}
