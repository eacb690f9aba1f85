//! Two kinds of normal equations that a pivoted Cholesky factor solves.

use super::{
    add_combination, add_multiple, dots, gram, multiply_add, multiply_by, product, scale, Cholesky,
    Matrix,
};
use crate::error::Result;
use crate::job::Watch;

/// Normal equations scaled to a diagonal of ones, so that no variable's units decide whether it is
/// redundant.
pub struct ScaledCholesky {
    /// The inverse root of each diagonal entry.
    pub scales: Vec<f64>,
    pub factor: Cholesky,
}

impl ScaledCholesky {
    /// A variable is redundant if the others leave no more than the share `floor` of its squares.
    pub fn new(mut system: Matrix, floor: f64, watch: &Watch) -> Result<Self> {
        let scales = Vec::from_iter((0..system.rows()).map(|k| system[(k, k)].sqrt().recip()));
        for (column, &own) in system.columns_mut().zip(&scales) {
            multiply_by(&scales, column);
            scale(own, column);
        }
        Ok(Self { factor: Cholesky::in_place(system, floor, watch)?, scales })
    }

    pub fn rank(&self) -> usize {
        self.factor.rank()
    }

    /// Overwrites the right-hand sides, which lie end to end in `x`, with their solutions.
    pub fn solve(&self, x: &mut [f64]) {
        let size = self.scales.len().max(1);
        x.chunks_exact_mut(size).for_each(|x| multiply_by(&self.scales, x));
        self.factor.solve(x);
        x.chunks_exact_mut(size).for_each(|x| multiply_by(&self.scales, x));
    }
}

/// A generalised inverse of I − E'E, for an E with fewer rows than columns. By Woodbury's identity
/// it is I + E'(I − EE')⁺E, which takes a smaller factor.
pub struct Woodbury {
    pub overlap: Matrix,
    pub factor: Cholesky,
}

impl Woodbury {
    /// For E = `overlap`. Pivots up to `floor` count as zero.
    pub fn new(overlap: Matrix, floor: f64, watch: &Watch) -> Result<Self> {
        let mut system = gram(overlap.view(), watch)?;
        scale(-1.0, system.values_mut());
        (0..system.rows()).for_each(|k| system[(k, k)] += 1.0);
        Ok(Self { overlap, factor: Cholesky::in_place(system, floor, watch)? })
    }

    /// Multiplies each column by the inverse.
    pub fn solve(&self, right: &mut Matrix) {
        if right.cols() == 1 {
            // A matrix product would spend most of its time on copying E.
            let mut inner = vec![0.0; self.overlap.rows()];
            add_combination(self.overlap.columns().zip(right.values().iter().copied()), &mut inner);
            self.factor.solve(&mut inner);
            return add_multiple(1.0, &dots(self.overlap.columns(), &inner), right.values_mut());
        }
        let mut inner = product(self.overlap.view(), right.view());
        self.factor.solve(inner.values_mut());
        multiply_add(1.0, self.overlap.view().t(), inner.view(), right);
    }
}
