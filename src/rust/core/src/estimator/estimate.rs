//! An estimate as weights on the outcomes, beside the residuals that stand for their errors.
//!
//! Those are the defining regression's own, unless it fits too well to show the errors. A ridge takes
//! the residuals from before its shrunken controls, and under CR2 and CR3 staggered adoption takes
//! those of one dummy for each event time.

use super::model::{Model, Pooled};
use crate::error::Result;
use crate::inference::{sole_cluster, Regression};
use crate::linalg::{Basis, Matrix};
use crate::projection::span::Span;
use crate::spec::VarianceKind;

pub struct Estimate {
    pub regression: Regression,
    /// Rows × treatments: the w for which each estimate is w'y.
    pub weights: Matrix,
}

/// What stands for an estimate's errors: the `residuals` on the `span` and the `regressors`.
pub struct Errors<'a> {
    pub span: &'a Span<'a>,
    pub regressors: Basis,
    pub residuals: Vec<f64>,
}

impl Estimate {
    pub fn new(model: &Model, pooled: &Pooled) -> Result<Self> {
        Self::on(pooled.defining(model), model)
    }

    fn on(responses: &Matrix, model: &Model) -> Result<Self> {
        let regression = Regression::new(responses, model.roles()?)?;
        Ok(Self { weights: regression.weights(model.panel().rows()), regression })
    }
}

impl<'a> Errors<'a> {
    pub fn new(model: &'a Model<'a>, pooled: &'a Pooled<'a>, kind: VarianceKind) -> Result<Self> {
        let (panel, watch, roles) = (model.panel(), model.watch, model.roles()?);
        if let Some(cells) =
            panel.cells.as_ref().filter(|_| pooled.cells.is_some() && kind.is_cr2_or_cr3())
        {
            let regressors =
                Basis::in_place(model.span.free(cells.event_dummies(panel), watch)?, watch)?;
            let mut residuals = model.responses.residuals.col(roles.outcome).to_vec();
            regressors.remove_from(&mut residuals);
            return Ok(Self { span: &model.span, regressors, residuals });
        }
        let Model { span, responses, .. } = pooled.unshrunken(model);
        let (regression, regressors) = Regression::with_basis(&responses.residuals, roles)?;
        Ok(Self { span, regressors, residuals: regression.residuals })
    }

    /// For each treatment, the dimension and the cluster whose residuals cannot show its error,
    /// since it alone identifies the effect.
    pub fn sole_clusters(
        &self,
        estimate: &Estimate,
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
        let of = |_| Estimate::on(&pooled.unshrunken(model).responses.residuals, model);
        let unshrunken = pooled.ridge.as_ref().map(of).transpose()?;
        let weights = &unshrunken.as_ref().unwrap_or(estimate).weights;
        let residualise = |x: &mut [f64]| {
            self.span.remove_from(x);
            self.regressors.remove_from(x);
        };
        weights.columns().map(|x| sole_cluster(x, panel, residualise, model.watch)).collect()
    }
}
