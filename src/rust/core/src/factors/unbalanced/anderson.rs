//! Anderson's acceleration of a fixed-point iteration.

use crate::linalg::{add_combination, add_multiple, norm, Basis, Matrix};
use std::collections::VecDeque;

const REMEMBERED: usize = 20;

/// The latest images, each with its change from the point that was mapped.
#[derive(Default)]
pub struct Anderson(VecDeque<(Matrix, Matrix)>);

impl Anderson {
    /// The point to map next, given the `change` that mapping `point` made: the mixture of the
    /// latest images whose changes cancel best.
    pub fn next(&mut self, mut point: Matrix, change: Matrix) -> Matrix {
        add_multiple(1.0, change.values(), point.values_mut());
        // A change that doubles shows that the earlier ones describe another region.
        if self.0.front().is_some_and(|last| norm(change.values()) > 2.0 * norm(last.1.values())) {
            self.0.clear();
        }
        let differences = self.0.iter().map(|(_, earlier)| {
            change.values().iter().zip(earlier.values()).map(|(a, b)| a - b).collect::<Vec<f64>>()
        });
        let differences = Basis::of(Matrix::from_columns(change.values().len(), differences));
        let weights = differences.regress(&mut change.values().to_vec());
        let mut mixture = Matrix::zeros(point.rows(), point.cols());
        let own = (point.values(), 1.0 - weights.iter().sum::<f64>());
        let earlier = self.0.iter().map(|it| it.0.values()).zip(weights);
        add_combination(earlier.chain([own]), mixture.values_mut());
        self.0.truncate(REMEMBERED - 1);
        self.0.push_front((point, change));
        mixture
    }
}
