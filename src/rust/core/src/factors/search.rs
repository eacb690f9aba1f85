//! Many leading eigenvectors of one operator, by Lanczos's iteration from a single vector.
//!
//! Where the eigenvalues lie close together, as the guard's do, it needs far fewer products than an
//! iteration from a block of vectors, and it can be resumed. But it cannot tell a repeated
//! eigenvalue from a simple one, so it gives no answer where there may be one.

use crate::error::Result;
use crate::linalg::{norm, project_out, Basis, Eigen, Krylov, Lanczos, Matrix};

/// The accepted error of an eigenvector: its residual over the gap to the next eigenvalue.
const TOLERANCE: f64 = 1e-10;
/// Shares of the largest eigenvalue: that of rounding error, and that within which two are tied.
const ROUNDING: f64 = 1e-15;
const TIED: f64 = 1e-11;

pub struct EigenSearch(Lanczos);

impl EigenSearch {
    pub fn new(size: usize) -> Self {
        Self(Lanczos::new(&Basis::of(Krylov::noise(size, 1))))
    }

    /// The most steps that a search for `count` eigenvectors takes.
    pub fn capacity(count: usize) -> usize {
        12 * count + 400
    }

    /// The first `count` pairs. They come from the first steps that suffice, and so do not depend
    /// on how far earlier calls went.
    pub fn leading(
        &mut self,
        count: usize,
        apply: impl Fn(&[f64]) -> Result<Vec<f64>>,
    ) -> Result<Option<Eigen>> {
        let (Self(lanczos), mut wanted) = (self, 3 * count + 20);
        while wanted <= Self::capacity(count) {
            let steps = lanczos.advance(wanted, &apply)?;
            let ritz = lanczos.ritz(steps);
            let gaps = || ritz.values.windows(2).take(count).map(|pair| pair[0] - pair[1]);
            if steps <= count || gaps().any(|gap| gap <= TIED * ritz.values[0]) {
                break;
            }
            let found = ritz.leading(count);
            let shortfalls = found.vectors.columns().zip(gaps()).map(|(vector, gap)| {
                norm(&lanczos.residual(vector)) / (TOLERANCE * gap).max(ROUNDING * ritz.values[0])
            });
            let shortfall = shortfalls.fold(0.0, f64::max);
            if shortfall <= 1.0 {
                let found = Eigen { vectors: lanczos.vectors(&found.vectors), ..found };
                return Ok((!misses_one(&found, 10 + steps / 5, apply)?).then_some(found));
            }
            // A step seldom takes more than a factor of e off the residuals.
            wanted += (4 + wanted / 10).max(shortfall.ln() as usize);
        }
        Ok(None)
    }
}

/// Whether a search from another start, orthogonal to the vectors found, finds an eigenvalue above
/// the last of theirs.
fn misses_one(
    found: &Eigen,
    steps: usize,
    apply: impl Fn(&[f64]) -> Result<Vec<f64>>,
) -> Result<bool> {
    let cleared = |mut x: Vec<f64>| {
        project_out(found.vectors.columns(), &mut x);
        x
    };
    let start = cleared(Krylov::noise(found.vectors.rows(), 2).col(1).to_vec());
    let mut search = Lanczos::new(&Basis::of(Matrix::from_slice(start.len(), 1, &start)));
    let steps = search.advance(steps, |x| apply(x).map(cleared))?;
    let bar = found.values[found.values.len() - 1] + TIED * found.values[0];
    Ok(search.ritz(steps).values.iter().any(|&value| value > bar))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn leading(search: &mut EigenSearch, spectrum: &[f64], count: usize) -> Option<Eigen> {
        let apply = |x: &[f64]| Ok(x.iter().zip(spectrum).map(|(x, value)| x * value).collect());
        search.leading(count, apply).unwrap()
    }

    fn crowded() -> Vec<f64> {
        (0..600).map(|k| if k == 0 { 1e4 } else { 2.0 - (f64::from(k) / 600.0).sqrt() }).collect()
    }

    #[test]
    fn the_pairs_are_exact_whatever_was_asked_before() {
        let (spectrum, mut search) = (crowded(), EigenSearch::new(600));
        let many = leading(&mut search, &spectrum, 40).unwrap();
        assert!((0..40).all(|k| (many.values[k] - spectrum[k]).abs() < 1e-10));
        assert!(many.vectors.columns().all(|vector| norm(&vector[40..]) < 1e-8));
        let fresh = leading(&mut EigenSearch::new(600), &spectrum, 5).unwrap();
        assert_eq!(leading(&mut search, &spectrum, 5).unwrap().vectors, fresh.vectors);
    }

    #[test]
    fn repeated_eigenvalues_get_no_answer() {
        for repeated in 1..7 {
            let mut spectrum = crowded();
            spectrum[repeated] = spectrum[repeated - 1];
            assert!(leading(&mut EigenSearch::new(600), &spectrum, 9).is_none(), "{repeated}");
        }
    }
}
