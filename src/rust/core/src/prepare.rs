//! One sample, transformed once, from which the fit, the check, the guard, the sensitivity tables
//! and the bootstrap all start.

use crate::factors::{weighted, Decomposition, Factors};
use crate::linalg::Matrix;
use crate::projection::partial::Residuals;
use crate::projection::within::{within, Screening, Variables};
use crate::sample::Panel;
use crate::{Data, Result, Spec, Watch};

/// Whether the sample will be needed again. Its last use overwrites the controls, and so needs no
/// second copy of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reuse {
    Again,
    Never,
}

impl Reuse {
    pub fn when(again: bool) -> Self {
        if again {
            Self::Again
        } else {
            Self::Never
        }
    }
}

/// It serves every spec with the same fixed effects, standardisation and use of the instruments.
pub struct Prepared<'a> {
    pub panel: &'a Panel,
    pub watch: &'a Watch,
    pub screening: Screening,
    pub treatments: usize,
    /// p: how many controls the screening kept.
    pub controls: usize,
    variables: Variables,
    decomposition: Decomposition,
}

impl<'a> Prepared<'a> {
    pub fn new(data: &Data, panel: &'a Panel, spec: &Spec, watch: &'a Watch) -> Result<Self> {
        let (variables, screening) = within(data, panel, spec, watch)?;
        let (treatments, controls) = (data.treatments, variables.controls.cols());
        let decomposition = Decomposition::default();
        Ok(Self { panel, watch, screening, treatments, controls, variables, decomposition })
    }

    /// The factors that `spec` asks for, but at least `least` where the controls hold as many.
    pub fn factors(&mut self, least: usize, spec: &Spec) -> Result<Factors> {
        let controls = &self.variables.controls;
        match least {
            0 => self.decomposition.factors(controls, self.panel, spec, self.watch),
            _ => self.decomposition.widened(least, controls, self.panel, spec, self.watch),
        }
    }

    /// The variables less these [`Factors::values`]. It frees the decomposition, which can be as
    /// large as the controls, so extract every set of factors first.
    pub fn residuals(
        &mut self,
        factors: &Matrix,
        spec: &Spec,
        reuse: Reuse,
    ) -> Result<Residuals<'a>> {
        self.decomposition = Decomposition::default();
        let variables = match reuse {
            Reuse::Again => self.variables.copy(),
            Reuse::Never => std::mem::take(&mut self.variables),
        };
        Residuals::new(variables, weighted(factors, self.panel), self.panel, spec, self.watch)
    }
}
