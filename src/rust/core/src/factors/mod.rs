//! The latent factors of the controls.

mod array;
mod count;
mod decomposition;
mod iterated;

pub(crate) use array::UnitArray;
pub(crate) use decomposition::Decomposition;

use crate::linalg::{scale, Matrix};
use crate::sample::Panel;
use crate::spec::{FactorCount, Method, Spec};
use crate::{Result, Watch};
use count::Spectrum;

/// How many components the paper's "double selection F" offers to the lasso.
const CANDIDATE_COMPONENTS: usize = 20;

/// The estimated factors, F̂.
#[derive(Clone, Debug)]
pub struct Factors {
    /// Units × K, in the data's unweighted scale, with weighted mean square 1.
    pub values: Matrix,
    /// The sum of squares that each further factor explains, per entry of the controls. In a
    /// regular panel these are the eigenvalues of the Gram matrix of the units, over npT.
    pub eigenvalues: Vec<f64>,
    /// The mean square of the controls, of which the eigenvalues are parts.
    pub total: f64,
    pub converged: bool,
}

impl Factors {
    pub(crate) fn extract(
        controls: &Matrix,
        panel: &Panel,
        spec: &Spec,
        watch: &Watch,
    ) -> Result<Self> {
        let Some(count) = Self::count_for(spec).filter(|_| controls.cols() > 0) else {
            let values = Matrix::zeros(panel.units(), 0);
            return Ok(Self { values, eigenvalues: Vec::new(), total: 0.0, converged: true });
        };
        let array = UnitArray::new(panel, controls);
        let mut spectrum = Spectrum::new(panel, controls.cols(), array.sum_of_squares());
        let leading = array.leading(spectrum.needed(count, &spec.tuning), watch)?;
        let (vectors, converged) = if panel.regular {
            spectrum.values = leading.values;
            let chosen = spectrum.choose(count, &spec.tuning)?;
            (leading.vectors.select(0..chosen), leading.converged)
        } else {
            iterated::fit(controls, panel, &leading, &mut spectrum, count, spec, watch)?
        };
        let entries = controls.values().len() as f64;
        Ok(Self {
            values: unweighted(vectors, panel),
            eigenvalues: spectrum.values.iter().map(|value| value.max(0.0) / entries).collect(),
            total: spectrum.total / entries,
            converged,
        })
    }

    /// How many factors the method wants, or `None` if it has no use for them.
    pub(crate) fn count_for(spec: &Spec) -> Option<FactorCount> {
        match spec.method {
            Method::DoubleSelection | Method::Ols => None,
            Method::DoubleSelectionF => Some(FactorCount::AtMost(CANDIDATE_COMPONENTS)),
            _ => Some(spec.factor_count),
        }
    }
}

/// The orthonormal, weighted form of [`Factors::values`], in which all computing is done.
pub(crate) fn weighted(values: &Matrix, panel: &Panel) -> Matrix {
    let length = (panel.units() as f64).sqrt();
    let entry = |i: usize, k: usize| values[(i, k)] * panel.unit_root_weight[i] / length;
    Matrix::from_fn(values.rows(), values.cols(), entry)
}

/// Undoes [`weighted`], and signs each factor so that its entry of largest size is positive.
fn unweighted(mut vectors: Matrix, panel: &Panel) -> Matrix {
    for factor in vectors.columns_mut() {
        let extreme = factor.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs()));
        scale((panel.units() as f64).sqrt().copysign(extreme.unwrap_or(1.0)), factor);
        factor.iter_mut().zip(&panel.unit_root_weight).for_each(|(f, root)| *f /= root);
    }
    vectors
}
