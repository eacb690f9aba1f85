//! The sup-score confidence set: the effects a at which no instrument's score, with u = y − a·d,
//! is large against its own standard error. It needs no instrument to be strong, or selected.

use super::Sandwich;
use crate::error::Result;
use crate::linalg::{
    add_multiple, dot, norm, scale, sum_of_squares, Basis, Matrix, RANK_TOLERANCE,
};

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
    /// The `variables` are the outcome, the treatment, the instruments, then controls. Each instrument
    /// is tested free of its `own` among those.
    pub(crate) fn new(variables: &Matrix, own: &[Vec<usize>], sandwich: &Sandwich) -> Result<Self> {
        let (mut scores, none) = (Vec::new(), Basis::of(variables.select([])));
        let mut instruments = variables.select(2..2 + own.len());
        let controls = |k: usize| Basis::of(variables.select(own[k].iter().copied()));
        for (k, z) in instruments.columns_mut().enumerate() {
            let floor = RANK_TOLERANCE * norm(z);
            controls(k).remove_from(z);
            scale(if norm(z) > floor { 1.0 / norm(z) } else { 0.0 }, z);
        }
        let weights = sandwich.weigh(instruments.clone(), &none)?;
        for (k, z) in instruments.columns().enumerate().filter(|it| norm(it.1) > 0.0) {
            let (basis, [mut error, mut treatment]) =
                (controls(k), [0, 1].map(|j| variables.col(j).to_vec()));
            basis.remove_from(&mut error);
            basis.remove_from(&mut treatment);
            let centre =
                dot(&error, &treatment) / sum_of_squares(&treatment).max(f64::MIN_POSITIVE);
            add_multiple(-centre, &treatment, &mut error);
            let [a, b] = [&error, &treatment].map(|x| weights.scores_of(k, x));
            let pairs = a.parts().iter().zip(b.parts());
            let mut variances = Vec::from_iter(pairs.map(|(a, b)| square(a.values(), b.values())));
            if let [a, b, both] = &mut variances[..] {
                *both = std::array::from_fn(|k| a[k] + b[k] - both[k]);
            }
            let squared = square(&[dot(z, &error)], &[dot(z, &treatment)]);
            scores.push(Score { centre, squared, variances });
        }
        Ok(Self { scores })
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
    /// Where the score exceeds `critical` standard errors.
    fn rejected(&self, critical: f64) -> Pieces {
        let beyond = |variance: &Quadratic| {
            positive(std::array::from_fn(|k| self.squared[k] - critical.powi(2) * variance[k]))
        };
        let pieces = self.variances.iter().map(beyond).reduce(|a, b| intersection(&a, &b));
        pieces.into_iter().flatten().map(|(a, b)| (self.centre + a, self.centre + b)).collect()
    }
}

/// ‖a − t·b‖², as a quadratic in t.
fn square(a: &[f64], b: &[f64]) -> Quadratic {
    [dot(a, a), -2.0 * dot(a, b), dot(b, b)]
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
