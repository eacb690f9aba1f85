//! Solves a sparse system by conjugate gradients, preconditioned by symmetric Gauss–Seidel.
//!
//! Scaled to a unit diagonal the matrix is I + L + L', and the iteration runs on
//! A = (I + L)⁻¹(I + L + L')(I + L')⁻¹. By Eisenstat's identity a product with A costs only the two
//! triangular solves. Rounding errors would grow along A's null space, so that is found first, and
//! removed in every step.

use super::elimination::Graph;
use super::{plus, LANES};
use crate::error::{Error, Result};
use crate::job::Watch;
use crate::linalg::conjugate::{lanes, products, ConjugateGradients};
use crate::linalg::{dot, norm, scale, vectorised, Matrix};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::array::from_fn;

/// The residual at which to stop, as a share of the right-hand side.
const PRECISION: f64 = 1e-13;
/// The same for a probe of the null space, for each row of the whole system.
const PROBE_PRECISION: f64 = 1e-11;
/// What is left of a probe is a null vector if it is longer than the first of these, and A shrinks
/// it by the second.
const NULL: (f64, f64) = (1e-3, 1e-9);

/// One side of the diagonal, row by row.
struct Triangle {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

pub struct IterativeSolver {
    /// Each row's place in the whole system, and the inverse root of its diagonal entry.
    places: Vec<(usize, f64)>,
    lower: Triangle,
    upper: Triangle,
    /// An orthonormal basis of A's null space.
    null: Matrix,
}

impl Triangle {
    /// Solves row `i` of (I + this)·x = right, where `x` holds the rows that it depends on.
    #[inline(always)]
    fn solve_row<const W: usize>(&self, i: usize, right: [f64; W], x: &[[f64; W]]) -> [f64; W] {
        let (row, mut sum) = (self.starts[i]..self.starts[i + 1], right);
        for (&j, value) in self.columns[row.clone()].iter().zip(&self.values[row]) {
            sum = plus(sum, -value, x[j as usize]);
        }
        sum
    }
}

impl IterativeSolver {
    /// For the rows that are left of the `graph`.
    pub fn new(graph: &Graph) -> Self {
        let left = (0..graph.rows.len()).filter(|&i| graph.is_left[i]);
        let places = Vec::from_iter(left.map(|i| (i, 1.0 / graph.diagonal[i].sqrt())));
        let mut numbers = vec![0; graph.rows.len()];
        places.iter().enumerate().for_each(|(k, place)| numbers[place.0] = k);
        let triangle = |is_lower: bool| {
            let mut side = Triangle { starts: vec![0], columns: Vec::new(), values: Vec::new() };
            for &(i, scale) in &places {
                for (&j, value) in graph.rows[i].iter().filter(|it| (*it.0 < i) == is_lower) {
                    side.columns.push(numbers[j] as u32);
                    side.values.push(value * (scale * places[numbers[j]].1));
                }
                side.starts.push(side.values.len());
            }
            side
        };
        let (lower, upper, null) =
            (triangle(true), triangle(false), Matrix::zeros(places.len(), 0));
        Self { places, lower, upper, null }
    }

    pub fn nullity(&self) -> usize {
        self.null.cols()
    }

    /// Finds the null vectors. Solving Ax = Av recovers all of a random v but its
    /// part in the null space, and the search ends when half of a batch of probes show nothing new.
    pub fn find_null_space(
        &mut self,
        whole_size: usize,
        steps: usize,
        watch: &Watch,
    ) -> Result<()> {
        let (size, rng) = (self.places.len(), &mut ChaCha8Rng::seed_from_u64(0));
        let enough = [PROBE_PRECISION.powi(2) * whole_size as f64; LANES];
        let mut work = lanes(size);
        loop {
            let (mut probes, mut x, known) = (lanes::<LANES>(size), lanes(size), self.nullity());
            probes.iter_mut().for_each(|v| *v = from_fn(|_| rng.random_range(-1.0..1.0)));
            self.deflate(&mut probes);
            self.multiply(&probes, &mut work, &mut x);
            self.iterate(&mut x, enough, steps, watch)?;
            for k in 0..LANES {
                self.offer(probes.iter().zip(&x).map(|(v, x)| [v[k] - x[k]]).collect());
            }
            if self.nullity() - known <= LANES / 2 {
                return Ok(());
            }
        }
    }

    /// Keeps what is left of a random vector if it is a new null vector.
    fn offer(&mut self, mut vector: Vec<[f64; 1]>) {
        (0..2).for_each(|_| self.deflate(&mut vector));
        let (mut work, mut image) = (lanes(vector.len()), lanes(vector.len()));
        self.multiply(&vector, &mut work, &mut image);
        let (vector, image) = (vector.as_flattened_mut(), image.as_flattened());
        let length = norm(vector);
        if length > NULL.0 && dot(vector, image) < NULL.1 * length * length {
            scale(1.0 / length, vector);
            self.null.push(vector);
        }
    }

    /// Replaces right-hand sides by solutions, in this system's rows of the `whole`.
    pub fn solve<const W: usize>(
        &self,
        whole: &mut [[f64; W]],
        steps: usize,
        watch: &Watch,
    ) -> Result<()> {
        let mut x = lanes(self.places.len());
        for (i, &(place, scale)) in self.places.iter().enumerate() {
            x[i] = self.lower.solve_row(i, whole[place].map(|x| x * scale), &x);
        }
        // The right-hand sides are scaled, so that no square overflows or vanishes.
        let larger = |size: [f64; W], x: &[f64; W]| from_fn(|k| size[k].max(x[k].abs()));
        let size = x.iter().fold([f64::MIN_POSITIVE; W], larger);
        x.iter_mut().for_each(|x| *x = from_fn(|k| x[k] / size[k]));
        let enough = products(&x, &x).map(|squares| PRECISION.powi(2) * squares);
        self.deflate(&mut x);
        self.iterate(&mut x, enough, steps, watch)?;
        for (i, &(place, scale)) in self.places.iter().enumerate().rev() {
            x[i] = self.upper.solve_row(i, x[i], &x);
            whole[place] = from_fn(|k| x[i][k] * scale * size[k]);
        }
        Ok(())
    }

    /// Solves A·x = `x`, each lane until its squared residual is small `enough`.
    fn iterate<const W: usize>(
        &self,
        x: &mut Vec<[f64; W]>,
        enough: [f64; W],
        steps: usize,
        watch: &Watch,
    ) -> Result<()> {
        let (mut search, mut work) =
            (ConjugateGradients::new(std::mem::take(x)), lanes(self.places.len()));
        for _ in 0..steps {
            watch.check()?;
            if search.step(enough, f64::MIN, |p, out| self.multiply(p, &mut work, out)).is_none() {
                let squares = products(&search.residual, &search.residual);
                *x = search.solution;
                return (0..W)
                    .all(|k| squares[k] <= enough[k])
                    .then_some(())
                    .ok_or(Error::Unconverged);
            }
            self.deflate(&mut search.residual);
        }
        Err(Error::Unconverged)
    }

    /// A·p = t + (I + L)⁻¹(p − t), where t = (I + L')⁻¹p.
    fn multiply<const W: usize>(
        &self,
        p: &[[f64; W]],
        work: &mut [[f64; W]],
        out: &mut [[f64; W]],
    ) {
        vectorised(
            #[inline(always)]
            || {
                for i in (0..p.len()).rev() {
                    out[i] = self.upper.solve_row(i, p[i], out);
                }
                for i in 0..p.len() {
                    work[i] = self.lower.solve_row(i, plus(p[i], -1.0, out[i]), work);
                    out[i] = plus(out[i], 1.0, work[i]);
                }
            },
        );
    }

    /// Removes the null space from `x`.
    fn deflate<const W: usize>(&self, x: &mut [[f64; W]]) {
        for vector in self.null.columns() {
            let along = x.iter().zip(vector).fold([0.0; W], |sum, (x, v)| plus(sum, *v, *x));
            x.iter_mut().zip(vector).for_each(|(x, v)| *x = plus(*x, -v, along));
        }
    }
}
