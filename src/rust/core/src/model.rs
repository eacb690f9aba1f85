//! The paper's algorithm up to its final regression, with the guard's two additions.

use crate::error::{Error, Result};
use crate::factors::Factors;
use crate::guard::Width;
use crate::inference::Roles;
use crate::linalg::{Basis, Matrix};
use crate::prepare::Prepared;
use crate::projection::partial::{Residuals, Split};
use crate::selection::{double_selection, forward_selection, Path, Selection};
use crate::spec::{Method, Spec};

/// A model of which only the factors are chosen yet.
pub struct Outline {
    pub factors: Factors,
    width: Width,
    /// Instruments to use in place of those that the lasso would choose.
    instruments: Option<Vec<usize>>,
}

impl Outline {
    /// With the guard of `spec`.
    pub fn new(sample: &mut Prepared, spec: &Spec) -> Result<Self> {
        Self::of_width(sample, spec, Width::of_guard(spec.guard, sample.panel, sample.controls))
    }

    pub fn of_width(sample: &mut Prepared, spec: &Spec, width: Width) -> Result<Self> {
        if sample.controls == 0 && spec.method != Method::Ols && !spec.select_instruments {
            return Err(Error::NoControls);
        }
        Ok(Self { factors: sample.factors(width.factors, spec)?, width, instruments: None })
    }

    pub fn with_instruments(self, chosen: &[usize]) -> Self {
        Self { instruments: Some(chosen.to_vec()), ..self }
    }
}

/// The regressors of the defining regression.
pub struct Model<'a> {
    pub factors: Factors,
    pub residuals: Residuals<'a>,
    pub always: Basis,
    pub selection: Selection,
    /// The least squares that forward selection did on its way, if it ran.
    pub path: Option<Path>,
    pub treatments: usize,
}

impl<'a> Model<'a> {
    pub fn choose(sample: &mut Prepared<'a>, spec: &Spec, outline: Outline) -> Result<Self> {
        let Prepared { panel, watch, treatments, .. } = *sample;
        let Outline { factors, width, instruments } = outline;
        let mut residuals = sample.residuals(&factors.values, spec)?;
        let always = residuals.remove_always(watch)?;
        let mut selection = double_selection(&residuals, &always, panel, spec, watch)?;
        selection.instruments = instruments.unwrap_or(selection.instruments);
        let mut model = Self { factors, residuals, always, selection, path: None, treatments };

        let more = width.controls(panel.rows().saturating_sub(model.residuals.absorber.rank()));
        if more > 0 {
            let Self { residuals, selection, .. } = &model;
            let (guarded, path) =
                forward_selection(residuals, &selection.selected, &model.guides(), more, watch)?;
            model.selection.add(guarded);
            model.path = Some(path);
        }
        Ok(model)
    }

    /// What the guard's controls are chosen for: never the outcome or an endogenous treatment.
    fn guides(&self) -> Matrix {
        let Residuals { responses, candidates, instruments, .. } = &self.residuals;
        if instruments.is_empty() {
            let roles = Roles::new(responses.residuals.cols(), self.treatments);
            return responses.residuals.select(roles.instruments);
        }
        candidates.residuals.select(self.selection.instruments.iter().copied())
    }

    /// Takes the selected controls out of the model. A few are copied, so that the `sample` can have
    /// the candidates back; many stay where they are.
    pub fn take_selected(&mut self, sample: &mut Prepared, spec: &Spec) -> Matrix {
        let mut candidates = std::mem::take(&mut self.residuals.candidates.residuals);
        let selected = &self.selection.selected;
        if 4 * selected.len() > candidates.cols() {
            candidates.retain(selected);
            return candidates;
        }
        let copy = candidates.select(selected.iter().copied());
        sample.take_back(candidates, self.factors.values.cols(), spec);
        copy
    }

    /// The outcome, the treatments, and the instruments that were given or chosen.
    pub fn responses(&self) -> Split {
        let mut responses = self.residuals.responses.clone();
        responses.append(self.residuals.candidates.select(&self.selection.instruments));
        responses
    }
}
