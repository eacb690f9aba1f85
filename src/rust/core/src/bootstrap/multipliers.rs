//! The wild bootstrap's multipliers: three for each cluster in each replicate.

use crate::error::{require, Result};
use crate::linalg::Matrix;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use std::f64::consts::FRAC_1_SQRT_2;

/// Distributions with mean 0 and variance 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distribution {
    /// ζ₁/√2 + (ζ₂² − 1)/2 for independent standard normals, as in the paper.
    Mammen,
    Rademacher,
    /// ±√½, ±1 and ±√1½, equally likely.
    Webb,
    Normal,
}

/// Where the multipliers come from.
#[derive(Clone, Copy, Debug)]
pub enum Multipliers<'a> {
    /// Replicate b draws from stream b of the seed, so it is the same however work is divided.
    Random { distribution: Distribution, seed: u64 },
    /// Clusters × 3 × replicates.
    Given(&'a [f64]),
}

impl Distribution {
    fn draw(self, rng: &mut ChaCha8Rng) -> f64 {
        let mut normal = || rng.sample::<f64, _>(StandardNormal);
        match self {
            Self::Normal => normal(),
            Self::Mammen => normal() * FRAC_1_SQRT_2 + (normal().powi(2) - 1.0) / 2.0,
            Self::Rademacher => 2.0 * f64::from(rng.random::<bool>()) - 1.0,
            Self::Webb => {
                let square =
                    [-1.5_f64, -1.0, -0.5, 0.5, 1.0, 1.5][rng.random_range(0..6_u32) as usize];
                square.abs().sqrt().copysign(square)
            }
        }
    }
}

impl Multipliers<'_> {
    pub(super) fn validate(&self, clusters: usize, replicates: usize) -> Result<()> {
        let Self::Given(values) = self else { return Ok(()) };
        require(values.len() / 3 / clusters.max(1) >= replicates, "there are too few multipliers")?;
        require(values.iter().all(|value| value.abs() <= 1e10), "a multiplier is out of range")
    }

    /// Clusters × 3: w^U for Û, w^Y for the outcome's error, and w^D for the treatments' errors, or
    /// for the instruments' if there are any.
    pub(super) fn of_replicate(&self, replicate: usize, clusters: usize) -> Matrix {
        match *self {
            Self::Given(values) => {
                Matrix::from_slice(clusters, 3, &values[3 * clusters * replicate..][..3 * clusters])
            }
            Self::Random { distribution, seed } => {
                let mut rng = ChaCha8Rng::seed_from_u64(seed);
                rng.set_stream(replicate as u64);
                Matrix::from_fn(clusters, 3, |_, _| distribution.draw(&mut rng))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Distribution::*, *};

    #[test]
    fn every_distribution_has_its_moments() {
        let cases = [
            (Mammen, 1.0, 6.0),
            (Rademacher, 0.0, 1.0),
            (Webb, 0.0, 7.0 / 6.0),
            (Normal, 0.0, 3.0),
        ];
        for (distribution, third, fourth) in cases {
            let draws = Multipliers::Random { distribution, seed: 1 }.of_replicate(7, 400_000);
            let moment = |k| draws.values().iter().map(|w| w.powi(k)).sum::<f64>() / 1.2e6;
            assert!(moment(1).abs() < 0.004 && (moment(2) - 1.0).abs() < 0.01);
            assert!((moment(3) - third).abs() < 0.04 && (moment(4) / fourth - 1.0).abs() < 0.04);
        }
    }
}
