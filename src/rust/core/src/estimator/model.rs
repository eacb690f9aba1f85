//! A regression, once all but its treatments is partialled out.

use crate::error::{Absorbing, Error, Result};
use crate::extensions::ridge::Shrinkage;
use crate::job::Watch;
use crate::linalg::{Basis, Matrix};
use crate::projection::absorber::Absorber;
use crate::projection::partial::Split;
use crate::projection::span::Span;
use crate::sample::{Cells, Panel, Roles};

pub struct Model<'a> {
    pub span: Span<'a>,
    /// The outcome, the treatments, and the instruments that were given or chosen.
    pub responses: Split,
    pub treatments: usize,
    /// `None` if too few instruments were chosen.
    pub roles: Option<Roles>,
    pub watch: &'a Watch,
}

/// What the defining regression has beyond a [`Model`], whose residuals may thus stand for its own.
#[derive(Default)]
pub struct Pooled<'a> {
    /// The model with the cells of staggered adoption.
    pub cells: Option<Model<'a>>,
    /// The responses less the ridge's controls, with their added rows.
    pub ridge: Option<(Matrix, Shrinkage)>,
}

impl<'a> Pooled<'a> {
    pub fn unshrunken<'m>(&'m self, model: &'m Model<'a>) -> &'m Model<'a> {
        self.cells.as_ref().unwrap_or(model)
    }

    /// The responses from which the estimate is computed.
    pub fn defining<'m>(&'m self, model: &'m Model<'a>) -> &'m Matrix {
        self.ridge.as_ref().map_or(&self.unshrunken(model).responses.residuals, |it| &it.0)
    }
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
        let first = 1 + treatments;
        require_freedom(&span, &responses, treatments)?;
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

    /// With an effect for each of the `cells`, of which the treatments are then means.
    pub fn with_cells(&self, cells: &Cells) -> Result<Self> {
        let mut responses = cells.dummies(1, self.panel());
        responses.col_mut(0).copy_from_slice(self.responses.residuals.col(0));
        let absorber = self.span.absorber.with_cells(cells, self.watch)?;
        self.widened(absorber, responses, Absorbing::Cells)
    }

    /// The model of these `responses` with a wider `absorber`, which is to blame if one is lost.
    pub fn widened(
        &self,
        absorber: Absorber<'a>,
        responses: Matrix,
        blame: Absorbing,
    ) -> Result<Self> {
        let span = self.span.widened(absorber, self.watch)?;
        let responses = self.responses.with(span.free(responses, self.watch)?);
        responses.require_variation(1, blame)?;
        require_freedom(&span, &responses, self.treatments)?;
        Ok(Self { span, responses, roles: self.roles.clone(), ..*self })
    }

    pub fn roles(&self) -> Result<&Roles> {
        self.roles.as_ref().ok_or(Error::TooFewInstruments)
    }

    pub fn panel(&self) -> &'a Panel {
        self.span.absorber.panel()
    }
}

fn require_freedom(span: &Span, responses: &Split, treatments: usize) -> Result<()> {
    let rows = responses.residuals.rows();
    let parameters = span.rank() + (responses.norms.len() - 1 - treatments).max(treatments);
    (parameters < rows).then_some(()).ok_or(Error::NoDegreesOfFreedom { rows, parameters })
}
