//! Solves Ax = b by conjugate gradients, for a positive semi-definite A that is only multiplied by.

use crate::error::Result;
use crate::job::{memory, Watch};
use std::array::from_fn;

/// The iteration for `W` right-hand sides at once, with the values of each row side by side.
pub struct ConjugateGradients<const W: usize> {
    pub solution: Vec<[f64; W]>,
    pub residual: Vec<[f64; W]>,
    direction: Vec<[f64; W]>,
    image: Vec<[f64; W]>,
    previous: [f64; W],
}

impl<const W: usize> ConjugateGradients<W> {
    /// Starts from x = 0.
    pub fn new(right: Vec<[f64; W]>) -> Self {
        let [solution, direction, image] = from_fn(|_| lanes(right.len()));
        Self { solution, residual: right, direction, image, previous: [1.0; W] }
    }

    /// Takes a step in each system whose squared residual is above `enough`, and returns the rise
    /// in x'b. It returns `None`, and leaves x as it was, if all are solved or A is flatter than
    /// `flat`.
    pub fn step(
        &mut self,
        enough: [f64; W],
        flat: f64,
        multiply: impl FnOnce(&[[f64; W]], &mut [[f64; W]]),
    ) -> Option<[f64; W]> {
        let squares = products(&self.residual, &self.residual);
        let is_done: [bool; W] = from_fn(|k| squares[k] <= enough[k]);
        is_done.contains(&false).then_some(())?;
        let over = |b: [f64; W]| -> [f64; W] {
            from_fn(|k| if is_done[k] { 0.0 } else { squares[k] / b[k] })
        };
        let memory = over(std::mem::replace(&mut self.previous, squares));
        for (p, r) in self.direction.iter_mut().zip(&self.residual) {
            *p = from_fn(|k| r[k] + memory[k] * p[k]);
        }
        multiply(&self.direction, &mut self.image);
        let curvature = products(&self.direction, &self.image);
        (0..W).all(|k| is_done[k] || curvature[k] > flat * squares[k]).then_some(())?;
        let (length, changes) = (over(curvature), self.direction.iter().zip(&self.image));
        for ((x, r), (p, q)) in self.solution.iter_mut().zip(&mut self.residual).zip(changes) {
            *x = from_fn(|k| x[k] + length[k] * p[k]);
            *r = from_fn(|k| r[k] - length[k] * q[k]);
        }
        Some(from_fn(|k| length[k] * squares[k]))
    }
}

/// Adds a dummy for each of `rows` to the regression that `residualise` applies, which has left
/// these `residuals`. Returns the dummies' coefficients and the new residual sum of squares. It
/// stops when the squared gradient is `enough` for that sum of squares, or after so many `steps`.
pub fn fit_dummies(
    residuals: &[f64],
    rows: &[usize],
    residualise: impl Fn(&mut [f64]),
    (enough, steps): (impl Fn(f64) -> f64, usize),
    watch: &Watch,
) -> Result<(Vec<f64>, f64)> {
    let mut search = ConjugateGradients::new(rows.iter().map(|&row| [residuals[row]]).collect());
    let mut unexplained = super::sum_of_squares(residuals);
    for _ in 0..steps {
        watch.check()?;
        // Only rounding error points along a combination of dummies that the regression spans.
        let step = search.step([enough(unexplained)], 1e-9, |direction, image| {
            let mut column = vec![0.0; residuals.len()];
            rows.iter().zip(direction).for_each(|(&row, value)| column[row] = value[0]);
            residualise(&mut column);
            rows.iter().zip(image).for_each(|(&row, value)| value[0] = column[row]);
        });
        let Some([explained]) = step else { break };
        unexplained -= explained;
    }
    Ok((search.solution.into_flattened(), unexplained))
}

/// `W` vectors of zeros, with the values of each row side by side.
pub fn lanes<const W: usize>(rows: usize) -> Vec<[f64; W]> {
    let mut x = Vec::new();
    memory::reserve(&mut x, rows);
    x.resize(rows, [0.0; W]);
    x
}

/// The inner product in each lane.
pub fn products<const W: usize>(a: &[[f64; W]], b: &[[f64; W]]) -> [f64; W] {
    a.iter().zip(b).fold([0.0; W], |sum, (a, b)| from_fn(|k| sum[k] + a[k] * b[k]))
}
