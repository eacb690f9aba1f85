//! Finds, before any work on the controls, the responses that have no variation of their own.

use crate::error::{Absorbing, Error, Result};
use crate::job::Watch;
use crate::linalg::{norm, Basis, Matrix, RANK_TOLERANCE};
use crate::sample::Roles;
use crate::spec::Spec;

/// Fails with all such responses at once, so that the caller can leave them out and try again.
/// The `responses` and `always` variables are free of the fixed effects, or zero if absorbed.
pub fn require_own_variation(
    responses: &Matrix,
    treatments: usize,
    always: &Matrix,
    spec: &Spec,
    watch: &Watch,
) -> Result<()> {
    let rows = responses.rows();
    let always = Basis::spanning(rows, always.columns(), watch)?;
    let mut left = responses.clone();
    let mut causes = Vec::new();
    for x in left.columns_mut() {
        let length = norm(x);
        always.remove_from(x);
        let is_gone = norm(x) <= RANK_TOLERANCE * length;
        let cause = if length == 0.0 { Absorbing::Effects } else { Absorbing::Always };
        causes.push(is_gone.then_some(cause));
    }

    let roles = Roles::new(responses.cols(), treatments);
    // Candidates for a lasso may be collinear, and more than the rows.
    let given = roles.is_instrumented() && !spec.select_instruments;
    for group in given.then_some(roles.instruments.clone()).into_iter().chain([roles.treatments]) {
        let varying: Vec<usize> = group.filter(|&j| causes[j].is_none()).collect();
        let basis = Basis::spanning(rows, varying.iter().map(|&j| left.col(j)), watch)?;
        let redundant = varying.iter().enumerate().filter(|(k, _)| !basis.kept().contains(k));
        redundant.for_each(|(_, &j)| causes[j] = Some(Absorbing::Others));
    }
    let absorbed: Vec<_> =
        causes.iter().enumerate().filter_map(|(j, by)| Some((j, (*by)?))).collect();
    if !absorbed.is_empty() {
        return Err(Error::Absorbed(absorbed));
    }
    match roles.instruments.len() < treatments {
        true => Err(Error::TooFewInstruments),
        false => Ok(()),
    }
}
