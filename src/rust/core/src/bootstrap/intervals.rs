//! Intervals and p-values from the draws of either bootstrap.

use crate::inference::{normal_to_t, order_statistic, t_to_normal};
use crate::linalg::Matrix;

/// The distances of the draws from the estimates, in standard errors.
pub struct BootstrapDistribution<'a> {
    /// Replicates × treatments: |α* − α̂| over its scale. A failed replicate counts as infinite, which
    /// can only widen an interval.
    distances: Matrix,
    /// Each |α̂| on the same scale.
    observed: Vec<f64>,
    scales: Vec<f64>,
    degrees: Option<&'a [f64]>,
}

impl<'a> BootstrapDistribution<'a> {
    /// The distances are divided by the fit's standard errors, `scales`, or to studentize them by the
    /// replicates' own `errors`.
    ///
    /// Draws from multiplied residuals miss the noise in the variance that those residuals imply.
    /// Given its `degrees` of freedom, their quantiles are carried from the normal to the t distribution.
    pub fn new(
        draws: &Matrix,
        errors: Option<&Matrix>,
        estimates: &[f64],
        scales: &[f64],
        degrees: Option<&'a [f64]>,
    ) -> Self {
        // A perfect fit has no error.
        let scales = Vec::from_iter(scales.iter().map(|&x| if x == 0.0 { 1.0 } else { x }));
        let distances = Matrix::from_fn(draws.rows(), draws.cols(), |b, k| {
            let scale = errors.map_or(scales[k], |errors| errors[(b, k)]);
            // `min` turns NaN into infinity.
            ((draws[(b, k)] - estimates[k]).abs() / scale).min(f64::INFINITY)
        });
        let observed = (0..scales.len()).map(|k| {
            let statistic = estimates[k].abs() / scales[k];
            degrees.map_or(statistic, |degrees| t_to_normal(statistic, degrees[k]))
        });
        Self { observed: observed.collect(), distances, scales, degrees }
    }

    /// Half the length of each treatment's interval: the paper's q*/√(nT). If they are `joint`, the
    /// intervals cover all treatments at once.
    pub fn radii(&self, level: f64, joint: bool) -> Vec<f64> {
        let mut largest = vec![0.0; self.distances.rows()];
        self.distances.columns().for_each(|column| raise(&mut largest, column));
        let radius = |(k, own): (usize, &[f64])| {
            let critical = order_statistic(if joint { &largest } else { own }.to_vec(), level);
            self.scales[k] * self.degrees.map_or(critical, |it| normal_to_t(critical, it[k]))
        };
        self.distances.columns().enumerate().map(radius).collect()
    }

    /// Each treatment's p-value for no effect.
    pub fn p_values(&self) -> Vec<f64> {
        self.distances.columns().zip(&self.observed).map(|(x, &value)| p_value(x, value)).collect()
    }

    /// Romano and Wolf's step-down p-values: each treatment is compared with the largest distance
    /// among itself and the less significant ones, and no p-value is below a stronger one's.
    pub fn step_down_p_values(&self) -> Vec<f64> {
        let observed = &self.observed;
        let mut order: Vec<usize> = (0..observed.len()).collect();
        order.sort_by(|&a, &b| observed[a].total_cmp(&observed[b]));
        let mut largest = vec![0.0; self.distances.rows()];
        let mut adjusted = vec![0.0; observed.len()];
        for &k in &order {
            raise(&mut largest, self.distances.col(k));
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

fn p_value(distances: &[f64], observed: f64) -> f64 {
    let beyond = distances.iter().filter(|&&distance| distance >= observed).count();
    (1 + beyond) as f64 / (1 + distances.len()) as f64
}
