//! The estimator, from data to the effect and its variance.

use crate::factors::{weighted, Decomposition, Factors};
use crate::inference::Roles;
use crate::inference::{estimate_effect, TreatmentEffect};
use crate::projection::partial::Residuals;
use crate::projection::within::{within, Screening};
use crate::sample::Panel;
use crate::selection::{double_selection, Selection};
use crate::{footprint, memory, Data, Error, Method, Result, Spec, Watch};

/// A fitted model. Controls are numbered among those that the screening kept.
#[derive(Clone, Debug)]
pub struct Fit {
    pub screening: Screening,
    pub factors: Factors,
    pub selection: Selection,
    pub effect: TreatmentEffect,
}

/// Runs the factor-lasso, or the variant of it that `spec.method` names.
pub fn fit(data: &Data, spec: &Spec, watch: &Watch) -> Result<Fit> {
    spec.validate()?;
    let panel = Panel::new(data)?;
    memory::admit(footprint::of_fit(data, &panel, spec), spec.memory_limit)?;

    let (variables, screening) = within(data, &panel, spec, watch)?;
    if variables.controls.cols() == 0 && spec.method != Method::Ols {
        return Err(Error::NoControls);
    }
    let factors = Decomposition::default().factors(&variables.controls, &panel, spec, watch)?;
    let mut residuals =
        Residuals::new(variables, weighted(&factors.values, &panel), &panel, spec, watch)?;
    let always = residuals.remove_always(watch)?;
    let selection = double_selection(&residuals, &always, &panel, spec, watch)?;
    let roles = Roles::new(data.responses.len(), data.treatments);
    let effect = estimate_effect(residuals, &always, &selection, &roles, &panel, spec, watch)?;
    Ok(Fit { screening, factors, selection, effect })
}
