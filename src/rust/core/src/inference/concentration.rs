//! How much of an estimate, or of a factor, rests on a few clusters or units.

use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{
    add_multiple, dot, fit_dummies, multiply_by, norm, scale, sum_of_squares, Matrix,
};
use crate::sample::{Grouping, Panel};

/// A cluster with less than this share of a treatment's variation is not tried as its only source.
const LEAST_SHARE: f64 = 0.1;
/// Without its cluster, a treatment with less than this share of its variation left is
/// unidentified.
const UNIDENTIFIED: f64 = 1e-6;
const MAX_STEPS: usize = 50;

/// The position of the largest of `parts`, and its share of their sum.
fn largest_share(parts: &[f64]) -> (usize, f64) {
    let at = (0..parts.len()).rev().max_by(|&a, &b| parts[a].total_cmp(&parts[b])).unwrap_or(0);
    (at, parts[at] / parts.iter().sum::<f64>())
}

/// For each factor that the last period has, the unit with the largest share of its weighted
/// squares, and that share.
pub(crate) fn concentration(factors: &Matrix, panel: &Panel) -> Vec<(usize, f64)> {
    let of = |factor: &[f64]| {
        let roots = factor.iter().zip(&panel.unit_root_weight);
        largest_share(&roots.map(|(f, root)| (f * root).powi(2)).collect::<Vec<f64>>())
    };
    let last = factors.columns().map(|factor| &factor[factor.len() - panel.units()..]);
    last.filter(|factor| norm(factor) > 0.0).map(of).collect()
}

/// 1/Σ s², where s is a cluster's share of the squares of the weights that the estimate gives the
/// rows' outcomes. For two-way clusters, the smaller of the two.
pub(crate) fn effective_clusters(weights: &[f64], panel: &Panel) -> f64 {
    let mut weights = weights.to_vec();
    multiply_by(&panel.root_weight, &mut weights);
    scale(1.0 / norm(&weights), &mut weights);
    let count = |clusters: &Grouping| 1.0 / sum_of_squares(&clusters.sums(&weights, &weights));
    panel.clusterings.iter().take(2).map(count).fold(f64::INFINITY, f64::min)
}

/// The dimension and the cluster without which the estimate with these `weights` is unidentified.
/// `residualise` removes every regressor, the treatments included.
pub(crate) fn sole_cluster(
    weights: &[f64],
    panel: &Panel,
    residualise: impl Fn(&mut [f64]),
    watch: &Watch,
) -> Result<Option<(usize, usize)>> {
    let mut treatment = weights.to_vec();
    scale(1.0 / norm(weights), &mut treatment);
    // Deleting a cluster's rows is the same as giving each a dummy. The treatment is then
    // unidentified if those dummies and the other regressors span it.
    let others = |x: &mut [f64]| {
        let along = dot(&treatment, x);
        residualise(x);
        add_multiple(along, &treatment, x);
    };
    let enough = |left: f64| if left < UNIDENTIFIED { f64::INFINITY } else { UNIDENTIFIED * left };
    let (mut found, mut by_units) = (None, false);
    for (dimension, clusters) in panel.clusterings.iter().take(2).enumerate() {
        let (cluster, share) = largest_share(&clusters.sums(&treatment, &treatment));
        let inside =
            Vec::from_iter((0..panel.rows()).filter(|&row| clusters.codes[row] == cluster));
        let limits = (enough, MAX_STEPS);
        if share > LEAST_SHARE
            && fit_dummies(&treatment, &inside, others, limits, watch)?.1 < UNIDENTIFIED
        {
            found = found.or(Some((dimension, cluster)));
        } else if panel.periods() > 1 && clusters.of_each(&panel.unit).is_some() {
            // No two-way error is less than the one-way error by groups of units, which is valid.
            by_units = true;
        }
    }
    let is_by_period = |it: &(usize, usize)| panel.clusterings[it.0].of_each(&panel.unit).is_none();
    Ok(found.filter(|it| !(by_units && is_by_period(it))))
}
