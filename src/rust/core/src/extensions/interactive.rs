//! Interactive effects: each unit gets a slope on the paths in time along which the treatments, or
//! their instruments, move most. The outcome is never consulted.

use crate::error::{Absorbing, Error, Result};
use crate::estimator::Model;
use crate::linalg::{leading_eigen, scale, Matrix};
use crate::sample::Panel;
use crate::spec::Spec;

/// A comparison with interactive effects is made only if they leave this share of each target.
const LEAST_LEFT: f64 = 0.1;

/// Periods × paths: the leading eigenvectors of the targets' T × T Gram matrices, summed.
pub fn paths(model: &Model, spec: &Spec) -> Result<Matrix> {
    let (panel, targets) = (model.panel(), targets(model)?);
    let apply = |paths: &Matrix| {
        let mut images = Matrix::zeros(paths.rows(), paths.cols());
        for (image, path) in images.columns_mut().zip(paths.columns()) {
            for target in targets.columns() {
                let slopes = slopes(target, path, panel);
                for (image, rows) in image.iter_mut().zip(panel.period_rows()) {
                    *image += rows.map(|row| target[row] * slopes[panel.unit[row]]).sum::<f64>();
                }
            }
        }
        model.watch.check().map(|()| images)
    };
    let mut paths = leading_eigen(panel.periods(), spec.interactive, apply)?.vectors;
    for path in paths.columns_mut() {
        let extreme = path.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs()));
        scale(extreme.map_or(1.0, f64::signum), path);
    }
    Ok(paths)
}

/// The `model` with a slope for each unit on each of the `paths`.
pub fn with_slopes<'a>(model: &Model<'a>, paths: &Matrix) -> Result<Model<'a>> {
    let absorber = model.span.absorber.with_slopes(paths, model.watch)?;
    model.widened(absorber, model.responses.residuals.clone(), Absorbing::Paths)
}

/// Fails if the `wider` model's slopes have left too little of one of the `model`'s targets.
pub fn require_left(model: &Model, wider: &Model) -> Result<()> {
    let (target, share) = least_left(model, wider)?;
    (share >= LEAST_LEFT).then_some(()).ok_or(Error::Absorbed(vec![(target, Absorbing::Paths)]))
}

/// The target of which the `wider` model's slopes leave the least share, and that share.
pub fn least_left(model: &Model, wider: &Model) -> Result<(usize, f64)> {
    let left = |k: usize| (k, (wider.responses.norms[k] / model.responses.norms[k]).powi(2));
    let shares = model.roles()?.instruments.clone().map(left);
    shares.min_by(|a, b| a.1.total_cmp(&b.1)).ok_or(Error::TooFewInstruments)
}

/// The treatments, or else the instruments, each of length 1.
fn targets(model: &Model) -> Result<Matrix> {
    let columns = model.roles()?.instruments.clone();
    let mut targets = model.responses.residuals.select(columns.clone());
    targets.columns_mut().zip(columns).for_each(|(x, k)| scale(1.0 / model.responses.norms[k], x));
    Ok(targets)
}

/// Each unit's product of `x` with a `path`.
fn slopes(x: &[f64], path: &[f64], panel: &Panel) -> Vec<f64> {
    let mut slopes = vec![0.0; panel.units()];
    for (rows, along) in panel.period_rows().zip(path) {
        rows.for_each(|row| slopes[panel.unit[row]] += x[row] * along);
    }
    slopes
}
