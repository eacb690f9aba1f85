//! The eigenvalues of a dense symmetric matrix, and as many of its eigenvectors as are wanted.

use super::tridiagonal::{Rotation, Tridiagonal};
use super::{add_combination, dots, pieces, plus_product, vectorised, Matrix, Quad};
use crate::error::Result;
use crate::job::{memory, Watch};
use std::ops::Range;

/// Eigenvalues in decreasing order, and their vectors.
#[derive(Clone, Debug)]
pub struct Eigen {
    pub values: Vec<f64>,
    pub vectors: Matrix,
    pub converged: bool,
}

impl Eigen {
    /// All the pairs of a small matrix, from its lower triangle.
    pub fn of(matrix: &Matrix) -> Self {
        Diagonalised::of(matrix).leading(matrix.rows())
    }

    /// f(A)·x, where f acts on the eigenvalues.
    pub fn apply(&self, f: impl Fn(f64) -> f64, x: &[f64]) -> Vec<f64> {
        let along = dots(self.vectors.columns(), x).into_iter().zip(&self.values);
        let mut out = vec![0.0; x.len()];
        add_combination(self.vectors.columns().zip(along.map(|(x, &v)| x * f(v))), &mut out);
        out
    }

    /// The first `count` pairs.
    pub fn leading(mut self, count: usize) -> Self {
        self.values.truncate(count);
        Self { vectors: self.vectors.select(0..self.values.len()), ..self }
    }
}

/// All the eigenvalues of a matrix of any size, in decreasing order, from its lower triangle.
pub fn eigenvalues(symmetric: Matrix, watch: &Watch) -> Result<Vec<f64>> {
    let (mut values, _) = Tridiagonal::reduce(&symmetric, watch, |_| ())?.diagonalise(|_| ());
    values.sort_by(|a, b| b.total_cmp(a));
    Ok(values)
}

/// A matrix's eigenvalues, and the steps that found them. Retracing these gives an eigenvector at
/// the cost of a few products.
pub struct Diagonalised {
    /// In decreasing order.
    pub values: Vec<f64>,
    /// Where each value lay on the diagonal.
    places: Vec<usize>,
    /// The vectors of the reflections, end to end, and the length of each.
    reflections: (Vec<f64>, Vec<usize>),
    rotations: Vec<Rotation>,
    converged: bool,
}

impl Diagonalised {
    pub fn of(matrix: &Matrix) -> Self {
        let size = matrix.rows();
        let (mut reflections, mut rotations) = ((Vec::new(), Vec::with_capacity(size)), Vec::new());
        memory::reserve(&mut reflections.0, size * size / 2);
        memory::reserve(&mut rotations, size * (size + size / 4));
        let reduced = Tridiagonal::reduce(matrix, &Watch::default(), |u| {
            reflections.0.extend_from_slice(u);
            reflections.1.push(u.len());
        });
        let reduced = reduced.expect("nobody else can stop the watch");
        let (diagonal, converged) = reduced.diagonalise(|rotation| rotations.push(rotation));
        let mut places: Vec<usize> = (0..size).collect();
        places.sort_by(|&a, &b| diagonal[b].total_cmp(&diagonal[a]));
        let values = places.iter().map(|&k| diagonal[k]).collect();
        Self { values, places, reflections, rotations, converged }
    }

    /// The first `count` pairs.
    pub fn leading(&self, count: usize) -> Eigen {
        let (size, count) = (self.values.len(), count.min(self.values.len()));
        let mut vectors = Matrix::zeros(size, count);
        for some in pieces(count, 16) {
            match some.len().div_ceil(4) {
                1 => self.retrace::<1>(some, &mut vectors),
                2 => self.retrace::<2>(some, &mut vectors),
                3 => self.retrace::<3>(some, &mut vectors),
                _ => self.retrace::<4>(some, &mut vectors),
            }
        }
        Eigen { values: self.values[..count].to_vec(), vectors, converged: self.converged }
    }

    /// Finds `some` of the vectors, side by side in the lanes of so many `QUADS`.
    fn retrace<const QUADS: usize>(&self, some: Range<usize>, vectors: &mut Matrix) {
        let mut rows: Vec<[Quad; QUADS]> = vec![[[0.0; 4]; QUADS]; self.values.len()];
        self.places[some.clone()]
            .iter()
            .enumerate()
            .for_each(|(k, &i)| rows[i][k / 4][k % 4] = 1.0);
        vectorised(
            #[inline(always)]
            || {
                for &Rotation { first, cos, sin } in self.rotations.iter().rev() {
                    let (x, y) = (rows[first], rows[first + 1]);
                    for q in 0..QUADS {
                        let own = |x: Quad| [cos * x[0], cos * x[1], cos * x[2], cos * x[3]];
                        rows[first][q] = plus_product(own(x[q]), y[q], [sin; 4]);
                        rows[first + 1][q] = plus_product(own(y[q]), x[q], [-sin; 4]);
                    }
                }
                let mut earlier = &self.reflections.0[..];
                for &length in self.reflections.1.iter().rev() {
                    let (rows, u) = (&mut rows[self.values.len() - length..], earlier);
                    let (u, mut along) = (&u[u.len() - length..], [[0.0; 4]; QUADS]);
                    earlier = &earlier[..earlier.len() - length];
                    for (row, &u) in rows.iter().zip(u) {
                        (0..QUADS).for_each(|q| along[q] = plus_product(along[q], row[q], [u; 4]));
                    }
                    for (row, &u) in rows.iter_mut().zip(u) {
                        (0..QUADS).for_each(|q| row[q] = plus_product(row[q], along[q], [-u; 4]));
                    }
                }
            },
        );
        for (k, j) in some.enumerate() {
            vectors.col_mut(j).iter_mut().zip(&rows).for_each(|(x, row)| *x = row[k / 4][k % 4]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{add_multiple, norm, product};

    fn worst_residual(matrix: &Matrix) -> f64 {
        let eigen = Eigen::of(matrix);
        let mut image = product(matrix.view(), eigen.vectors.view());
        for (k, value) in eigen.values.iter().enumerate() {
            add_multiple(-value, eigen.vectors.col(k), image.col_mut(k));
        }
        norm(image.values())
    }

    #[test]
    fn eigenvectors_keep_their_digits_when_the_coupling_is_tiny() {
        for coupling in [1e-3, 1e-6, 1e-9, 1e-12, 1e-15, 0.0] {
            let matrix = Matrix::from_slice(2, 2, &[0.3, coupling, coupling, 0.7]);
            assert!(worst_residual(&matrix) < 1e-15, "{coupling}");
        }
    }

    #[test]
    fn a_singular_matrix_is_decomposed() {
        let x = Matrix::from_fn(40, 7, |i, j| ((i * i + 5 * i * j) as f64).cos());
        assert!(worst_residual(&product(x.view(), x.view().t())) < 1e-12);
    }

    #[test]
    fn the_values_alone_are_those_of_a_known_spectrum() {
        let watch = Watch::default();
        for size in [0, 1, 2, 3, 17, 130] {
            // The inverse of min(i, j) is a second difference, whose eigenvalues are known.
            let matrix = Matrix::from_fn(size, size, |i, j| 1e-200 * (1 + i.min(j)) as f64);
            let values = eigenvalues(matrix, &watch).unwrap();
            assert_eq!(values.len(), size);
            for (k, value) in values.iter().enumerate() {
                let angle = std::f64::consts::PI * (2 * k + 1) as f64 / (4 * size + 2) as f64;
                assert!((value * 4e200 * angle.sin().powi(2) - 1.0).abs() < 1e-10, "{size} {k}");
            }
        }
        watch.stop();
        assert!(eigenvalues(Matrix::zeros(3, 3), &watch).is_err());
    }

    #[test]
    fn blocks_that_need_no_reflection_are_passed_over() {
        let block = |i: usize| [0, 0, 0, 0, 1, 2, 2, 3, 3, 3, 3, 3][i];
        let entry = |i, j| f64::from(block(i) == block(j)) * ((i * j + i + j) as f64).cos();
        assert!(worst_residual(&Matrix::from_fn(12, 12, entry)) < 1e-14);
        assert_eq!(Eigen::of(&Matrix::zeros(4, 4)).values, [0.0; 4]);
    }
}
