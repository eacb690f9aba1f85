//! An estimate as weights on the outcomes, beside the residuals that stand for their errors.
//!
//! Those are the defining regression's own, unless it fits too well to show the errors. A ridge takes
//! the residuals from before its shrunken controls, and under CR2 and CR3 staggered adoption takes
//! those of one dummy for each event time.

use super::model::{Model, Pooled};
use crate::error::{Error, Result};
use crate::inference::{sole_cluster, Regression};
use crate::linalg::{Basis, Matrix};
use crate::projection::span::Span;
use crate::spec::VarianceKind;

pub struct Estimate<'a> {
    pub regression: Regression,
    /// Rows × treatments: the w for which each estimate is w'y.
    pub weights: Matrix,
    /// The `residuals` are those on the `span` and the `regressors`.
    pub span: &'a Span<'a>,
    pub regressors: Basis,
    pub residuals: Vec<f64>,
    /// A ridge's weights before its shrunken controls.
    unshrunken: Option<Matrix>,
}

impl<'a> Estimate<'a> {
    pub fn new(model: &'a Model<'a>, pooled: &'a Pooled<'a>, kind: VarianceKind) -> Result<Self> {
        let (panel, watch) = (model.panel(), model.watch);
        let roles = model.roles.as_ref().ok_or(Error::TooFewInstruments)?;
        let regression = Regression::new(pooled.defining(model), roles)?;
        let weights = regression.weights(panel.rows());
        if let Some(cells) =
            panel.cells.as_ref().filter(|_| pooled.cells.is_some() && kind.adjusts())
        {
            let regressors =
                Basis::in_place(model.span.free(cells.event_dummies(panel), watch)?, watch)?;
            let mut residuals = model.responses.residuals.col(roles.outcome).to_vec();
            regressors.remove_from(&mut residuals);
            let (span, unshrunken) = (&model.span, None);
            return Ok(Self { regression, weights, span, regressors, residuals, unshrunken });
        }
        let Model { span, responses, .. } = pooled.unshrunken(model);
        let other = pooled.ridge.as_ref().map(|_| Regression::new(&responses.residuals, roles));
        let other = other.transpose()?;
        let Regression { fitted_treatments, residuals, .. } = other.as_ref().unwrap_or(&regression);
        let (regressors, residuals) = (Basis::of(fitted_treatments.clone()), residuals.clone());
        let unshrunken = other.map(|it| it.weights(panel.rows()));
        Ok(Self { regression, weights, span, regressors, residuals, unshrunken })
    }

    /// For each treatment, the dimension and the cluster whose residuals cannot show its error,
    /// since it alone identifies the effect.
    pub fn sole_clusters(
        &self,
        model: &Model,
        pooled: &Pooled,
    ) -> Result<Vec<Option<(usize, usize)>>> {
        let panel = model.panel();
        if let Some(cells) =
            panel.cells.as_ref().filter(|_| pooled.cells.is_some() && panel.has_whole_clusters())
        {
            return Ok(vec![
                cells.sole_cluster(panel).map(|cluster| (0, cluster));
                model.treatments
            ]);
        }
        let weights = self.unshrunken.as_ref().unwrap_or(&self.weights);
        let residualise = |x: &mut [f64]| {
            self.span.remove_from(x);
            self.regressors.remove_from(x);
        };
        weights.columns().map(|x| sole_cluster(x, panel, residualise, model.watch)).collect()
    }
}
