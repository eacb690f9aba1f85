//! Many leading eigenvectors of one operator, by Lanczos's method with full reorthogonalisation.
//!
//! This is a tridiagonalisation that stops early and can be resumed. In a spectrum of noise it
//! needs a small part of the products that a block method does, but it cannot tell a repeated
//! eigenvalue from a simple one: where there may be any, it gives no answer.

use super::tridiagonal::Tridiagonal;
use crate::error::Result;
use crate::linalg::{norm, product, project_out, scale, Basis, Eigen, Krylov, Matrix};

/// The accepted error of an eigenvector: its residual over the gap to the next eigenvalue.
const TOLERANCE: f64 = 1e-10;
/// Shares of the largest eigenvalue: that of rounding error, and that within which two are tied.
const ROUNDING: f64 = 1e-15;
const TIED: f64 = 1e-11;

pub struct Lanczos {
    /// One vector more than there were steps, until the space is exhausted.
    basis: Matrix,
    diagonal: Vec<f64>,
    off: Vec<f64>,
}

impl Lanczos {
    pub fn new(size: usize) -> Self {
        Self::starting_from(Krylov::noise(size, 1).into_values())
    }

    fn starting_from(mut start: Vec<f64>) -> Self {
        scale(1.0 / norm(&start), &mut start);
        let basis = Matrix::from_slice(start.len(), 1, &start);
        Self { basis, diagonal: Vec::new(), off: Vec::new() }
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
        let mut wanted = 2 * count + 10;
        while wanted <= Self::capacity(count) {
            let steps = self.advance(wanted, &apply)?;
            if steps <= count {
                break;
            }
            let matrix = Tridiagonal::new(&self.diagonal[..steps], &self.off);
            let mut values = matrix.values(count + 1);
            let gaps: Vec<f64> = values.windows(2).map(|pair| pair[0] - pair[1]).collect();
            if gaps.iter().any(|&gap| gap <= TIED * values[0]) {
                break;
            }
            values.truncate(count);
            let ritz = Matrix::from_columns(steps, values.iter().map(|&it| matrix.vector(it)));
            let is_accurate = |(vector, gap): (&[f64], &f64)| {
                let residual = self.off[steps - 1] * vector[steps - 1].abs();
                residual <= (TOLERANCE * gap).max(ROUNDING * values[0])
            };
            if ritz.columns().zip(&gaps).all(is_accurate) {
                let ritz = Basis::of(ritz);
                let vectors = product(self.basis.view().cols(0..steps), ritz.vectors().view());
                let found = Eigen { values, vectors, converged: true };
                return Ok((!misses_one(&found, 10 + steps / 5, apply)?).then_some(found));
            }
            wanted += 4 + wanted / 10;
        }
        Ok(None)
    }

    /// Takes steps until there are `steps` or the space is exhausted, and returns how many count.
    fn advance(
        &mut self,
        steps: usize,
        apply: impl Fn(&[f64]) -> Result<Vec<f64>>,
    ) -> Result<usize> {
        while self.diagonal.len() < steps.min(self.basis.cols()) {
            let step = self.diagonal.len();
            let mut image = apply(self.basis.col(step))?;
            // The last two vectors hold all but rounding error, which the second pass removes.
            let near = project_out(self.basis.columns().skip(step.saturating_sub(1)), &mut image);
            let before = norm(&image);
            let far = project_out(self.basis.columns(), &mut image);
            if norm(&image) < 0.5 * before {
                project_out(self.basis.columns(), &mut image);
            }
            self.diagonal.push(near[near.len() - 1] + far[step]);
            let largest = self.diagonal.iter().copied().fold(0.0, f64::max);
            let left = norm(&image);
            let goes_on = left > ROUNDING * largest && step + 1 < image.len();
            self.off.push(if goes_on { left } else { 0.0 });
            if goes_on {
                scale(1.0 / left, &mut image);
                self.basis.push(&image);
            }
        }
        Ok(steps.min(self.diagonal.len()))
    }
}

/// Whether a search from another start, clear of the vectors found, passes the last eigenvalue.
fn misses_one(
    found: &Eigen,
    steps: usize,
    apply: impl Fn(&[f64]) -> Result<Vec<f64>>,
) -> Result<bool> {
    let cleared = |mut x: Vec<f64>| {
        project_out(found.vectors.columns(), &mut x);
        x
    };
    let start = Krylov::noise(found.vectors.rows(), 2).col(1).to_vec();
    let mut search = Lanczos::starting_from(cleared(start));
    search.advance(steps, |x| apply(x).map(cleared))?;
    let largest = Tridiagonal::new(&search.diagonal, &search.off).values(1)[0];
    Ok(largest > found.values[found.values.len() - 1] + TIED * found.values[0])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn leading(search: &mut Lanczos, spectrum: &[f64], count: usize) -> Option<Eigen> {
        let apply = |x: &[f64]| Ok(x.iter().zip(spectrum).map(|(x, value)| x * value).collect());
        search.leading(count, apply).unwrap()
    }

    fn crowded() -> Vec<f64> {
        (0..600).map(|k| if k == 0 { 1e4 } else { 2.0 - (f64::from(k) / 600.0).sqrt() }).collect()
    }

    #[test]
    fn the_pairs_are_exact_whatever_was_asked_before() {
        let (spectrum, mut search) = (crowded(), Lanczos::new(600));
        let many = leading(&mut search, &spectrum, 40).unwrap();
        assert!((0..40).all(|k| (many.values[k] - spectrum[k]).abs() < 1e-10));
        assert!(many.vectors.columns().all(|vector| norm(&vector[40..]) < 1e-8));
        let fresh = leading(&mut Lanczos::new(600), &spectrum, 5).unwrap();
        assert_eq!(leading(&mut search, &spectrum, 5).unwrap().vectors, fresh.vectors);
    }

    #[test]
    fn repeated_eigenvalues_get_no_answer() {
        for repeated in 1..7 {
            let mut spectrum = crowded();
            spectrum[repeated] = spectrum[repeated - 1];
            assert!(leading(&mut Lanczos::new(600), &spectrum, 9).is_none(), "{repeated}");
        }
    }
}
