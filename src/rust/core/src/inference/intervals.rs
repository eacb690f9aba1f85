//! Critical values and p-values for several treatments at once, and from bootstrap draws.

use super::scores::dense;
use crate::linalg::{add_multiple, dots, product, Cholesky, Eigen, Matrix, View};
use nalgebra::SymmetricTridiagonal;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{ChiSquared, StandardNormal};

const JOINT_DRAWS: usize = 200_000;

/// Replicates × treatments: |α* − α̂| over some scale. A failed replicate counts as infinite,
/// which can only widen an interval.
pub struct Deviations(Matrix);

impl Deviations {
    pub fn new(draws: &Matrix, estimates: &[f64], scales: &Matrix) -> Self {
        Self(Matrix::from_fn(draws.rows(), draws.cols(), |b, k| {
            let deviation = (draws[(b, k)] - estimates[k]).abs() / scales[(b, k)];
            if deviation.is_nan() {
                f64::INFINITY
            } else {
                deviation
            }
        }))
    }

    /// Each treatment's critical value.
    pub fn critical_values(&self, level: f64) -> Vec<f64> {
        self.0.columns().map(|column| order_statistic(column.to_vec(), level)).collect()
    }

    /// The critical value that holds for all treatments at once.
    pub fn joint_critical_value(&self, level: f64) -> f64 {
        let mut largest = vec![0.0; self.0.rows()];
        self.0.columns().for_each(|column| raise(&mut largest, column));
        order_statistic(largest, level)
    }

    /// Each treatment's p-value, given its |α̂| on the same scale.
    pub fn p_values(&self, observed: &[f64]) -> Vec<f64> {
        self.0.columns().zip(observed).map(|(column, &value)| p_value(column, value)).collect()
    }

    /// Romano and Wolf's step-down p-values: each treatment is compared with the largest deviation
    /// among itself and the less significant ones, and no p-value is below a stronger one's.
    pub fn step_down_p_values(&self, observed: &[f64]) -> Vec<f64> {
        let mut order: Vec<usize> = (0..observed.len()).collect();
        order.sort_by(|&a, &b| observed[a].total_cmp(&observed[b]));
        let mut largest = vec![0.0; self.0.rows()];
        let mut adjusted = vec![0.0; observed.len()];
        for &k in &order {
            raise(&mut largest, self.0.col(k));
            adjusted[k] = p_value(&largest, observed[k]);
        }
        let mut floor = 0.0_f64;
        for &k in order.iter().rev() {
            floor = floor.max(adjusted[k]);
            adjusted[k] = floor;
        }
        adjusted
    }
}

fn raise(largest: &mut [f64], values: &[f64]) {
    largest.iter_mut().zip(values).for_each(|(largest, value)| *largest = largest.max(*value));
}

/// The ⌈level·(B + 1)⌉-th smallest of B values; infinite if there are too few.
fn order_statistic(mut values: Vec<f64>, level: f64) -> f64 {
    // The allowance keeps a product such as 0.55 × 100 from rounding up past a whole number.
    let rank = ((level * (values.len() + 1) as f64 - 1e-9).ceil() as usize).max(1);
    if rank > values.len() {
        return f64::INFINITY;
    }
    *values.select_nth_unstable_by(rank - 1, f64::total_cmp).1
}

fn p_value(deviations: &[f64], observed: f64) -> f64 {
    let beyond = deviations.iter().filter(|&&deviation| deviation >= observed).count();
    (1 + beyond) as f64 / (1 + deviations.len()) as f64
}

/// Wald's statistic for C'α = `values`, where the `contrasts` C have a column for each hypothesis.
/// `None` if their variance is singular.
pub fn wald_statistic(
    estimates: &[f64],
    vcov: &Matrix,
    contrasts: &Matrix,
    values: &[f64],
) -> Option<f64> {
    let mut distances = dots(contrasts.columns(), estimates);
    add_multiple(-1.0, values, &mut distances);
    let variance = product(contrasts.view().t(), product(vcov.view(), contrasts.view()).view());
    Cholesky::quadratic_form(&variance, &distances).filter(|statistic| statistic.is_finite())
}

/// The `level` quantile of the largest |t| among estimates with this correlation, by simulation
/// from a fixed seed. With infinite `degrees` of freedom they are normal.
pub fn joint_critical_value(correlation: &Matrix, degrees: f64, level: f64) -> f64 {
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
