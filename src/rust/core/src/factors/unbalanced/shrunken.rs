//! The shrunken fit, which exists where the least-squares one does not.
//!
//! Its factors are the leading components of the array whose missing rows hold the effects plus the
//! rank-K fit, each component times 1 − μ\[K+1\]/μ\[k\]. In a balanced panel they are the
//! ordinary principal components.

use super::anderson::Anderson;
use super::axes::{components_of, Axes};
use super::filled::Filled;
use super::observed::{inner, Observed};
use crate::error::Result;
use crate::factors::count::NEGLIGIBLE;
use crate::linalg::{add_multiple, norm, product, scale, Eigen, Matrix};
use nalgebra::DMatrix;

/// Rough factors are ready when a step changes the filling operator by less than this.
const ROUGH: f64 = 0.03;
/// Exact ones, when it changes their [`ShrunkenFactors::root`] by less than this share.
const SETTLED: f64 = 1e-9;
const MAX_ROUGH_STEPS: usize = 50;
const MAX_STEPS: usize = 5000;

/// A rough fit of `count` factors, from more components than that of the zero-filled array.
pub fn shrink_roughly(observed: &Observed, count: usize, start: Eigen) -> Result<Axes> {
    let mut shrinkage = ShrunkenFactors::new(&start, count);
    let mut axes = Axes { eigen: start, total: 0.0 };
    for _ in 0..MAX_ROUGH_STEPS {
        axes = Axes::near(&shrinkage.fill(observed)?, &axes.eigen.vectors, 1)?;
        let previous = std::mem::replace(&mut shrinkage, ShrunkenFactors::new(&axes.eigen, count));
        if shrinkage.distance(&previous) < ROUGH {
            break;
        }
    }
    Ok(axes)
}

/// The fixed point itself: `count` components and the next.
pub fn shrink(observed: &Observed, count: usize, start: Eigen) -> Result<Eigen> {
    let mut eigen = shrink_roughly(observed, count, start)?.eigen;
    let mut root = ShrunkenFactors::new(&eigen, count).root();
    let mut anderson = Anderson::default();
    for _ in 0..MAX_STEPS {
        eigen = Axes::exact(&ShrunkenFactors::from_root(&root).fill(observed)?, count + 1)?.eigen;
        let next = ShrunkenFactors::new(&eigen, count).root();
        let mut change = aligned(&next, &root);
        add_multiple(-1.0, root.values(), change.values_mut());
        if norm(change.values()) <= SETTLED * norm(next.values()) {
            return Ok(eigen);
        }
        root = anderson.next(root, change);
    }
    Ok(Eigen { converged: false, ..eigen })
}

/// The components that fill the missing rows, and how far each exceeds the noise: μ\[k\]/μ\[K+1\] −
/// 1.
struct ShrunkenFactors {
    factors: Matrix,
    excess: Vec<f64>,
}

impl ShrunkenFactors {
    fn new(eigen: &Eigen, count: usize) -> Self {
        let floor = NEGLIGIBLE * eigen.values[0];
        let noise = eigen.values.get(count).map_or(floor, |value| value.max(floor));
        let excess =
            |k: usize| eigen.values.get(k).map_or(0.0, |value| (value / noise - 1.0).max(0.0));
        let entry = |i, k| if k < eigen.values.len() { eigen.vectors[(i, k)] } else { 0.0 };
        let factors = Matrix::from_fn(eigen.vectors.rows(), count, entry);
        Self { factors, excess: (0..count).map(excess).collect() }
    }

    /// The factors times the roots of their excesses. Every matrix is the root of some shrinkage,
    /// so roots can be extrapolated.
    fn root(&self) -> Matrix {
        let mut root = self.factors.clone();
        root.columns_mut().zip(&self.excess).for_each(|(x, excess)| scale(excess.sqrt(), x));
        root
    }

    fn from_root(root: &Matrix) -> Self {
        let Eigen { values, vectors, .. } = components_of(root);
        Self { factors: vectors, excess: values }
    }

    fn fill<'a>(&self, observed: &'a Observed) -> Result<Filled<'a>> {
        let kept = self.excess.iter().take_while(|&&excess| excess > NEGLIGIBLE);
        let ridge: Vec<f64> = kept.map(|excess| 1.0 / excess).collect();
        Filled::new(observed, &self.factors.select(0..ridge.len()), &ridge)
    }

    /// The Frobenius distance between the two operators that map the array to its shrunken fit.
    fn distance(&self, other: &Self) -> f64 {
        let product = |a: &Self, b: &Self| {
            let cosines = inner(&a.factors, &b.factors);
            let weight = |it: &Self, k: usize| it.excess[k] / (1.0 + it.excess[k]);
            let term = |j, k| weight(a, j) * weight(b, k) * cosines[(j, k)].powi(2);
            norm(Matrix::from_fn(cosines.rows(), cosines.cols(), |j, k| term(j, k).sqrt()).values())
                .powi(2)
        };
        (product(self, self) + product(other, other) - 2.0 * product(self, other)).max(0.0).sqrt()
    }
}

/// The rotation of `root` that lies nearest to `target`.
fn aligned(root: &Matrix, target: &Matrix) -> Matrix {
    let size = root.cols();
    let products = DMatrix::from_column_slice(size, size, inner(root, target).values());
    let rotation = products
        .try_svd(true, true, f64::EPSILON, 1000 * size)
        .and_then(|it| Some(it.u? * it.v_t?));
    let rotation = rotation.unwrap_or_else(|| DMatrix::identity(size, size));
    product(root.view(), Matrix::from_slice(size, size, rotation.as_slice()).view())
}
