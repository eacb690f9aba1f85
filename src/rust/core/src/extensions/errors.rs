//! The residuals that stand for an estimate's errors.
//!
//! They are the defining regression's own, unless it fits too well to show the errors. A ridge takes
//! the residuals from before its shrunken controls, and under CR2 and CR3 staggered adoption takes
//! those of one dummy for each event time. Imputation always does, as it leaves no residual
//! in a treated row. The manual calls these errors pooled.

use super::Fitted;
use crate::error::Result;
use crate::estimator::Model;
use crate::inference::{sole_cluster, Regression};
use crate::linalg::Basis;
use crate::projection::span::Span;
use crate::spec::VarianceKind;

/// The outcome's `residuals` on the `span` and the `regressors`.
pub struct Errors<'a> {
    pub span: &'a Span<'a>,
    pub regressors: Basis,
    pub residuals: Vec<f64>,
}

impl Fitted<'_> {
    pub fn errors(&self, kind: VarianceKind) -> Result<Errors<'_>> {
        let model = &self.model;
        let (panel, watch, roles) = (model.panel(), model.watch, model.roles()?);
        if let Some(cells) =
            self.spec.cells(panel).filter(|_| kind.is_cr2_or_cr3() || self.spec.impute)
        {
            let dummies = model.span.free(cells.event_dummies(panel), watch)?;
            let regressors = Basis::in_place(dummies, watch)?;
            let mut residuals = model.responses.residuals.col(roles.outcome).to_vec();
            regressors.remove_from(&mut residuals);
            return Ok(Errors { span: &model.span, regressors, residuals });
        }
        let Model { span, responses, .. } = self.unshrunken();
        let (regression, regressors) = Regression::with_basis(&responses.residuals, roles)?;
        Ok(Errors { span, regressors, residuals: regression.residuals })
    }

    /// For each treatment, the dimension and the cluster whose `errors` cannot show its own, since
    /// that cluster alone identifies the effect.
    pub fn sole_clusters(&self, errors: &Errors) -> Result<Vec<Option<(usize, usize)>>> {
        let (model, panel) = (self.unshrunken(), self.model.panel());
        if let Some(cells) = self.spec.cells(panel).filter(|_| panel.has_whole_clusters()) {
            return Ok(cells.sole_clusters(panel).iter().map(|it| it.map(|g| (0, g))).collect());
        }
        let residualise = |x: &mut [f64]| {
            errors.span.remove_from(x);
            errors.regressors.remove_from(x);
        };
        let weights = model.estimate(&model.responses.residuals)?.weights;
        weights.columns().map(|x| sole_cluster(x, panel, residualise, model.watch)).collect()
    }
}
