//! The principal components of one sample's controls, for every fit that is made from it.

use super::Factors;
use crate::linalg::Matrix;
use crate::sample::Panel;
use crate::spec::{FactorCount, Spec};
use crate::{Result, Watch};

/// Holds what the extractions share. Every call must pass the same controls and panel.
#[derive(Default)]
pub struct Decomposition {}

impl Decomposition {
    /// The factors that `spec` asks for.
    pub fn factors(
        &mut self,
        controls: &Matrix,
        panel: &Panel,
        spec: &Spec,
        watch: &Watch,
    ) -> Result<Factors> {
        Factors::extract(controls, panel, spec, watch)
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
        let usual = self.factors(controls, panel, spec, watch)?;
        if usual.values.cols() >= least {
            return Ok(usual);
        }
        let spec = Spec { factor_count: FactorCount::AtMost(least), ..*spec };
        self.factors(controls, panel, &spec, watch)
    }
}
