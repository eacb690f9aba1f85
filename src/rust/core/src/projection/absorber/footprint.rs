//! An absorber's working memory, known before any of it is allocated.

use super::components::components;
use super::design::SweepOrder;
use super::family::FamilyTerms;
use super::normal::MOST_DENSE;
use crate::linalg::SparseSolver;
use crate::sample::{Grouping, Panel};
use crate::spec::FixedEffects;

/// The doubles that an absorber with this many factors needs: the large terms only.
pub fn footprint(panel: &Panel, effects: FixedEffects, factors: usize) -> f64 {
    let plan = SweepOrder::new(panel, effects, FamilyTerms::all(panel, effects), |_| true);
    let (rows, terms) = (panel.rows() as f64, plan.period_terms(panel, factors) as f64);
    let vectors: usize = plan.swept.iter().chain(&plan.others).map(|it| 1 + it.width()).sum();
    let bases = if panel.regular { 0 } else { 2 * (factors + 1) };
    let held = rows * (vectors + bases) as f64;
    if plan.commutes(panel) {
        return held;
    }
    let swept = plan.swept.as_ref().map_or(0, FamilyTerms::size) as f64;
    if plan.others.is_empty() && swept < terms {
        return held + swept * (terms + swept);
    }
    let families: Vec<_> = plan.others.iter().map(|it| (&it.groups, it.width())).collect();
    let sets = components(plan.swept.as_ref().map(|it| &it.groups), &families);
    let dense = sets.iter().map(Vec::len).filter(|&size| size <= MOST_DENSE);
    let groups: usize = sets.iter().map(Vec::len).sum();
    let mut blocks: f64 = dense.map(|size| (size * size) as f64).sum();
    if sets.iter().any(|set| set.len() > MOST_DENSE) {
        // Each row links all of its effects to each other.
        let width: usize = plan.swept.iter().chain(&plan.others).map(FamilyTerms::width).sum();
        let entries = panel.rows() * width * (width - 1) / 2;
        blocks += SparseSolver::footprint(groups + swept as usize, entries);
    }
    held + 2.0 * terms * (terms + groups as f64) + blocks
}

/// The number of columns of Z once an absorber is arranged by cluster, and whether its inverse is
/// the identity.
pub fn inverse_size(
    panel: &Panel,
    effects: FixedEffects,
    factors: usize,
    clusters: &Grouping,
) -> (usize, bool) {
    let plan = SweepOrder::new(panel, effects, FamilyTerms::all(panel, effects), |it| {
        clusters.of_each(it).is_some()
    });
    let groups: usize = plan.others.iter().map(FamilyTerms::size).sum();
    (plan.period_terms(panel, factors) + groups, plan.commutes(panel))
}
