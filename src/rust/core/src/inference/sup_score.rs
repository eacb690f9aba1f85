//! The sup-score confidence set: the effects a at which no instrument's score, with u = y − a·d,
//! is large against its own standard error. It needs no instrument to be strong, or selected.

use super::Sandwich;
use crate::error::Result;
use crate::linalg::{
    add_multiple, dot, norm, scale, sum_of_squares, Basis, Matrix, RANK_TOLERANCE,
};

/// The constant c of Belloni, Chen, Chernozhukov and Hansen (2012) in the critical value.
const MULTIPLE: f64 = 1.1;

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
    /// is tested free of its `own` among those. The errors come from the `unshrunken` variables.
    pub(crate) fn new(
        variables: &Matrix,
        unshrunken: &Matrix,
        own: &[Vec<usize>],
        sandwich: &Sandwich,
    ) -> Result<Self> {
        let (mut scores, none) = (Vec::new(), Basis::of(variables.select([])));
        let free = |all: &Matrix, columns: &[usize], k: usize| {
            let mut left = all.select(columns.iter().copied());
            let controls = Basis::of(all.select(own[k].iter().copied()));
            left.columns_mut().for_each(|x| controls.remove_from(x));
            left
        };
        let instrument = |k: usize| {
            let mut z = free(variables, &[2 + k], k).into_values();
            let varies = norm(&z) > RANK_TOLERANCE * norm(variables.col(2 + k));
            scale(if varies { 1.0 / norm(&z) } else { 0.0 }, &mut z);
            z
        };
        let instruments = Matrix::from_columns(variables.rows(), (0..own.len()).map(instrument));
        let weights =
            sandwich.weigh(instruments.view().rows(0..unshrunken.rows()).to_matrix(), &none)?;
        for (k, z) in instruments.columns().enumerate().filter(|it| norm(it.1) > 0.0) {
            let pair = free(unshrunken, &[0, 1], k);
            let (mut error, treatment) = (pair.col(0).to_vec(), pair.col(1));
            let centre = dot(&error, treatment) / sum_of_squares(treatment).max(f64::MIN_POSITIVE);
            add_multiple(-centre, treatment, &mut error);
            let [a, b] = [&error[..], treatment].map(|x| weights.scores_of(k, x));
            let pairs = a.0.iter().zip(&b.0);
            let mut variances = Vec::from_iter(pairs.map(|(a, b)| square(a.values(), b.values())));
            if let [a, b, both] = &mut variances[..] {
                *both = std::array::from_fn(|k| a[k] + b[k] - both[k]);
            }
            let z = &z[..error.len()];
            let squared = square(&[dot(z, &error)], &[dot(z, treatment)]);
            scores.push(Score { centre, squared, variances });
        }
        Ok(Self { scores })
    }

    /// The pieces, in order, of the set of this confidence `level`.
    pub fn set(&self, level: f64) -> Pieces {
        let tail = (1.0 - level) / (2 * self.scores.len()) as f64;
        let critical = -MULTIPLE * distrs::Normal::ppf(tail, 0.0, 1.0);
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
