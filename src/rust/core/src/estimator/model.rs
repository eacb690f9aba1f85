//! The final regression, (2.14)–(2.16).

use crate::error::{Absorbing, Error, Result};
use crate::inference::Regression;
use crate::job::Watch;
use crate::linalg::{Basis, Matrix};
use crate::projection::absorber::Absorber;
use crate::projection::partial::Split;
use crate::projection::span::Span;
use crate::sample::{Panel, Roles};

/// A regression, once all but its treatments is partialled out.
pub struct Model<'a> {
    pub span: Span<'a>,
    /// The outcome, the treatments, and the instruments that were given or chosen.
    pub responses: Split,
    pub treatments: usize,
    /// `None` if too few instruments were chosen.
    pub roles: Option<Roles>,
    pub watch: &'a Watch,
}

/// α̂, and the weights w for which it is w'y. Every error and test starts from these.
#[derive(Clone, Debug)]
pub struct Estimate {
    pub coefficients: Vec<f64>,
    /// Rows × treatments.
    pub weights: Matrix,
    /// The norm of the partialled outcome, which sets the scale of rounding errors.
    pub outcome_norm: f64,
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

    /// The estimate from these `responses`: the model's own, or those that a larger one leaves.
    pub fn estimate(&self, responses: &Matrix) -> Result<Estimate> {
        let regression = Regression::new(responses, self.roles()?)?;
        let (weights, outcome_norm) =
            (regression.weights(self.panel().rows()), self.responses.norms[0]);
        Ok(Estimate { coefficients: regression.coefficients, weights, outcome_norm })
    }

    /// The model of these `responses` with a wider `absorber`, which an error names if one is lost.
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
