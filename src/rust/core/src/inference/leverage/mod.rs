//! The variances that allow for each cluster's leverage: CR2 and CR3.
//!
//! Both need each cluster's diagonal block of I − P, where P is the hat matrix of all regressors.
//! The regressors are split in three. M removes one set of effects that is nested in the clusters,
//! usually the unit effects. Z holds the other absorbed terms, and is sparse. C is an orthonormal
//! basis of what is left. With Y = [Z C] and Γ = diag((Z'MZ)⁺, I), I − P = M(I − YΓY')M.

mod adjusted;
mod block;
mod degrees;
mod hat;
mod jackknife;
mod rows;

pub use degrees::hotelling_degrees;
pub use hat::HatMatrix;

use crate::error::{Error, Result};
use crate::job::{memory, Watch};
use crate::linalg::Matrix;
use crate::projection::absorber::{inverse_size, members, AbsorbedColumns, Absorber, Family};
use crate::projection::span::Span;
use crate::sample::{Grouping, Panel};
use crate::spec::Spec;

/// An eigenvalue of a cluster's block counts as zero below this.
const NEGLIGIBLE: f64 = 1e-10;
/// Up to this many rows, a cluster's block is always written out.
const SMALL: usize = 100;

/// Everything in a regression but its treatments, arranged by cluster.
pub struct Leverage<'a> {
    absorber: &'a Absorber<'a>,
    rearranged: Option<Absorber<'a>>,
    bases: Vec<&'a Matrix>,
    panel: &'a Panel,
    /// The diagonal of W.
    weights: Vec<f64>,
    /// The rows of each cluster, those of each swept group together.
    clusters: Vec<Vec<usize>>,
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
            weights: panel.root_weight.iter().map(|root| root * root).collect(),
            clusters: members(order.into_iter(), clusters.count, |row| clusters.codes[row]),
            bases: bases.iter().map(|basis| basis.vectors()).collect(),
            absorber,
            rearranged,
            panel,
        })
    }

    fn design(&self) -> &AbsorbedColumns<'a> {
        self.absorber().design()
    }

    fn absorber(&self) -> &Absorber<'a> {
        self.rearranged.as_ref().unwrap_or(self.absorber)
    }
}

/// Whether it pays to store Γ and Λ for this many absorbed `terms`. It does not if applying them
/// through Y takes fewer multiplications than applying them as matrices, and also fewer, over all
/// `uses`, than decomposing a cluster's block.
fn stores_matrices(panel: &Panel, clusters: usize, terms: usize, uses: usize) -> bool {
    let [rows, terms, uses] = [panel.rows() / clusters, terms, uses].map(|it| it as f64);
    let through = 4.0 * panel.rows() as f64 * terms / panel.periods() as f64;
    rows <= SMALL as f64 || through >= terms.powi(2).min(rows.powi(3) / uses)
}

/// Refuses absorbed terms whose leverage alone has no room.
pub fn admit(panel: &Panel, spec: &Spec, factors: usize) -> Result<()> {
    let terms = inverse_size(panel, spec.effects, factors, &blocks(panel)).0;
    match memory::admit(footprint(panel, spec, factors, 0, 1), spec.memory_limit) {
        Err(Error::Memory { needed, limit }) => Err(Error::LeverageMemory { needed, limit, terms }),
        other => other,
    }
}

/// The doubles that CR2 or CR3 needs beside this many factors and other `columns`, for so many
/// `uses` of each cluster's block.
pub fn footprint(panel: &Panel, spec: &Spec, factors: usize, columns: usize, uses: usize) -> f64 {
    let clusters = blocks(panel);
    let (absorbed, identity) = inverse_size(panel, spec.effects, factors, &clusters);
    let is_stored = stores_matrices(panel, clusters.count, absorbed, uses);
    let (absorbed, size) = (absorbed as f64, (absorbed + columns) as f64);
    let (inverse, weighted) = (f64::from(!identity), f64::from(is_weighted(panel)));
    let stacked = size * (1.0 + weighted);
    let degrees = stacked * (2.0 * stacked).min(panel.clusters as f64);
    let stored = inverse * absorbed * absorbed + weighted * size * size;
    degrees + if is_stored { stored } else { weighted * (hat::PIECE * panel.rows()) as f64 }
}

/// The groups of rows whose blocks of I − P are used.
pub fn blocks(panel: &Panel) -> Grouping {
    match panel.has_whole_clusters() {
        true => panel.clusterings[0].clone(),
        false => Grouping::new(panel.unit.clone()),
    }
}

pub fn is_weighted(panel: &Panel) -> bool {
    panel.root_weight.iter().any(|&root| root != panel.root_weight[0])
}
