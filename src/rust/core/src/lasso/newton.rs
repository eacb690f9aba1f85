//! A Newton step for the lasso, since sweeps converge slowly among nearly collinear columns. While
//! no sign changes the objective is a quadratic, so the step goes towards its minimum, and stops
//! where a coefficient first reaches zero.
//!
//! Everything here is for the nonzero coefficients, with their columns scaled to length 1.

use crate::linalg::{add_multiple, dot, scale, Cholesky};

/// A move that leaves the fit as it is must lower the penalty by this share of the parts that it
/// shifts. Less is a tie, as between duplicates, and rounding must not decide it.
const TIE: f64 = 1e-6;

/// Moves the coefficients, given the `system` of their columns' cosines and the objective's
/// negative gradient, `descent`.
/// Returns whether they reached the minimum; if not, some are now zero.
pub fn step(system: &Cholesky, thresholds: &[f64], mut descent: Vec<f64>, at: &mut [f64]) -> bool {
    if system.rank() < at.len() && drop_collinear(system, thresholds, &descent, at) {
        return false;
    }
    system.solve(&mut descent);
    let stopped = advance(at, &descent, 1.0).is_some();
    if !stopped {
        add_multiple(1.0, &descent, at);
    }
    !stopped
}

/// Among collinear columns the quadratic has no minimum: some moves lower the penalty alone. Each
/// is followed until a column leaves. Returns whether any did.
fn drop_collinear(system: &Cholesky, thresholds: &[f64], descent: &[f64], at: &mut [f64]) -> bool {
    let (mut moves, mut any) = (system.null_space().into_values(), false);
    for k in 1..=moves.len() / at.len() {
        let (earlier, later) = moves.split_at_mut(k * at.len());
        let direction = &mut earlier[(k - 1) * at.len()..];
        let shifted: f64 = direction.iter().zip(thresholds).map(|(x, it)| x.abs() * it).sum();
        let slope = dot(descent, direction);
        if slope.abs() <= TIE * shifted {
            continue;
        }
        scale(slope.signum(), direction);
        let Some(gone) = advance(at, direction, f64::INFINITY) else { continue };
        for other in later.chunks_exact_mut(at.len()) {
            add_multiple(-other[gone] / direction[gone], direction, other);
            other[gone] = 0.0;
        }
        any = true;
    }
    any
}

/// Moves to where a coefficient first reaches zero and returns it, if that is within `reach`.
fn advance(at: &mut [f64], direction: &[f64], reach: f64) -> Option<usize> {
    let crossings = at.iter().zip(direction).map(|(x, step)| -x / step).enumerate();
    let within = crossings.filter(|it| it.1 > 0.0 && it.1 < reach);
    let (first, length) = within.min_by(|a, b| a.1.total_cmp(&b.1))?;
    add_multiple(length, direction, at);
    at[first] = 0.0;
    Some(first)
}
