//! Two-stage least squares on variables that are already free of everything else. Least squares
//! is the case in which the treatments are their own instruments.

use crate::error::{Absorbing, Error, Result};
use crate::linalg::{add_multiple, norm, product, Basis, Matrix, RANK_TOLERANCE};
use crate::sample::Roles;
use std::ops::Range;

pub struct Regression {
    /// α̂
    pub coefficients: Vec<f64>,
    /// ε̂
    pub residuals: Vec<f64>,
    /// D̂, the part of the treatments that the instruments explain.
    pub fitted_treatments: Matrix,
    /// (D̂'D̂)⁻¹
    pub bread: Matrix,
}

impl Regression {
    pub fn new(responses: &Matrix, roles: &Roles) -> Result<Self> {
        Ok(Self::with_basis(responses, roles)?.0)
    }

    /// With an orthonormal basis of D̂.
    pub fn with_basis(responses: &Matrix, roles: &Roles) -> Result<(Self, Basis)> {
        let independent = |columns: &Range<usize>| {
            let basis = Basis::of(responses.select(columns.clone()));
            match basis.first_redundant().map(|k| columns.start + k) {
                Some(response) => Err(Error::Absorbed(vec![(response, Absorbing::Jointly)])),
                None => Ok(basis),
            }
        };
        let mut second_stage = independent(&roles.treatments)?;
        let mut fitted_treatments = responses.select(roles.treatments.clone());
        if roles.is_instrumented() {
            let instruments = independent(&roles.instruments)?;
            for fitted in fitted_treatments.columns_mut() {
                let mut unexplained = fitted.to_vec();
                instruments.remove_from(&mut unexplained);
                add_multiple(-1.0, &unexplained, fitted);
                if norm(fitted) <= RANK_TOLERANCE * norm(&unexplained) {
                    fitted.fill(0.0);
                }
            }
            second_stage = Basis::of(fitted_treatments.clone());
            if let Some(k) = second_stage.first_redundant() {
                return Err(Error::Unidentified { response: roles.treatments.start + k });
            }
        }

        let mut residuals = responses.col(roles.outcome).to_vec();
        let coefficients = second_stage.regress(&mut residuals.clone());
        for (treatment, coefficient) in roles.treatments.clone().zip(&coefficients) {
            add_multiple(-coefficient, responses.col(treatment), &mut residuals);
        }
        let bread = second_stage.inverse_gram();
        Ok((Self { coefficients, residuals, fitted_treatments, bread }, second_stage))
    }

    /// The weights w for which each estimate is w'y. Any rows after the first `rows` have no outcome.
    pub fn weights(&self, rows: usize) -> Matrix {
        product(self.fitted_treatments.view().rows(0..rows), self.bread.view())
    }
}
