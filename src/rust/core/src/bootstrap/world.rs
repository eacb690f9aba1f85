//! The fitted model from which bootstrap samples are drawn, and all that replicates share.
//!
//! With W the multipliers of Û, a sample's controls are X*_t = F L_t + W Û_t. It has no fixed
//! effects, so it is not demeaned again.

use super::fixed::{hold_guard, stretch_of_absorbed, stretch_of_guard};
use super::outcome::Estimator;
use super::responses::{Regressors, Responses};
use crate::error::Result;
use crate::inference::leverage::Leverage;
use crate::inference::nested_parameters;
use crate::job::Watch;
use crate::lasso::Sparse;
use crate::linalg::{add_combination, Basis, Matrix, View};
use crate::projection::partial::Residuals;
use crate::sample::Panel;
use crate::selection::{thresholds, Selection};
use crate::spec::{Method, Spec, Variance};
use std::ops::Range;

/// One lasso as the fit left it.
pub struct Start {
    pub response: usize,
    pub coefficients: Sparse,
    pub thresholds: Vec<f64>,
}

pub struct World<'a> {
    pub panel: &'a Panel,
    /// F, orthonormal, by unit.
    pub factors: Matrix,
    /// F by row.
    pub factor_rows: Matrix,
    /// Û, then any instruments to choose from.
    pub candidates: Matrix,
    /// L, KT × candidates.
    pub loadings: Matrix,
    pub always: Matrix,
    pub responses: Responses,
    /// None, if the method has no lasso.
    pub starts: Vec<Start>,
    /// The candidates in the fit's equations, in increasing order.
    pub members: Vec<usize>,
    pub estimator: Estimator<'a>,
}

impl<'a> World<'a> {
    pub fn new(
        mut residuals: Residuals,
        selection: &Selection,
        treatments: usize,
        panel: &'a Panel,
        spec: &Spec,
        watch: &Watch,
    ) -> Result<Self> {
        let mut starts = starts(selection, residuals.responses.norms.len(), panel);
        let held =
            (spec.guard > 0.0).then(|| hold_guard(&mut residuals, selection, &mut starts, watch));
        let held = held.transpose()?;
        free_instruments_of_always(&mut residuals, watch)?;
        let Residuals { absorber, factors, responses, candidates, instruments, always } = residuals;
        let (mut candidates, mut loadings) = (candidates.residuals, candidates.loadings);
        let mut members = selection.selected.clone();
        members.retain(|j| !selection.guarded.contains(j));
        if spec.method == Method::Ols {
            // Only their span matters, and an orthonormal basis stays well conditioned under W.
            let basis = Basis::in_place(candidates, watch)?;
            (candidates, loadings) = (basis.vectors().clone(), Matrix::zeros(0, basis.rank()));
            members = (0..basis.rank()).collect();
        }

        let columns = |positions: &[usize]| positions.iter().map(|&j| candidates.col(j)).collect();
        let regressors = Regressors {
            always: &always.residuals,
            controls: columns(&members),
            instruments: columns(&selection.instruments),
        };
        let (mut equations, regression) =
            Responses::new(responses.residuals, treatments, &regressors, panel, watch)?;
        let nested = nested_parameters(panel, spec.effects, watch)?;
        let stretch = match &held {
            Some([always, added]) => {
                let chosen = Basis::spanning(panel.rows(), &regressors.controls, watch)?;
                let leverage = Leverage::new(&absorber, &[always, added, &chosen], panel, watch)?;
                stretch_of_guard(&leverage, &regression, watch)?
            }
            None => vec![stretch_of_absorbed(nested, panel, spec, watch)?; treatments],
        };
        let fixed = absorber.rank() + held.iter().flatten().map(Basis::rank).sum::<usize>();
        let estimator = Estimator {
            parameters: (spec.variance != Variance::Cr0).then_some(fixed - nested),
            effects: regression.coefficients,
            panel,
            instruments,
            stretch,
        };

        let factor_rows = panel.expand(&factors);
        add_common(&factor_rows, &responses.loadings, panel, &mut equations.fixed);
        let mut whole_always = always.residuals;
        add_common(&factor_rows, &always.loadings, panel, &mut whole_always);
        members.extend(&selection.instruments);
        Ok(Self {
            estimator,
            responses: equations,
            always: whole_always,
            panel,
            factors,
            factor_rows,
            candidates,
            loadings,
            starts,
            members,
        })
    }

    /// The controls' loadings as a K × pT array.
    pub fn series_loadings(&self) -> View<'_> {
        let (count, series) = (self.factors.cols(), self.controls() * self.panel.periods());
        View::new(&self.loadings.values()[..count * series], count, series)
    }

    /// How many of the candidates are controls, from which the factors are extracted.
    pub fn controls(&self) -> usize {
        self.estimator.instruments.start.min(self.candidates.cols())
    }
}

/// There is a lasso for each response and, to choose instruments, a second for each treatment.
fn starts(selection: &Selection, responses: usize, panel: &Panel) -> Vec<Start> {
    let level = selection.penalty_level.unwrap_or_default();
    let equations = selection.equations.iter().zip((0..responses).chain(1..responses));
    let starts = equations.map(|(equation, response)| Start {
        response,
        coefficients: equation.support(),
        thresholds: thresholds(level, &equation.penalty_loadings, panel.rows()),
    });
    starts.collect()
}

/// The part of a candidate instrument that the `always` variables explain must stay as fixed as they
/// do: multiplied, it would be new variation that strengthens the instrument. Every replicate
/// partials that part out, so it is left out here, with its share of the loadings.
fn free_instruments_of_always(residuals: &mut Residuals, watch: &Watch) -> Result<()> {
    let Residuals { candidates, instruments, always, .. } = residuals;
    if Range::is_empty(instruments) {
        return Ok(());
    }
    let basis = Basis::spanning(always.residuals.rows(), always.residuals.columns(), watch)?;
    instruments.clone().try_for_each(|j| {
        let slopes = basis.regress(candidates.residuals.col_mut(j));
        let terms = always.loadings.columns().zip(slopes.iter().map(|slope| -slope));
        add_combination(terms, candidates.loadings.col_mut(j));
        watch.check()
    })
}

/// Adds F L_t to the rows of each period t.
fn add_common(factor_rows: &Matrix, loadings: &Matrix, panel: &Panel, variables: &mut Matrix) {
    for (x, loadings) in variables.columns_mut().zip(loadings.columns()) {
        for (rows, loadings) in panel.period_rows().zip(loadings.chunks(factor_rows.cols().max(1)))
        {
            let factors = factor_rows.columns().map(|factor| &factor[rows.clone()]);
            add_combination(factors.zip(loadings.iter().copied()), &mut x[rows.clone()]);
        }
    }
}
