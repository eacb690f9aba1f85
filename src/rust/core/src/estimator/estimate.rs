//! An estimate as weights on the outcomes, beside the residuals that stand for their errors.

use super::model::Model;
use crate::error::Result;
use crate::inference::Regression;
use crate::linalg::{Basis, Matrix};
use crate::sample::Roles;

pub struct Estimate {
    pub regression: Regression,
    /// Rows × treatments: the w for which each estimate is w'y.
    pub weights: Matrix,
    /// What the `residuals` are free of, beyond the model's span.
    pub regressors: Basis,
    pub residuals: Vec<f64>,
}

impl Estimate {
    pub fn new(model: &Model, roles: &Roles) -> Result<Self> {
        let regression = Regression::new(&model.responses.residuals, roles)?;
        Ok(Self {
            weights: regression.weights(),
            regressors: Basis::of(regression.fitted_treatments.clone()),
            residuals: regression.residuals.clone(),
            regression,
        })
    }
}
