//! One sample, from which the fit, the check, the sensitivity tables and the bootstrap all start.
//! It keeps the books of memory for the steps above it.
//!
//! There is only ever one copy of the controls, which each fit overwrites. The next fit starts from
//! what is left if its factors include those removed, and otherwise transforms the data again.

use super::footprint;
use super::model::{Model, Pooled};
use crate::error::{Absorbing, Error, Result};
use crate::extensions::ridge::{self, Shrinkage};
use crate::factors::{dimension, weighted, Decomposition, Factors};
use crate::job::Watch;
use crate::linalg::{norm, Basis, Matrix, RANK_TOLERANCE};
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
    /// They are free of the `always` variables and of this many factors.
    FreeOf(usize),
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
        if !matches!(&self.state, State::FreeOf(it) if nests && *it <= factors.cols()) {
            self.restore(spec)?;
        }
        self.state = State::Spent;
        let controls = std::mem::take(&mut self.variables.controls);
        let variables = self.variables.with(controls);
        Residuals::new(variables, weighted(factors, self.panel), self.panel, spec, self.watch)
    }

    /// The regression on these `factors` and what was selected. It strikes redundant instruments out
    /// of the `selection`, and adds any paths in time to it.
    pub fn regression(
        &mut self,
        mut residuals: Residuals<'a>,
        factors: &Matrix,
        selection: &mut Selection,
        spec: &Spec,
    ) -> Result<Model<'a>> {
        if !residuals.absorber.is_plain() {
            // The cells served the selection, and come back last of all.
            drop(residuals);
            residuals = self.partial_out(factors, &Spec { staggered: false, ..*spec })?;
        }
        residuals.responses.append(residuals.candidates.select(&selection.instruments));
        let Residuals { absorber, removed, responses, candidates, .. } = residuals;
        let selected = self.take(candidates.residuals, &selection.selected, factors, spec);
        let span = Span { absorber, bases: vec![removed, Basis::in_place(selected, self.watch)?] };
        let chosen = spec.select_instruments.then_some(&mut selection.instruments);
        let model = Model::new(span, responses, self.data.treatments, chosen, self.watch)?;
        if spec.interactive == 0 || model.roles.is_none() {
            return Ok(model);
        }
        if selection.paths.cols() == 0 {
            let cells = self.with_cells(&model, spec)?;
            selection.paths = cells.as_ref().unwrap_or(&model).paths(spec.interactive)?;
        }
        model.with_paths(&selection.paths)
    }

    /// What `spec` adds to the last [`Self::regression`], or to a `model` that widens it.
    pub fn pooled(&mut self, model: &Model<'a>, spec: &Spec) -> Result<Pooled<'a>> {
        let cells = self.with_cells(model, spec)?;
        let Model { span, responses, .. } = cells.as_ref().unwrap_or(model);
        let Some((shrunken, shrinkage)) = self.shrink(span, &responses.residuals, spec)? else {
            return Ok(Pooled { cells, ridge: None });
        };
        let shrunken = responses.with(shrunken);
        shrunken.require_variation(1, Absorbing::Controls)?;
        Ok(Pooled { cells, ridge: Some((shrunken.residuals, shrinkage)) })
    }

    fn with_cells(&self, model: &Model<'a>, spec: &Spec) -> Result<Option<Model<'a>>> {
        self.panel
            .cells
            .as_ref()
            .filter(|_| spec.staggered)
            .map(|it| model.with_cells(it))
            .transpose()
    }

    /// Under a ridge guard, the `variables` less the controls, once those are free of the `span`.
    pub fn shrink(
        &mut self,
        span: &Span,
        variables: &Matrix,
        spec: &Spec,
    ) -> Result<Option<(Matrix, Shrinkage)>> {
        self.shrink_without(&[], None, span, variables, spec)
    }

    /// The same without some controls, and with any `penalty` held.
    pub fn shrink_without(
        &mut self,
        omitted: &[usize],
        penalty: Option<f64>,
        span: &Span,
        variables: &Matrix,
        spec: &Spec,
    ) -> Result<Option<(Matrix, Shrinkage)>> {
        let Some(share) = spec.guard.shrunken_share() else { return Ok(None) };
        // Controls that are lent on are free of the last regression's factors.
        let is_lent = matches!(self.state, State::FreeOf(_));
        if !is_lent {
            self.restore(spec)?;
        }
        self.state = State::Spent;
        let mut controls = std::mem::take(&mut self.variables.controls);
        omitted.iter().for_each(|&j| controls.col_mut(j).fill(0.0));
        if !is_lent || !span.absorber.is_plain() {
            span.absorber.residualise_all(&mut controls, self.watch)?;
        }
        span.bases.iter().try_for_each(|basis| basis.remove_from_all(&mut controls, self.watch))?;
        let varies =
            |&j: &usize| norm(controls.col(j)) > RANK_TOLERANCE * self.variables.control_norms[j];
        controls.retain(&Vec::from_iter((0..controls.cols()).filter(varies)));
        let freedom = self.panel.rows() - span.rank();
        ridge::shrink(&controls, variables, (share, freedom), penalty, self.watch).map(Some)
    }

    /// A few `selected` candidates are copied, so that all can serve the next fit. Many stay where
    /// they are.
    fn take(
        &mut self,
        mut all: Matrix,
        selected: &[usize],
        factors: &Matrix,
        spec: &Spec,
    ) -> Matrix {
        if 4 * selected.len() > all.cols() {
            all.retain(selected);
            return all;
        }
        let copy = all.select(selected.iter().copied());
        if spec.method == Method::FactorLasso {
            all.retain(&Vec::from_iter(0..self.controls()));
            (self.variables.controls, self.state) = (all, State::FreeOf(factors.cols()));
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
