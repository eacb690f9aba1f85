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
mod regressors;
mod rows;

pub use degrees::hotelling_degrees;
pub use regressors::Regressors;

use crate::error::{Error, Result};
use crate::job::{memory, Watch};
use crate::linalg::Matrix;
use crate::projection::absorber::{inverse_size, members, Absorber, Design, Family};
use crate::projection::span::Span;
use crate::sample::{Grouping, Panel};
use crate::spec::{FixedEffects, Spec};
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
    /// Where the clusters are two-way or split units, the units take their place.
    pub fn new(span: &'a Span<'a>, watch: &Watch) -> Result<Self> {
        let (Span { absorber, bases }, panel) = (span, span.absorber.panel());
        let clusters = blocks(panel);
        let rearranged = absorber.rearranged_within(&clusters, watch)?;
        let arranged = rearranged.as_ref().unwrap_or(absorber);
        let mut order: Vec<usize> = (0..panel.rows()).collect();
        if let Some(Family { groups, .. }) = &arranged.design().swept {
            order.sort_by_key(|&row| groups.codes[row]);
        }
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

/// Refuses absorbed terms whose leverage alone has no room.
pub fn admit(panel: &Panel, spec: &Spec, factors: usize) -> Result<()> {
    let terms = inverse_size(panel, spec.effects, factors, &blocks(panel)).0;
    match memory::admit(footprint(panel, spec.effects, factors, 0), spec.memory_limit) {
        Err(Error::Memory { needed, limit }) => Err(Error::LeverageMemory { needed, limit, terms }),
        other => other,
    }
}

/// The doubles that CR2 or CR3 needs beside this many factors and other `columns`.
pub fn footprint(panel: &Panel, effects: FixedEffects, factors: usize, columns: usize) -> f64 {
    let (absorbed, identity) = inverse_size(panel, effects, factors, &blocks(panel));
    let (absorbed, size) = (absorbed as f64, (absorbed + columns) as f64);
    let (inverse, spread) = (f64::from(!identity), f64::from(is_weighted(panel)));
    let stacked = size * (1.0 + spread);
    let degrees = stacked * (2.0 * stacked).min(panel.clusters as f64);
    inverse * absorbed * absorbed + 2.0 * spread * size * size + degrees
}

pub fn blocks(panel: &Panel) -> Grouping {
    match panel.has_whole_clusters() {
        true => panel.clusterings[0].clone(),
        false => Grouping::new(panel.unit.clone()),
    }
}

pub fn is_weighted(panel: &Panel) -> bool {
    panel.root_weight.iter().any(|&root| root != panel.root_weight[0])
}
