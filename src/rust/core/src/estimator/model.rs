//! The defining regression, once all but its treatments is partialled out.

use crate::error::{Absorbing, Error, Result};
use crate::job::Watch;
use crate::linalg::Basis;
use crate::projection::partial::Split;
use crate::projection::span::Span;
use crate::sample::{Panel, Roles};

pub struct Model<'a> {
    pub span: Span<'a>,
    /// The outcome, the treatments, and the instruments that were given or chosen.
    pub responses: Split,
    pub treatments: usize,
    /// `None` if too few instruments were chosen.
    pub roles: Option<Roles>,
    pub watch: &'a Watch,
}

impl<'a> Model<'a> {
    /// The `responses` are free of all but the last basis of the `span`. Of any instruments that
    /// were `chosen`, the redundant ones are struck out.
    pub fn new(
        span: Span<'a>,
        mut responses: Split,
        treatments: usize,
        chosen: Option<&mut Vec<usize>>,
        watch: &'a Watch,
    ) -> Result<Self> {
        let (first, rows) = (1 + treatments, responses.residuals.rows());
        let parameters = span.rank() + (responses.norms.len() - first).max(treatments);
        if parameters >= rows {
            return Err(Error::NoDegreesOfFreedom { rows, parameters });
        }
        span.bases.last().map_or(Ok(()), |basis| responses.remove(basis, watch))?;
        let mut is_identified = true;
        if let Some(chosen) = chosen {
            let basis = Basis::of(responses.residuals.select(first..first + chosen.len()));
            *chosen = basis.kept().iter().map(|&k| chosen[k]).collect();
            let columns = (0..first).chain(basis.kept().iter().map(|k| first + k));
            responses = responses.select(&Vec::from_iter(columns));
            is_identified = chosen.len() >= treatments;
        }
        responses.require_variation(1, Absorbing::Controls)?;
        let roles = is_identified.then(|| Roles::new(responses.norms.len(), treatments));
        Ok(Self { span, responses, treatments, roles, watch })
    }

    pub fn panel(&self) -> &'a Panel {
        self.span.absorber.panel()
    }
}
