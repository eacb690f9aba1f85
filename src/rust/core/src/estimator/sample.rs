//! One sample, from which the fit, the check, the sensitivity tables and the bootstrap all start.
//! It keeps the books of memory for the steps above it.
//!
//! There is only ever one copy of the controls, which each fit overwrites. The next fit starts from
//! what is left if its factors include those removed, and otherwise transforms the data again.

use super::footprint;
use super::model::Model;
use crate::error::{Error, Result};
use crate::factors::{dimension, weighted, Decomposition, Factors};
use crate::job::Watch;
use crate::linalg::{Basis, Matrix};
use crate::projection::partial::Residuals;
use crate::projection::span::Span;
use crate::projection::within::{within, Screening, Variables};
use crate::sample::{Data, Panel};
use crate::selection::Selection;
use crate::spec::{Method, Spec};

/// What has become of the controls.
#[derive(PartialEq)]
enum State {
    Whole,
    /// They are free of the `always` variables and of these factors.
    FreeOf(Matrix),
    Spent,
}

/// It serves every spec with the same fixed effects, standardisation and use of the instruments.
pub struct Sample<'a> {
    pub data: &'a Data<'a>,
    pub panel: &'a Panel,
    pub watch: &'a Watch,
    pub screening: Screening,
    variables: Variables,
    state: State,
    decomposition: Decomposition,
}

impl<'a> Sample<'a> {
    /// Step 1: removes the fixed effects, if there is room for the whole job.
    pub fn within(data: &'a Data, panel: &'a Panel, spec: &Spec, watch: &'a Watch) -> Result<Self> {
        footprint::admit(data, panel, spec)?;
        let (variables, screening) = within(data, panel, spec, watch)?;
        let decomposition = Decomposition::default();
        Ok(Self { data, panel, watch, screening, variables, state: State::Whole, decomposition })
    }

    /// Step 2: the factors that `spec` and its guard ask for.
    pub fn factors(&mut self, spec: &Spec) -> Result<Factors> {
        let most = dimension(self.panel, self.controls()) / 2;
        self.at_least(spec.guard.factors(self.panel.units()).min(most), spec)
    }

    /// The factors that `spec` asks for, but at least `count` where the controls hold as many.
    pub fn at_least(&mut self, count: usize, spec: &Spec) -> Result<Factors> {
        if self.controls() == 0 && spec.method != Method::Ols && !spec.select_instruments {
            return Err(Error::NoControls);
        }
        self.restore(spec)?;
        self.decomposition.widened(count, &self.variables.controls, self.panel, spec, self.watch)
    }

    /// Step 3: the variables less these [`Factors::values`] and the `always` variables.
    pub fn partial_out(&mut self, factors: &Matrix, spec: &Spec) -> Result<Residuals<'a>> {
        let mut residuals = self.less_factors(factors, spec)?;
        residuals.remove_always()?;
        Ok(residuals)
    }

    /// This frees the decomposition, which can be as large as the controls, so extract every set of
    /// factors first.
    pub fn less_factors(&mut self, factors: &Matrix, spec: &Spec) -> Result<Residuals<'a>> {
        self.decomposition = Decomposition::default();
        // More factors include fewer if they are exact principal components.
        let nests = self.panel.regular && spec.method == Method::FactorLasso;
        if !matches!(&self.state, State::FreeOf(it) if nests && it.cols() <= factors.cols()) {
            self.restore(spec)?;
        }
        self.state = State::Spent;
        let controls = std::mem::take(&mut self.variables.controls);
        let variables = self.variables.with(controls);
        Residuals::new(variables, weighted(factors, self.panel), self.panel, spec, self.watch)
    }

    /// The regression on what was selected, from which redundant instruments are struck out.
    pub fn regression(
        &mut self,
        mut residuals: Residuals<'a>,
        selection: &mut Selection,
        spec: &Spec,
    ) -> Result<Model<'a>> {
        residuals.responses.append(residuals.candidates.select(&selection.instruments));
        let Residuals { absorber, removed, responses, candidates, factors, .. } = residuals;
        let selected = self.take(candidates.residuals, &selection.selected, factors, spec);
        let span = Span { absorber, bases: vec![removed, Basis::in_place(selected, self.watch)?] };
        let chosen = spec.select_instruments.then_some(&mut selection.instruments);
        Model::new(span, responses, self.data.treatments, chosen, self.watch)
    }

    /// A few `selected` candidates are copied, so that all can serve the next fit. Many stay where
    /// they are.
    fn take(
        &mut self,
        mut all: Matrix,
        selected: &[usize],
        factors: Matrix,
        spec: &Spec,
    ) -> Matrix {
        if 4 * selected.len() > all.cols() {
            all.retain(selected);
            return all;
        }
        let copy = all.select(selected.iter().copied());
        if spec.method == Method::FactorLasso {
            all.retain(&Vec::from_iter(0..self.controls()));
            (self.variables.controls, self.state) = (all, State::FreeOf(factors));
        }
        copy
    }

    /// p: how many controls the screening kept.
    fn controls(&self) -> usize {
        self.screening.controls.iter().filter(|dropped| dropped.is_none()).count()
    }

    fn restore(&mut self, spec: &Spec) -> Result<()> {
        if self.state != State::Whole {
            (self.variables, self.state) = (Variables::default(), State::Spent);
            self.variables = within(self.data, self.panel, spec, self.watch)?.0;
            self.state = State::Whole;
        }
        Ok(())
    }
}
