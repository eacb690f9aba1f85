//! Factors of a panel with gaps or varying weights, by alternating least squares on the observed
//! cells with the fixed effects inside the iteration.
//!
//! Such a panel has no eigenvalues, and those of the zero-filled array count each pattern of gaps
//! as a factor. In their place, μ\[k\] is the fall in the residual sum of squares from the k-th
//! factor, which is the eigenvalue when the panel is balanced.

use super::count::{Spectrum, NEGLIGIBLE};
use crate::linalg::{
    add_multiple, dot, norm, pieces, product, set_products, sum_of_squares, Basis, Cholesky, Eigen,
    Matrix,
};
use crate::projection::absorber::Absorber;
use crate::sample::Panel;
use crate::spec::{FactorCount, FixedEffects, Spec};
use crate::{Result, Watch};
use rayon::prelude::*;

/// While K is being chosen, iterate until a step adds less than this share to μ\[k\].
const ROUGH: f64 = 3e-3;
const ROUGH_ITERATIONS: usize = 25;
/// The chosen factors have converged when a step turns their span by less than this angle.
const SETTLED: f64 = 1e-8;
const MAX_ITERATIONS: usize = 2000;
/// The controls are shared out in this many groups, whatever the number of threads.
const GROUPS: usize = 4;

/// Fits 1, 2, … factors from the zero-filled array's eigenvectors, records their gains in
/// `spectrum`, and returns the chosen number of them, and whether they converged.
pub fn fit(
    controls: &Matrix,
    panel: &Panel,
    start: &Eigen,
    spectrum: &mut Spectrum,
    count: FactorCount,
    spec: &Spec,
    watch: &Watch,
) -> Result<(Matrix, bool)> {
    let problem = Problem::new(controls, panel, spec.effects, watch);
    let mut path = vec![Matrix::zeros(panel.units(), 0)];
    spectrum.total = problem.regress(&path[0])?.unexplained;
    let mut unexplained = spectrum.total;
    for (k, vector) in start.vectors.columns().enumerate() {
        if start.values[k] <= NEGLIGIBLE * start.values[0] {
            spectrum.values.push(0.0);
            break;
        }
        let mut factors = path[k].clone();
        factors.push(vector);
        let (factors, left) = problem.rough(factors, unexplained)?;
        spectrum.values.push(unexplained - left);
        if factors.cols() <= k {
            spectrum.values[k] = 0.0;
            break;
        }
        path.push(factors);
        unexplained = left;
    }
    let chosen = path.swap_remove(spectrum.choose(count, &spec.tuning)?);
    match count {
        // Candidates for the lasso need no precision, and most of them are noise that has none.
        FactorCount::AtMost(_) => Ok((problem.principal_axes(&chosen)?, true)),
        _ => problem.settle(chosen),
    }
}

struct Problem<'a> {
    controls: &'a Matrix,
    panel: Panel,
    to_unit_weights: Vec<f64>,
    /// The rows and periods in which each unit is observed.
    cells: Vec<Vec<(usize, usize)>>,
    effects: FixedEffects,
    watch: &'a Watch,
}

/// The regression of the controls on given factors and the fixed effects.
struct Regression {
    /// A column per period, holding the p loadings of each factor in turn.
    loadings: Matrix,
    /// For each row and factor, the product of the row's residuals with the period's loadings.
    slopes: Matrix,
    unexplained: f64,
}

impl<'a> Problem<'a> {
    fn new(controls: &'a Matrix, panel: &Panel, effects: FixedEffects, watch: &'a Watch) -> Self {
        let mut cells = vec![Vec::new(); panel.units()];
        for (period, rows) in panel.period_rows().enumerate() {
            rows.for_each(|row| cells[panel.unit[row]].push((row, period)));
        }
        let to_unit_weights = panel.to_unit_weights();
        Self { controls, panel: panel.with_unit_weights(), to_unit_weights, cells, effects, watch }
    }

    /// The factors after a few steps, and the sum of squares that they leave.
    fn rough(&self, factors: Matrix, before: f64) -> Result<(Matrix, f64)> {
        let mut factors = self.orthonormal(&factors);
        let mut fit = self.regress(&factors)?;
        for _ in 0..ROUGH_ITERATIONS {
            let previous = fit.unexplained;
            factors = self.improve(&factors, &fit);
            fit = self.regress(&factors)?;
            if previous - fit.unexplained <= ROUGH * (before - fit.unexplained) {
                break;
            }
        }
        Ok((factors, fit.unexplained))
    }

    fn settle(&self, mut factors: Matrix) -> Result<(Matrix, bool)> {
        let mut converged = factors.cols() == 0;
        for _ in 0..if converged { 0 } else { MAX_ITERATIONS } {
            let next = self.improve(&factors, &self.regress(&factors)?);
            let span = Basis::of(next.clone());
            factors.columns_mut().for_each(|factor| span.remove_from(factor));
            converged = norm(factors.values()) < SETTLED;
            factors = next;
            if converged {
                break;
            }
        }
        Ok((self.principal_axes(&factors)?, converged))
    }

    /// Rotates the factors so that their loadings are orthogonal and decreasing in size.
    fn principal_axes(&self, factors: &Matrix) -> Result<Matrix> {
        let mut squares = Matrix::zeros(factors.cols(), factors.cols());
        for loadings in self.regress(factors)?.loadings.columns() {
            self.add_squares(1.0, loadings, &mut squares);
        }
        Ok(product(factors.view(), Eigen::of(&squares).vectors.view()))
    }

    fn regress(&self, factors: &Matrix) -> Result<Regression> {
        let absorber = Absorber::new(&self.panel, self.effects, factors, self.watch)?;
        let (rows, controls, count) = (self.panel.rows(), self.controls.cols(), factors.cols());
        let groups: Vec<_> = pieces(controls, controls.div_ceil(GROUPS)).collect();
        let parts = groups.into_par_iter().map(|group| {
            let mut loadings = Matrix::with_capacity(absorber.loadings(), group.len());
            let (mut slopes, mut unexplained) = (Matrix::zeros(rows, count), 0.0);
            let mut x = vec![0.0; rows];
            for j in group {
                self.watch.check()?;
                set_products(self.controls.col(j), &self.to_unit_weights, &mut x);
                let own = absorber.residualise_roughly(&mut x);
                for (rows, own) in self.panel.period_rows().zip(own.chunks(count.max(1))) {
                    for (slope, &loading) in slopes.columns_mut().zip(own) {
                        add_multiple(loading, &x[rows.clone()], &mut slope[rows.clone()]);
                    }
                }
                unexplained += sum_of_squares(&x);
                loadings.push(&own);
            }
            Ok(Regression { loadings, slopes, unexplained })
        });
        let parts = parts.collect::<Result<Vec<Regression>>>()?;

        let by_control: Vec<&[f64]> =
            parts.iter().flat_map(|part| part.loadings.columns()).collect();
        let entry =
            |at: usize, period: usize| by_control[at % controls][period * count + at / controls];
        let mut slopes = Matrix::zeros(rows, count);
        parts.iter().for_each(|part| add_multiple(1.0, part.slopes.values(), slopes.values_mut()));
        Ok(Regression {
            loadings: Matrix::from_fn(count * controls, self.panel.periods(), entry),
            slopes,
            unexplained: parts.iter().map(|part| part.unexplained).sum(),
        })
    }

    /// Refits each unit's factors and its own effects, given the loadings.
    fn improve(&self, factors: &Matrix, fit: &Regression) -> Matrix {
        let count = factors.cols();
        let squares_of = |loadings: &[f64]| {
            let mut squares = Matrix::zeros(count, count);
            self.add_squares(1.0, loadings, &mut squares);
            squares
        };
        let by_period: Vec<Matrix> = fit.loadings.columns().map(squares_of).collect();
        let steps = self.cells.par_iter().map(|cells| {
            let (mut curvature, mut step) = (Matrix::zeros(count, count), vec![0.0; count]);
            for &(row, period) in cells {
                add_multiple(1.0, by_period[period].values(), curvature.values_mut());
                (0..count).for_each(|k| step[k] += fit.slopes[(row, k)]);
            }
            let size = (0..count).map(|k| curvature[(k, k)]).fold(0.0, f64::max);
            if self.effects.unit {
                let mut sum = vec![0.0; fit.loadings.rows()];
                cells.iter().for_each(|cell| add_multiple(1.0, fit.loadings.col(cell.1), &mut sum));
                self.add_squares(-1.0 / cells.len() as f64, &sum, &mut curvature);
            }
            Cholesky::new(&curvature, NEGLIGIBLE * size).solve(&mut step);
            step
        });
        let steps: Vec<Vec<f64>> = steps.collect();
        self.orthonormal(&Matrix::from_fn(steps.len(), count, |i, k| factors[(i, k)] + steps[i][k]))
    }

    /// Adds a multiple of LL' for the K × p loadings L.
    fn add_squares(&self, multiple: f64, loadings: &[f64], squares: &mut Matrix) {
        let of_factor = || loadings.chunks_exact(self.controls.cols()).enumerate();
        for (j, a) in of_factor() {
            for (k, b) in of_factor().take(j + 1) {
                squares[(j, k)] += multiple * dot(a, b);
                squares[(k, j)] = squares[(j, k)];
            }
        }
    }

    /// An orthonormal basis, clear of the constant when period effects stand for that.
    fn orthonormal(&self, factors: &Matrix) -> Matrix {
        let constant = self.effects.period.then_some(self.panel.unit_root_weight.as_slice());
        let columns = constant.into_iter().chain(factors.columns());
        let basis = Basis::of(Matrix::from_columns(factors.rows(), columns));
        basis.vectors().select(usize::from(self.effects.period)..basis.rank())
    }
}
