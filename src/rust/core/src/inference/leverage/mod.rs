//! The variances that allow for each cluster's leverage: CR2 and CR3.
//!
//! Both need the diagonal blocks of I − P, where P projects on all regressors. With M sweeping out
//! one family of effects nested in the clusters, and Y = [Z C] the other absorbed columns followed
//! by orthonormal ones, I − P = M(I − YΓY')M for Γ = diag((Z'MZ)⁺, I). Z is sparse, and nothing
//! larger than Γ and a batch of rows of Y is ever formed.

mod adjusted;
mod block;
mod degrees;
mod jackknife;
mod lanczos;
mod regressors;
mod rows;

pub use adjusted::Adjusted;

use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{Basis, Matrix};
use crate::projection::absorber::{inverse_size, members, Absorber, Design, Family};
use crate::sample::Panel;
use crate::spec::FixedEffects;
use std::sync::OnceLock;

/// A direction with less than this share of its sum of squares outside a cluster lies inside it.
const INSIDE: f64 = 1e-10;

/// Everything in a regression but its treatments, arranged by cluster.
pub struct Leverage<'a> {
    absorber: &'a Absorber<'a>,
    rearranged: Option<Absorber<'a>>,
    bases: Vec<&'a Matrix>,
    panel: &'a Panel,
    /// (Z'MZ)⁺, unless the identity serves.
    inverse: Option<Matrix>,
    /// The rows of each cluster, those of each swept group together.
    clusters: Vec<Vec<usize>>,
    /// Λ without the treatments, which the first weighted CR2 computes for all.
    spread: OnceLock<Matrix>,
}

impl<'a> Leverage<'a> {
    /// The `bases` must be orthogonal to the absorber and to each other, and the clusters one-way.
    pub fn new(
        absorber: &'a Absorber<'a>,
        bases: &[&'a Basis],
        panel: &'a Panel,
        watch: &Watch,
    ) -> Result<Self> {
        let rearranged = absorber.rearranged_by_cluster(watch)?;
        let arranged = rearranged.as_ref().unwrap_or(absorber);
        let mut order: Vec<usize> = (0..panel.rows()).collect();
        if let Some(Family { groups, .. }) = &arranged.design().swept {
            order.sort_by_key(|&row| groups.codes[row]);
        }
        let clusters = &panel.clusterings[0];
        Ok(Self {
            inverse: arranged.inverse(watch)?,
            clusters: members(order.into_iter(), clusters.count, |row| clusters.codes[row]),
            bases: bases.iter().map(|basis| basis.vectors()).collect(),
            spread: OnceLock::new(),
            absorber,
            rearranged,
            panel,
        })
    }

    fn design(&self) -> &Design<'a> {
        self.rearranged.as_ref().unwrap_or(self.absorber).design()
    }
}

/// The doubles that CR2 or CR3 needs beside this many factors and other `columns`.
pub fn footprint(panel: &Panel, effects: FixedEffects, factors: usize, columns: usize) -> f64 {
    let (absorbed, identity) = inverse_size(panel, effects, factors);
    let (absorbed, size) = (absorbed as f64, (absorbed + columns) as f64);
    let (inverse, spread) = (f64::from(!identity), f64::from(is_weighted(panel)));
    let stacked = size * (1.0 + spread);
    let degrees = stacked * (2.0 * stacked).min(panel.clusters as f64);
    inverse * absorbed * absorbed + 2.0 * spread * size * size + degrees
}

fn is_weighted(panel: &Panel) -> bool {
    panel.root_weight.iter().any(|&root| root != panel.root_weight[0])
}
