//! Two-stage least squares on variables that are already free of everything else. Least squares
//! is the case in which the treatments are their own instruments.

use crate::error::{Absorbing, Error, Result};
use crate::linalg::{add_multiple, norm, product, Basis, Matrix, RANK_TOLERANCE};
use crate::sample::Panel;
use std::ops::Range;

/// Which responses play which part in a regression.
#[derive(Clone, Debug)]
pub struct Roles {
    pub outcome: usize,
    pub treatments: Range<usize>,
    pub instruments: Range<usize>,
}

impl Roles {
    /// The parts in the main regression.
    pub fn new(responses: usize, treatments: usize) -> Self {
        let end = 1 + treatments;
        let instruments = if responses > end { end..responses } else { 1..end };
        Self { outcome: 0, treatments: 1..end, instruments }
    }

    pub fn is_instrumented(&self) -> bool {
        self.instruments != self.treatments
    }

    /// The regression of each treatment on the instruments, if there are any.
    pub fn first_stages(&self) -> impl Iterator<Item = Self> + '_ {
        self.treatments.clone().filter(|_| self.is_instrumented()).map(|outcome| Self {
            outcome,
            treatments: self.instruments.clone(),
            instruments: self.instruments.clone(),
        })
    }
}

pub struct Regression {
    /// α̂
    pub coefficients: Vec<f64>,
    /// ε̂
    pub residuals: Vec<f64>,
    /// D̂, the part of the treatments that the instruments explain.
    pub fitted_treatments: Matrix,
    /// (D̂'D̂)⁻¹
    pub bread: Matrix,
    /// Clusters × treatments: each cluster's share of α̂ − α.
    pub scores: Matrix,
}

impl Regression {
    pub fn new(responses: &Matrix, roles: &Roles, panel: &Panel) -> Result<Self> {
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
        let sums = fitted_treatments.columns().map(|fitted| panel.cluster_sums(fitted, &residuals));
        let scores =
            product(Matrix::from_columns(panel.clusterings[0].count, sums).view(), bread.view());
        Ok(Self { coefficients, residuals, fitted_treatments, bread, scores })
    }

    /// Rows × treatments: the weights w for which each estimate is w'y.
    pub fn influence(&self) -> Matrix {
        product(self.fitted_treatments.view(), self.bread.view())
    }
}
