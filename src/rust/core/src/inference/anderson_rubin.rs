//! The Anderson–Rubin confidence set: the effects that the clustered score test, with the null
//! imposed, does not reject. It stays valid when the instruments are weak.

use super::{Regression, Roles};
use crate::error::{require, Result};
use crate::linalg::{norm, product, Cholesky, Matrix};
use crate::sample::Panel;
use crate::spec::Spec;
use nalgebra::{DMatrix, Schur};

/// The clusters' sums of instrument × (y − α·d), as a line in α: `at_estimate − (α − α̂)·slope`.
#[derive(Clone, Debug)]
pub struct AndersonRubin {
    pub estimate: f64,
    /// Clusters × instruments, as is `slope`.
    pub at_estimate: Matrix,
    pub slope: Matrix,
}

impl AndersonRubin {
    /// The test's ingredients, for one instrumented treatment. It is not valid after instruments
    /// are selected, and two-way clusters give it no variance that is sure to be positive.
    pub(crate) fn new(
        responses: &Matrix,
        roles: &Roles,
        regression: &Regression,
        panel: &Panel,
        spec: &Spec,
    ) -> Option<Self> {
        let sums = |x: &[f64]| {
            let each = roles.instruments.clone().map(|z| panel.cluster_sums(responses.col(z), x));
            Matrix::from_columns(panel.clusters, each)
        };
        let is_valid = !spec.select_instruments && panel.clusterings.len() == 1;
        (is_valid && roles.is_instrumented() && roles.treatments.len() == 1).then(|| Self {
            estimate: regression.coefficients[0],
            at_estimate: sums(&regression.residuals),
            slope: sums(responses.col(roles.treatments.start)),
        })
    }

    /// The pieces, in order, of the set on which the statistic is at most `critical`.
    pub fn set(&self, critical: f64) -> Result<Vec<(f64, f64)>> {
        let shape = |x: &Matrix| (x.rows(), x.cols());
        require(shape(&self.at_estimate) == shape(&self.slope), "the scores differ in shape")?;
        let mut edges = self.possible_edges(critical);
        edges.sort_by(f64::total_cmp);
        let reach = edges.iter().fold(self.unit(), |reach, edge| reach.max(2.0 * edge.abs()));
        let between = edges.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
        let points: Vec<f64> = [-reach].into_iter().chain(between).chain([reach]).collect();

        let accepts = |offset: f64| self.statistic(offset) <= critical;
        let mut ends = Vec::new();
        ends.extend(accepts(-reach).then_some(f64::NEG_INFINITY));
        for pair in points.windows(2).filter(|pair| accepts(pair[0]) != accepts(pair[1])) {
            ends.push(self.estimate + bisect(pair[0], pair[1], accepts));
        }
        ends.extend(accepts(reach).then_some(f64::INFINITY));
        Ok(ends.chunks_exact(2).map(|piece| (piece[0], piece[1])).collect())
    }

    /// S'Ω⁻¹S at α̂ + `offset`, where S sums the clusters' scores and Ω their squares.
    fn statistic(&self, offset: f64) -> f64 {
        let entry = |g: usize, z: usize| self.at_estimate[(g, z)] - offset * self.slope[(g, z)];
        let scores = Matrix::from_fn(self.slope.rows(), self.slope.cols(), entry);
        let sums: Vec<f64> = scores.columns().map(|column| column.iter().sum()).collect();
        Cholesky::quadratic_form(&product(scores.view().t(), scores.view()), &sums).unwrap_or(0.0)
    }

    /// A natural length on the axis of α.
    fn unit(&self) -> f64 {
        (norm(self.at_estimate.col(0)) / norm(self.slope.col(0))).max(f64::MIN_POSITIVE)
    }

    /// Offsets that include every one at which the statistic crosses `critical`. There
    /// critical·Ω − SS' is singular, and it is quadratic in the offset, so the reciprocals of the
    /// crossings are among the eigenvalues of a companion matrix.
    fn possible_edges(&self, critical: f64) -> Vec<f64> {
        let (clusters, count, unit) = (self.slope.rows(), self.slope.cols(), self.unit());
        let norms: Vec<f64> = self.at_estimate.columns().map(norm).collect();
        let a = DMatrix::from_fn(clusters, count, |g, z| self.at_estimate[(g, z)] / norms[z]);
        let b = DMatrix::from_fn(clusters, count, |g, z| self.slope[(g, z)] * unit / norms[z]);
        let form = |x: &DMatrix<f64>, y: &DMatrix<f64>| {
            x.tr_mul(y) * critical - x.row_sum().transpose() * y.row_sum()
        };
        let Some(inverse) = form(&a, &a).try_inverse() else { return Vec::new() };
        let mut companion = DMatrix::zeros(2 * count, 2 * count);
        let mut place = |at: (usize, usize), block: DMatrix<f64>| {
            companion.view_mut(at, (count, count)).copy_from(&block);
        };
        place((0, 0), &inverse * (form(&a, &b) + form(&b, &a)));
        place((0, count), -&inverse * form(&b, &b));
        place((count, 0), DMatrix::identity(count, count));
        let Some(schur) = Schur::try_new(companion, f64::EPSILON, 10_000) else {
            return Vec::new();
        };
        let roots = schur.complex_eigenvalues();
        roots.iter().map(|root| unit / root.re).filter(|edge| edge.is_finite()).collect()
    }
}

/// The point between `low` and `high` at which `accepts` changes.
fn bisect(mut low: f64, mut high: f64, accepts: impl Fn(f64) -> bool) -> f64 {
    let at_low = accepts(low);
    for _ in 0..200 {
        let middle = 0.5 * (low + high);
        *if accepts(middle) == at_low { &mut low } else { &mut high } = middle;
    }
    0.5 * (low + high)
}
