//! Extracts the factors of a batch of replicates without building their controls.
//!
//! They are the leading left singular vectors of the n × pT array of X*_t = F L_t + W Û_t, sought
//! on its shorter side. Either way one product with a fixed matrix advances the eigensolvers of a
//! whole batch. In a gap Û is zero, so there X* holds the fit's own prediction F L_t.

mod series;
mod units;

use super::world::World;
use crate::error::Result;
use crate::factors::UnitArray;
use crate::job::Watch;
use crate::linalg::{add_multiple, Basis, Eigen, Krylov, Matrix};
pub use series::series_start;
use series::SeriesSide;
use units::UnitSide;

/// How much noise is added to the fit's vectors to start a search. A large multiplier can make one
/// unit a leading eigenvector, and a search that starts exactly orthogonal to that one would never
/// find it.
const STIR: f64 = 1e-3;

pub enum Extractor<'a> {
    NoFactors,
    Units(UnitSide<'a>),
    Series(SeriesSide<'a>),
}

impl<'a> Extractor<'a> {
    pub fn new(world: &'a World<'a>, watch: &Watch) -> Result<Self> {
        Ok(if world.factors.cols() == 0 {
            Self::NoFactors
        } else if UnitArray::new(world.panel, &world.candidates).has_small_gram() {
            Self::Units(UnitSide::new(world, watch)?)
        } else {
            Self::Series(SeriesSide::new(world))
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
fn stirred(mut vectors: Matrix) -> Basis {
    let noise = Krylov::noise(vectors.rows(), vectors.cols());
    add_multiple(STIR, noise.values(), vectors.values_mut());
    Basis::of(vectors)
}

/// Runs a search for each replicate. `apply` takes the vectors of all that are still going, and the
/// multipliers that go with each vector.
fn search_together(
    start: Krylov,
    multipliers: &[Vec<f64>],
    apply: impl Fn(&Matrix, &[&[f64]]) -> Result<Matrix>,
) -> Result<Vec<Eigen>> {
    let mut found = vec![None; multipliers.len()];
    let mut searches: Vec<_> = (0..found.len()).map(|b| (b, start.clone())).collect();
    while !searches.is_empty() {
        let waiting = searches.iter().flat_map(|(b, search)| search.block().map(move |v| (*b, v)));
        let (owners, vectors): (Vec<&[f64]>, Vec<&[f64]>) =
            waiting.map(|(b, vector)| (&multipliers[b][..], vector)).unzip();
        let mut images = apply(&Matrix::from_columns(vectors[0].len(), vectors), &owners)?;
        let mut images = images.columns_mut();
        searches.retain_mut(|(b, search)| {
            found[*b] = search.absorb(&mut images);
            found[*b].is_none()
        });
    }
    Ok(found.into_iter().flatten().collect())
}
