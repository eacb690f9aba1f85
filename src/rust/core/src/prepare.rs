//! One sample, from which the fit, the check, the guard, the sensitivity tables and the bootstrap
//! all start.
//!
//! There is only ever one copy of the controls, which each fit overwrites. The next fit starts from
//! what is left if its factors include those removed, and otherwise transforms the data again.

use crate::error::Result;
use crate::factors::{weighted, Decomposition, Factors};
use crate::job::Watch;
use crate::linalg::Matrix;
use crate::projection::partial::Residuals;
use crate::projection::within::{within, Screening, Variables};
use crate::sample::{Data, Panel};
use crate::spec::{Method, Spec};

/// What has become of the controls.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Whole,
    /// They are free of the `always` variables and of this many principal components.
    FreeOf(usize),
    Spent,
}

/// It serves every spec with the same fixed effects, standardisation and use of the instruments.
pub struct Prepared<'a> {
    pub panel: &'a Panel,
    pub watch: &'a Watch,
    pub screening: Screening,
    pub treatments: usize,
    /// p: how many controls the screening kept.
    pub controls: usize,
    data: &'a Data<'a>,
    variables: Variables,
    state: State,
    decomposition: Decomposition,
}

impl<'a> Prepared<'a> {
    pub fn new(data: &'a Data, panel: &'a Panel, spec: &Spec, watch: &'a Watch) -> Result<Self> {
        let (variables, screening) = within(data, panel, spec, watch)?;
        let (treatments, controls) = (data.treatments, variables.controls.cols());
        let (state, decomposition) = (State::Whole, Decomposition::default());
        Ok(Self {
            panel,
            watch,
            screening,
            treatments,
            controls,
            data,
            variables,
            state,
            decomposition,
        })
    }

    /// The factors that `spec` asks for, but at least `least` where the controls hold as many.
    pub fn factors(&mut self, least: usize, spec: &Spec) -> Result<Factors> {
        self.restore(spec)?;
        self.decomposition.widened(least, &self.variables.controls, self.panel, spec, self.watch)
    }

    /// The variables less these [`Factors::values`]. It frees the decomposition, which can be as
    /// large as the controls, so extract every set of factors first.
    pub fn residuals(&mut self, factors: &Matrix, spec: &Spec) -> Result<Residuals<'a>> {
        self.decomposition = Decomposition::default();
        if !matches!(self.state, State::FreeOf(count) if self.nests(spec) && count <= factors.cols())
        {
            self.restore(spec)?;
        }
        self.state = State::Spent;
        let controls = std::mem::take(&mut self.variables.controls);
        let variables = self.variables.with(controls);
        Residuals::new(variables, weighted(factors, self.panel), self.panel, spec, self.watch)
    }

    /// Takes back the `candidates` of a fit with this many `factors`, in case they serve the next.
    pub fn take_back(&mut self, mut candidates: Matrix, factors: usize, spec: &Spec) {
        if self.nests(spec) {
            candidates.retain(&(0..self.controls).collect::<Vec<usize>>());
            (self.variables.controls, self.state) = (candidates, State::FreeOf(factors));
        }
    }

    /// Whether more factors include fewer, as exact principal components do.
    fn nests(&self, spec: &Spec) -> bool {
        self.panel.regular && spec.method == Method::FactorLasso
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
