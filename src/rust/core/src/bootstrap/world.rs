//! The fitted model from which bootstrap samples are drawn, and all that replicates share.
//!
//! With W the multipliers of Û, a sample's controls are X*_t = F L_t + W Û_t. It has no fixed
//! effects, so it is not demeaned again.
//!
//! A guarded fit's factors, `always` variables and added controls are partialled out here, once,
//! and its samples are drawn from what is left. Most of those factors are noise, which a new
//! extraction would replace by the units with the largest multipliers.

use super::outcome::Estimator;
use super::responses::{Regressors, Responses};
use crate::inference::nested_parameters;
use crate::linalg::{add_combination, Basis, Matrix, View};
use crate::projection::absorber::Absorber;
use crate::projection::partial::Residuals;
use crate::sample::Panel;
use crate::selection::thresholds;
use crate::{lasso::Sparse, Method, Result, Selection, Spec, Variance, Watch};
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
        let instruments: Range<usize> =
            residuals.candidates.norms.len()..residuals.candidates.norms.len();
        let chosen_instruments: Vec<usize> = vec![];
        let mut starts = starts(selection, residuals.responses.norms.len(), panel);
        let mut absorbed = residuals.absorber.rank();
        if spec.guard > 0.0 {
            absorbed += hold_fixed(&mut residuals, &selection.guarded, &mut starts, watch)?;
        }
        let nested = nested_parameters(panel, spec.effects, watch)?;
        let inflation = inflation(absorbed, nested, panel, spec, watch)?;

        let Residuals { factors, responses, candidates, always, .. } = residuals;
        let (mut candidates, mut loadings) = (candidates.residuals, candidates.loadings);
        let mut members = selection.selected.clone();
        members.retain(|j| !selection.guarded.contains(j));
        if spec.method == Method::Ols && instruments.is_empty() {
            // Only their span matters, and an orthonormal basis stays well conditioned under W.
            let columns = members.iter().map(|&j| candidates.col(j));
            let basis = Basis::spanning(panel.rows(), columns, watch)?;
            drop(candidates);
            (candidates, loadings) = (basis.vectors().clone(), Matrix::zeros(0, basis.rank()));
            members = (0..basis.rank()).collect();
        }

        let columns = |positions: &[usize]| positions.iter().map(|&j| candidates.col(j)).collect();
        let regressors = Regressors {
            always: &always.residuals,
            controls: columns(&members),
            instruments: columns(&chosen_instruments),
        };
        let mut equations =
            Responses::new(responses.residuals, treatments, &regressors, inflation, panel, watch)?;
        let factor_rows = panel.expand(&factors);
        add_common(&factor_rows, &responses.loadings, panel, &mut equations.fixed);
        let mut whole_always = always.residuals;
        add_common(&factor_rows, &always.loadings, panel, &mut whole_always);
        members.extend(&chosen_instruments);
        let parameters = (spec.variance != Variance::Cr0).then_some(absorbed - nested);
        Ok(Self {
            estimator: Estimator { panel, treatments, instruments, parameters, inflation },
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

/// Partials out the `always` variables and the guard's controls, forgets them and the factors, and
/// returns their rank. A candidate's thresholds shrink with its norm.
fn hold_fixed(
    residuals: &mut Residuals,
    guarded: &[usize],
    starts: &mut [Start],
    watch: &Watch,
) -> Result<usize> {
    let always = residuals.remove_always(watch)?.rank();
    let Residuals { factors, responses, candidates, .. } = residuals;
    let added = guarded.iter().map(|&j| candidates.residuals.col(j));
    let added = Basis::spanning(candidates.residuals.rows(), added, watch)?;
    let before = candidates.norms.clone();
    responses.remove(&added, watch)?;
    candidates.remove(&added, watch)?;
    for Start { thresholds, coefficients, .. } in starts {
        for ((threshold, before), &after) in
            thresholds.iter_mut().zip(&before).zip(&candidates.norms)
        {
            *threshold = if after > 0.0 { *threshold * after / before } else { f64::INFINITY };
        }
        coefficients.retain(|entry| thresholds[entry.0].is_finite());
    }
    factors.retain(&[]);
    residuals.always.residuals.retain(&[]);
    for split in [responses, candidates, &mut residuals.always] {
        split.loadings = Matrix::zeros(0, split.residuals.cols());
    }
    Ok(always + added.rank())
}

/// Terms that the fit estimated and a replicate does not have shrunk the errors, by the root of the
/// share of the degrees of freedom that they left. This undoes it. Effects nested in the clusters
/// take nothing from a cluster's score, and the paper's own bootstrap is left as it is.
fn inflation(
    absorbed: usize,
    nested: usize,
    panel: &Panel,
    spec: &Spec,
    watch: &Watch,
) -> Result<f64> {
    let held = if spec.guard > 0.0 {
        absorbed
    } else if panel.absorbed.is_empty() {
        return Ok(1.0);
    } else {
        Absorber::of_effects(panel, spec.effects, watch)?.rank()
    };
    let left = |parameters: usize| panel.rows().saturating_sub(parameters).max(1) as f64;
    Ok((left(held.min(nested + 1)) / left(held)).sqrt())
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
