//! What a finished fit chose. The rest comes from the data again, which a fit thus need not copy.

use super::history;
use crate::error::{require, Error, Result};
use crate::estimator::Sample;
use crate::job::Watch;
use crate::linalg::Matrix;
use crate::projection::partial::Residuals;
use crate::sample::{Data, Panel};
use crate::selection::Selection;
use crate::spec::Spec;

#[derive(Clone, Debug)]
pub struct Choices {
    pub factors: Matrix,
    pub selection: Selection,
    /// See [`crate::Screening::fingerprint`]. A refit with other treatments has none.
    pub fingerprint: Option<u32>,
}

impl Choices {
    /// The sample, and its variables less the factors.
    pub(crate) fn recall<'a>(
        &self,
        data: &'a Data,
        panel: &'a Panel,
        spec: &Spec,
        watch: &'a Watch,
    ) -> Result<(Sample<'a>, Residuals<'a>)> {
        let heights = [panel.units(), panel.units() * panel.periods()];
        require(heights.contains(&self.factors.rows()), "the factors do not match the data")?;
        let mut sample = Sample::within(data, panel, spec, watch)?;
        if self.fingerprint.is_some_and(|it| it != sample.screening.fingerprint) {
            return Err(Error::DataChanged);
        }
        history::control_for(&mut sample, spec)?;
        let residuals = sample.less_factors(&self.factors, None, spec)?;
        let candidates = residuals.candidates.residuals.cols();
        require(self.selection.fits(candidates), "the selection does not match the data")?;
        Ok((sample, residuals))
    }
}
