//! The least-squares factors to full precision, or the finding that there are none.
//!
//! The loadings are profiled out, and the factors follow L-BFGS with the alternating step as its
//! first guess of the inverse Hessian. Short steps keep it in the valley in which it starts.
//! Near the end of a slow descent, the residuals' components improve that guess.

use super::observed::{inner, Observed};
use super::regression::Regression;
use super::rivals::Rivals;
use super::slope::Slope;
use crate::error::Result;
use crate::linalg::{add_multiple, dot, norm, product, project_out, scale, Eigen, Matrix};
use std::collections::VecDeque;

/// The factors have converged when an alternating step would turn their span by less than this.
const SETTLED: f64 = 5e-9;
/// From here on the valley is certain, and [`Rivals`] may speed the descent.
const NEAR: f64 = 1e-3;
/// The furthest that one step may turn it.
const LONGEST: f64 = 0.1;
/// The squares have no minimum when the values that the fit implies for the gaps grow without
/// bound. They are taken to do so once the fit's mean square over all cells is this many times
/// that of the data, which in a balanced panel it cannot exceed.
const RUN_OFF: f64 = 1e3;
/// The share of the total sum of squares within which a rise is rounding error.
const ROUNDING: f64 = 1e-13;
const REMEMBERED: usize = 12;
/// A floor so flat that these steps do not cross it marks no minimum either.
const MAX_STEPS: usize = 5000;

/// The factors that minimise the squares, if there are any downhill of `start`.
pub fn minimise(cells: &Observed, start: &Matrix) -> Result<Option<Eigen>> {
    let mut here = Point::new(cells, start.clone())?;
    let mut history = History::default();
    // Rivals cost about so many steps, and so wait until as many have not sufficed.
    let (mut rivals, mut due) = (None, 12 + cells.units() / (8 + 4 * start.cols()));
    for steps in 0..MAX_STEPS {
        if here.reach(cells) > RUN_OFF {
            return Ok(None);
        }
        let alternating = here.step(cells, &here.slope.downhill);
        if norm(alternating.values()) < SETTLED {
            return Ok(Some(here.principal()));
        }
        if steps >= due && norm(alternating.values()) < NEAR && cells.has_small_gram() {
            (rivals, due) = (Some(Rivals::new(cells, &here.span)?), 3 * steps);
        }
        let next = match search(cells, &here, history.direction(cells, &here, rivals.as_ref()))? {
            Some(next) => next,
            None => {
                history = History::default();
                here.moved(cells, 1.0, &alternating)?
            }
        };
        history.record(&here, &next);
        here = next;
        // Steps at right angles lengthen the factors, and unevenly.
        if norm(here.factors.values()).powi(2) > here.factors.cols() as f64 + 1.0 {
            (here, history) = (Point::new(cells, here.span)?, History::default());
        }
    }
    Ok(None)
}

/// Rotates orthonormal factors so that their loadings are orthogonal and decreasing in size.
pub fn principal_axes(cells: &Observed, factors: &Matrix) -> Result<Eigen> {
    Ok(Point::new(cells, factors.clone())?.principal())
}

struct Point {
    factors: Matrix,
    /// An orthonormal basis of the factors.
    span: Matrix,
    unexplained: f64,
    slope: Slope,
}

impl Point {
    fn new(cells: &Observed, factors: Matrix) -> Result<Self> {
        let fit = Regression::plain(cells, &factors)?;
        let slope = Slope::new(cells, &factors, &fit)?;
        Ok(Self { span: cells.orthonormal(&factors), unexplained: fit.unexplained, slope, factors })
    }

    fn moved(&self, cells: &Observed, length: f64, direction: &Matrix) -> Result<Self> {
        let mut factors = self.factors.clone();
        add_multiple(length, direction.values(), factors.values_mut());
        Self::new(cells, factors)
    }

    /// The eigenpairs of the loadings' squares, for the orthonormal factors.
    fn axes(&self) -> Eigen {
        let shape = inner(&self.span, &self.factors);
        let half = product(shape.view(), self.slope.squares.view());
        Eigen::of(&product(half.view(), shape.view().t()))
    }

    fn principal(&self) -> Eigen {
        let axes = self.axes();
        Eigen { vectors: product(self.span.view(), axes.vectors.view()), ..axes }
    }

    /// The mean square of the factors' part of the fit, gaps included, over that of the data.
    fn reach(&self, cells: &Observed) -> f64 {
        let squares =
            dot(inner(&self.factors, &self.factors).values(), self.slope.squares.values());
        squares * cells.coverage() / cells.total
    }

    /// The alternating step for a slope, without the parts that leave the fit as it is.
    fn step(&self, cells: &Observed, downhill: &Matrix) -> Matrix {
        self.across(cells, self.slope.step(cells, &self.across(cells, downhill.clone())))
    }

    /// The same, with what any `rivals` add to it.
    fn long_step(&self, cells: &Observed, downhill: &Matrix, rivals: Option<&Rivals>) -> Matrix {
        let mut step = self.step(cells, downhill);
        if let Some(rivals) = rivals {
            let Eigen { values, vectors, .. } = self.axes();
            let axes = product(inner(&self.factors, &self.span).view(), vectors.view());
            let more = rivals.lacking(&self.across(cells, downhill.clone()), &values, &axes);
            add_multiple(1.0, self.across(cells, more).values(), step.values_mut());
        }
        step
    }

    fn across(&self, cells: &Observed, mut direction: Matrix) -> Matrix {
        let along = cells.constant.columns().chain(self.span.columns());
        direction.columns_mut().for_each(|x| _ = project_out(along.clone(), x));
        direction
    }
}

/// A point along `direction` where the squares are lower and, within reach, the slope is gentler.
fn search(cells: &Observed, from: &Point, direction: Matrix) -> Result<Option<Point>> {
    let steepness = |at: &Point| dot(at.slope.downhill.values(), direction.values());
    let (first, longest) = (steepness(from), LONGEST / norm(direction.values()));
    let (mut length, mut best, mut shortened) = (longest.min(1.0), None, false);
    while first > 0.0 && length > 1e-3 * longest.min(1.0) {
        let next = from.moved(cells, length, &direction)?;
        let fall = from.unexplained - next.unexplained + ROUNDING * cells.total;
        // Near the minimum a fall is lost in rounding, but an overshoot still shows in the slope.
        if fall >= 1e-4 * length * first && steepness(&next) > -1.5 * first {
            if shortened || length >= longest || steepness(&next) < 0.9 * first {
                return Ok(Some(next));
            }
            (length, best) = (longest.min(4.0 * length), Some(next));
        } else if best.is_some() {
            break;
        } else {
            (length, shortened) = (0.3 * length, true);
        }
    }
    Ok(best)
}

/// The latest steps, each with its change of gradient and the product of the two.
#[derive(Default)]
struct History(VecDeque<(Matrix, Matrix, f64)>);

impl History {
    fn record(&mut self, from: &Point, to: &Point) {
        let (mut step, mut change) = (to.factors.clone(), from.slope.downhill.clone());
        add_multiple(-1.0, from.factors.values(), step.values_mut());
        add_multiple(-1.0, to.slope.downhill.values(), change.values_mut());
        let curvature = dot(step.values(), change.values());
        if curvature > 0.0 {
            self.0.truncate(REMEMBERED - 1);
            self.0.push_front((step, change, curvature));
        }
    }

    /// Nocedal's two loops.
    fn direction(&self, cells: &Observed, at: &Point, rivals: Option<&Rivals>) -> Matrix {
        let mut rest = at.slope.downhill.clone();
        let mut weights = Vec::new();
        for (step, change, curvature) in &self.0 {
            let weight = dot(step.values(), rest.values()) / curvature;
            add_multiple(-weight, change.values(), rest.values_mut());
            weights.push(weight);
        }
        let mut direction = at.long_step(cells, &rest, rivals);
        if let Some((_, change, curvature)) = self.0.front() {
            let guessed = dot(change.values(), at.long_step(cells, change, rivals).values());
            scale(curvature / guessed, direction.values_mut());
        }
        for ((step, change, curvature), weight) in self.0.iter().zip(weights).rev() {
            let taken = dot(change.values(), direction.values()) / curvature;
            add_multiple(weight - taken, step.values(), direction.values_mut());
        }
        at.across(cells, direction)
    }
}
