//! The factors F* of each replicate in a batch, found without building its controls.
//!
//! They are the leading left singular vectors of the n × pT array of X*_t = F L_t + W Û_t, which
//! come from the smaller of its two Gram matrices. Either way, one product with a fixed matrix
//! advances the eigensolvers of a whole batch. In a missing row Û is zero, so there X* holds the
//! fit's own prediction F L_t.

mod series;
mod units;

use super::dgp::BootstrapDgp;
use crate::error::Result;
use crate::factors::UnitArray;
use crate::job::Watch;
use crate::linalg::{add_multiple, Basis, Eigen, Krylov, Matrix};
use series::SeriesSide;
use units::UnitSide;

/// How much noise is added to the fit's vectors to start a search. A large multiplier can make one
/// unit a leading eigenvector, and a search that starts exactly orthogonal to that one would never
/// find it.
const PERTURBATION: f64 = 1e-3;

pub enum FactorExtractor<'a> {
    NoFactors,
    Units(UnitSide<'a>),
    Series(SeriesSide<'a>),
}

impl<'a> FactorExtractor<'a> {
    pub fn new(dgp: &'a BootstrapDgp<'a>, watch: &Watch) -> Result<Self> {
        Ok(if dgp.factors.cols() == 0 {
            Self::NoFactors
        } else if UnitArray::new(dgp.panel, dgp.factor_model().0).has_small_gram() {
            Self::Units(UnitSide::new(dgp, watch)?)
        } else {
            Self::Series(SeriesSide::new(dgp))
        })
    }

    /// F* for each replicate, given each one's first multiplier by unit. Only their span matters.
    pub fn extract(&self, multipliers: &[Vec<f64>], watch: &Watch) -> Result<Vec<Eigen>> {
        let none = |w: &Vec<f64>| Eigen {
            values: Vec::new(),
            vectors: Matrix::zeros(w.len(), 0),
            converged: true,
        };
        match self {
            Self::NoFactors => Ok(multipliers.iter().map(none).collect()),
            Self::Units(side) => side.extract(multipliers, watch),
            Self::Series(side) => side.extract(multipliers, watch),
        }
    }
}

/// A start near these orthonormal vectors.
fn perturbed(mut vectors: Matrix) -> Basis {
    let noise = Krylov::noise(vectors.rows(), vectors.cols());
    add_multiple(PERTURBATION, noise.values(), vectors.values_mut());
    Basis::of(vectors)
}

/// The leading eigenvectors of each replicate's matrix. `apply` multiplies vectors by those matrices:
/// it takes the vectors of all searches that have not converged, and each vector's replicate.
pub fn search_together<R>(
    start: Krylov,
    replicates: &[R],
    apply: impl Fn(&Matrix, &[&R]) -> Result<Matrix>,
) -> Result<Vec<Eigen>> {
    let mut found = vec![None; replicates.len()];
    let mut searches: Vec<_> = (0..found.len()).map(|b| (b, start.clone())).collect();
    while !searches.is_empty() {
        let waiting = searches.iter().flat_map(|(b, search)| search.block().map(move |v| (*b, v)));
        let (owners, vectors): (Vec<&R>, Vec<&[f64]>) =
            waiting.map(|(b, vector)| (&replicates[b], vector)).unzip();
        let mut images = apply(&Matrix::from_columns(vectors[0].len(), vectors), &owners)?;
        let mut images = images.columns_mut();
        searches.retain_mut(|(b, search)| {
            found[*b] = search.absorb(&mut images);
            found[*b].is_none()
        });
    }
    Ok(found.into_iter().flatten().collect())
}
