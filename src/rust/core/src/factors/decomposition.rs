//! The principal components of one sample's controls, for every fit that is made from it.

use super::components::Components;
use super::count::Spectrum;
use super::{iterated, Factors, UnitArray};
use crate::linalg::Matrix;
use crate::sample::Panel;
use crate::spec::{FactorCount, Spec};
use crate::{Result, Watch};

/// Holds what the extractions share. Every call must pass the same controls, panel and fixed
/// effects, and no call's result depends on those before it.
#[derive(Default)]
pub struct Decomposition {
    /// The array's components and its sum of squares.
    array: Option<(Components, f64)>,
}

impl Decomposition {
    /// The factors that `spec` asks for.
    pub fn factors(
        &mut self,
        controls: &Matrix,
        panel: &Panel,
        spec: &Spec,
        watch: &Watch,
    ) -> Result<Factors> {
        let Some(count) = Factors::count_for(spec).filter(|_| controls.cols() > 0) else {
            return Ok(Factors::none(panel));
        };
        let needed = Spectrum::new(panel, controls.cols(), 0.0).needed(count, &spec.tuning);
        self.extract(count, needed, controls, panel, spec, watch)
    }

    /// The larger of the number that `spec` asks for and `least`, as far as the eigenvalues are
    /// positive.
    pub fn widened(
        &mut self,
        least: usize,
        controls: &Matrix,
        panel: &Panel,
        spec: &Spec,
        watch: &Watch,
    ) -> Result<Factors> {
        let Some(count) = Factors::count_for(spec).filter(|_| controls.cols() > 0) else {
            return Ok(Factors::none(panel));
        };
        let spectrum = Spectrum::new(panel, controls.cols(), 0.0);
        if least <= spectrum.most(count, &spec.tuning) {
            let usual = self.factors(controls, panel, spec, watch)?;
            if usual.values.cols() >= least {
                return Ok(usual);
            }
        }
        let exactly = FactorCount::Exactly(least.min(super::dimension(panel, controls.cols())));
        let needed = spectrum.needed(exactly, &spec.tuning);
        self.extract(FactorCount::AtMost(least), needed, controls, panel, spec, watch)
    }

    fn extract(
        &mut self,
        count: FactorCount,
        needed: usize,
        controls: &Matrix,
        panel: &Panel,
        spec: &Spec,
        watch: &Watch,
    ) -> Result<Factors> {
        let array = UnitArray::new(panel, controls);
        let (components, total) = match &mut self.array {
            Some(known) => known,
            unknown => unknown.insert((Components::new(&array, watch)?, array.sum_of_squares())),
        };
        let mut spectrum = Spectrum::new(panel, controls.cols(), *total);
        let (vectors, converged) = if panel.regular {
            spectrum.values = components.values(needed, &array, watch)?.to_vec();
            let chosen = spectrum.choose(count, &spec.tuning)?;
            let leading = components.leading(chosen, needed, &array, watch)?;
            (leading.vectors, leading.converged)
        } else {
            let start = components.leading(needed, needed, &array, watch)?;
            iterated::fit(controls, panel, &start, &mut spectrum, count, spec, watch)?
        };
        Ok(Factors { converged, ..Factors::new(vectors, &spectrum, array.entries(), panel) })
    }
}
