//! The directions in which the descent is slow, and how far to lengthen its steps there.
//!
//! Turning a factor of eigenvalue μ towards a component of the residuals of eigenvalue λ costs
//! μ − λ, where the alternating step expects μ. Among noise the two nearly agree. With gaps that
//! holds to a few percent, once each unit is scaled by the share of its periods that are observed.

use super::filled::Filled;
use super::observed::{inner, Observed};
use crate::error::Result;
use crate::factors::components::leading_of;
use crate::factors::search::Search;
use crate::linalg::{multiply_by, product, scale, Eigen, Matrix};

/// How many components are taken.
const COUNT: usize = 64;
/// The share of μ by which μ − λ may be off.
const DOUBT: f64 = 0.015;

/// The residuals' leading components.
pub struct Rivals(Eigen);

impl Rivals {
    pub fn new(cells: &Observed, factors: &Matrix) -> Result<Self> {
        let free = cells.periods.len() - cells.common_paths.rank();
        let mut scales = vec![0.0; cells.units()];
        for pattern in &cells.own.patterns {
            let own = pattern.periods.len() - pattern.effects.cols();
            let scale = if own > 0 { (free as f64 / own as f64).sqrt() } else { 0.0 };
            pattern.units.iter().for_each(|&i| scales[i] = scale);
        }
        let mut gram = Filled::residuals(cells, factors)?.gram()?;
        for (column, own) in gram.columns_mut().zip(&scales) {
            multiply_by(&scales, column);
            scale(own / cells.coverage(), column);
        }
        let count = COUNT.min(cells.units());
        let mut eigen = leading_of(&gram, count, &mut Search::new(cells.units()), cells.watch)?;
        eigen.vectors.columns_mut().for_each(|vector| multiply_by(&scales, vector));
        Ok(Self(eigen))
    }

    /// What the alternating step for this slope lacks. The loadings have these `squares` along the
    /// `axes`, which are combinations of the factors.
    pub fn lacking(&self, downhill: &Matrix, squares: &[f64], axes: &Matrix) -> Matrix {
        let Eigen { values, vectors, .. } = &self.0;
        let along = product(inner(vectors, downhill).view(), axes.view());
        let more = Matrix::from_fn(along.rows(), along.cols(), |j, k| {
            let own = squares[k].abs();
            along[(j, k)] * (1.0 / ((own - values[j]).abs() + DOUBT * own) - 1.0 / own).max(0.0)
        });
        product(vectors.view(), product(more.view(), axes.view().t()).view())
    }
}
