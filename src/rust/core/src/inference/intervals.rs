//! Critical values and Wald tests for several treatments at once.

use super::scores::dense;
use super::Hotelling;
use crate::linalg::{add_multiple, dots, product, Cholesky, Eigen, Matrix, View};
use nalgebra::SymmetricTridiagonal;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{ChiSquared, StandardNormal};

const JOINT_DRAWS: usize = 200_000;

/// The quantile of t that has the same upper tail as `normal` has in the normal distribution.
pub(crate) fn normal_to_t(normal: f64, degrees: f64) -> f64 {
    let size = Hotelling { hypotheses: 1, degrees: f64::INFINITY }.tail(normal * normal);
    let critical = || Hotelling { hypotheses: 1, degrees }.critical_value(size).sqrt();
    if size < 1.0 && normal.is_finite() {
        critical()
    } else {
        normal
    }
}

/// The inverse of [`normal_to_t`].
pub(crate) fn t_to_normal(t: f64, degrees: f64) -> f64 {
    -distrs::Normal::ppf(0.5 * Hotelling { hypotheses: 1, degrees }.tail(t * t), 0.0, 1.0)
}

/// The ⌈level·(B + 1)⌉-th smallest of B values; infinite if there are too few.
pub(crate) fn order_statistic(mut values: Vec<f64>, level: f64) -> f64 {
    // The allowance keeps a product such as 0.55 × 100 from rounding up past a whole number.
    let rank = ((level * (values.len() + 1) as f64 - 1e-9).ceil() as usize).max(1);
    if rank > values.len() {
        return f64::INFINITY;
    }
    *values.select_nth_unstable_by(rank - 1, f64::total_cmp).1
}

/// Wald's statistic for C'α = 0, where the `contrasts` C have a column for each hypothesis. `None` if
/// their variance is singular.
pub fn wald_statistic(estimates: &[f64], vcov: &Matrix, contrasts: &Matrix) -> Option<f64> {
    let distances = dots(contrasts.columns(), estimates);
    let variance = product(contrasts.view().t(), product(vcov.view(), contrasts.view()).view());
    Cholesky::quadratic_form(&variance, &distances).filter(|statistic| statistic.is_finite())
}

/// Each estimate's critical value for intervals that cover all at once. Where their `degrees` of
/// freedom differ, each gets the tail probability that would make normal intervals cover together.
pub fn joint_critical_values(correlation: &Matrix, degrees: &[f64], level: f64) -> Vec<f64> {
    let common = degrees.first().filter(|&first| degrees.iter().all(|it| it == first));
    let critical = largest_t_quantile(correlation, *common.unwrap_or(&f64::INFINITY), level);
    degrees
        .iter()
        .map(|&df| common.map_or_else(|| normal_to_t(critical, df), |_| critical))
        .collect()
}

/// The `level` quantile of the largest |t| among estimates with this correlation, by simulation
/// from a fixed seed. With infinite `degrees` of freedom they are normal.
fn largest_t_quantile(correlation: &Matrix, degrees: f64, level: f64) -> f64 {
    // The draws follow the eigenvectors' signs, which this reduction fixes for every release.
    let (rotation, diagonal, off) = SymmetricTridiagonal::new(dense(correlation)).unpack();
    let (size, below) = (diagonal.len(), |i, j| if i == j + 1 { off[j] } else { 0.0 });
    let entry = |i: usize, j: usize| if i == j { diagonal[i] } else { below(i, j) };
    let mut eigen = Eigen::of(&Matrix::from_fn(size, size, entry));
    eigen.vectors = product(View::new(rotation.as_slice(), size, size), eigen.vectors.view());
    let variance = ChiSquared::new(degrees).ok().filter(|_| degrees.is_finite());
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let largest = (0..JOINT_DRAWS).map(|_| {
        let mut draw = vec![0.0; correlation.rows()];
        for (value, vector) in eigen.values.iter().zip(eigen.vectors.columns()) {
            let normal: f64 = rng.sample(StandardNormal);
            add_multiple(normal * value.max(0.0).sqrt(), vector, &mut draw);
        }
        let spread = variance.map_or(1.0, |variance| (rng.sample(variance) / degrees).sqrt());
        draw.iter().fold(0.0, |largest: f64, x| largest.max(x.abs())) / spread
    });
    order_statistic(largest.collect(), level)
}
