//! Kline and Santos's score bootstrap, with which the paper compares its own.

use super::{Draws, Replicates};
use crate::error::{require, Result};
use crate::job::Watch;
use crate::linalg::{dot, Matrix};

/// α* is α̂ plus the sum of the clusters' `scores`, each times its second multiplier. Nothing is
/// estimated again. `correction` is the fit's small-sample factor.
pub fn score(
    coefficients: &[f64],
    scores: &Matrix,
    correction: f64,
    Replicates { numbers, multipliers }: &Replicates,
    watch: &Watch,
) -> Result<Draws> {
    multipliers.validate(scores.rows(), numbers.end)?;
    require(scores.cols() == coefficients.len(), "the scores do not match the estimates")?;
    require(coefficients.iter().all(|it| it.is_finite()), "there is no estimate")?;
    let mut draws = Draws::new(numbers.len(), coefficients.len(), 0);
    for (row, number) in numbers.clone().enumerate() {
        watch.check()?;
        let multipliers = multipliers.of_replicate(number, scores.rows());
        let w = multipliers.col(1);
        for (k, scores) in scores.columns().enumerate() {
            let squares: f64 = w.iter().zip(scores).map(|(w, score)| (w * score).powi(2)).sum();
            draws.estimates[(row, k)] = coefficients[k] + dot(w, scores);
            draws.standard_errors[(row, k)] = (correction * squares).sqrt();
        }
        watch.advance();
    }
    Ok(draws)
}
