//! Interactive effects: each unit gets a slope on the paths in time along which the treatments, or
//! their instruments, move most. The outcome is never consulted.

use crate::error::{Absorbing, Result};
use crate::estimator::model::Model;
use crate::linalg::{leading_eigen, scale, sum_of_squares, Matrix};

impl<'a> Model<'a> {
    /// Periods × `count`: the leading eigenvectors of the targets' T × T Gram matrices, summed.
    pub fn paths(&self, count: usize) -> Result<Matrix> {
        let (panel, targets) = (self.panel(), self.targets()?);
        let apply = |paths: &Matrix| {
            let mut images = Matrix::zeros(paths.rows(), paths.cols());
            for (image, path) in images.columns_mut().zip(paths.columns()) {
                for target in targets.columns() {
                    let slopes = self.slopes(target, path);
                    for (image, rows) in image.iter_mut().zip(panel.period_rows()) {
                        *image +=
                            rows.map(|row| target[row] * slopes[panel.unit[row]]).sum::<f64>();
                    }
                }
            }
            self.watch.check().map(|()| images)
        };
        let mut paths = leading_eigen(panel.periods(), count, apply)?.vectors;
        for path in paths.columns_mut() {
            let extreme = path.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs()));
            scale(extreme.map_or(1.0, f64::signum), path);
        }
        Ok(paths)
    }

    /// The least share of a target's variation that slopes on these `paths` leave. Gaps can only
    /// make it less than this.
    pub fn share_left(&self, paths: &Matrix) -> Result<f64> {
        let left = |target: &[f64]| {
            1.0 - paths
                .columns()
                .map(|path| sum_of_squares(&self.slopes(target, path)))
                .sum::<f64>()
        };
        Ok(self.targets()?.columns().map(left).fold(1.0, f64::min))
    }

    pub fn with_paths(&self, paths: &Matrix) -> Result<Self> {
        let absorber = self.span.absorber.with_slopes(paths, self.watch)?;
        self.widened(absorber, self.responses.residuals.clone(), Absorbing::Paths)
    }

    /// The treatments, or else the instruments, each of length 1.
    fn targets(&self) -> Result<Matrix> {
        let columns = self.roles()?.instruments.clone();
        let mut targets = self.responses.residuals.select(columns.clone());
        targets
            .columns_mut()
            .zip(columns)
            .for_each(|(x, k)| scale(1.0 / self.responses.norms[k], x));
        Ok(targets)
    }

    /// Each unit's product of `x` with a `path`.
    fn slopes(&self, x: &[f64], path: &[f64]) -> Vec<f64> {
        let mut slopes = vec![0.0; self.panel().units()];
        for (rows, along) in self.panel().period_rows().zip(path) {
            rows.for_each(|row| slopes[self.panel().unit[row]] += x[row] * along);
        }
        slopes
    }
}
