//! Hansen's (1982) J test that all the instruments point to the same effects.
//!
//! Let γ and Π be the instruments' coefficients for the outcome and for the treatments, and V the
//! clustered variance of γ − Πα̂, from the residuals of two-stage least squares. J is the minimum over
//! α of (γ − Πα)'V⁻¹(γ − Πα), which is the criterion of two-step efficient GMM.

use super::scores::dense;
use super::{Hotelling, Instruments, Scores};
use crate::linalg::{add_combination, sum_of_squares, Basis, Cholesky, Matrix};

#[derive(Clone, Copy, Debug)]
pub struct Overidentification {
    /// J, or NaN if the clusters are too few for the instruments.
    pub statistic: f64,
    /// The number of instruments less that of the treatments.
    pub degrees_of_freedom: usize,
    pub p_value: f64,
}

impl Overidentification {
    /// The test, if the instruments outnumber the `estimates`. The `scores` are those of γ − Πα̂.
    pub(crate) fn new(
        instruments: &Instruments,
        estimates: &[f64],
        scores: &Scores,
    ) -> Option<Self> {
        let (count, variance) = (instruments.reduced_form.len(), scores.variance().vcov);
        let degrees_of_freedom = count.checked_sub(estimates.len()).filter(|&it| it > 0)?;
        let stages = || instruments.stages.iter().map(|stage| &stage.coefficients[..]);
        let mut moments = instruments.reduced_form.clone();
        add_combination(stages().zip(estimates.iter().map(|a| -a)), &mut moments);

        // With as many instruments as clusters, J is the number of clusters whatever the data.
        let has_room = scores.0.iter().all(|it| it.rows() > count);
        let is_regular = has_room && Cholesky::quadratic_form(&variance, &moments).is_some();
        let Some(root) = dense(&variance).cholesky().filter(|_| is_regular) else {
            return Some(Self { statistic: f64::NAN, degrees_of_freedom, p_value: f64::NAN });
        };
        let mut whitened = dense(&Matrix::from_columns(count, stages().chain([&moments[..]])));
        root.l().solve_lower_triangular_mut(&mut whitened);
        let (slopes, left) = whitened.as_mut_slice().split_at_mut(count * estimates.len());
        Basis::of(Matrix::from_slice(count, estimates.len(), slopes)).remove_from(left);
        let (statistic, degrees) = (sum_of_squares(left), f64::INFINITY);
        let p_value = Hotelling { hypotheses: degrees_of_freedom, degrees }.tail(statistic);
        Some(Self { statistic, degrees_of_freedom, p_value })
    }
}
