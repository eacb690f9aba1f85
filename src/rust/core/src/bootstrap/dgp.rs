//! Step 1 of the paper's bootstrap: the data-generating process, which is the fitted model.
//!
//! With a cluster's three multipliers w^U, w^Y and w^D, a bootstrap sample is
//!
//! ```text
//! X* = Λ̂f̂ + w^U Û
//! d* = δ̂_d'f̂ + w^U Û'γ̂_d + w^D η̂
//! y* = α̂d* + ξ̂'f̂ + w^U Û'θ̂ + w^Y ε̂
//! ```
//!
//! In matrices, period t's controls are X*_t = F L_t + W Û_t, where W = diag(w^U). A sample has no
//! fixed effects, so it is not demeaned again.

use super::effect::EffectEstimator;
use super::guard::{hold_guard, inflation_for_absorbed, inflation_for_guard};
use super::lassos::BootstrapLasso;
use super::responses::{ResponseModel, RightHandSides};
use crate::error::Result;
use crate::inference::leverage;
use crate::linalg::{add_combination, Basis, Matrix, View};
use crate::projection::partial::Residuals;
use crate::projection::span::Span;
use crate::sample::Panel;
use crate::selection::{union, Selection};
use crate::spec::{Method, Spec, VarianceKind};
use std::ops::Range;

pub struct BootstrapDgp<'a> {
    pub panel: &'a Panel,
    /// F, orthonormal, by unit.
    pub factors: Matrix,
    /// F by row.
    pub factor_rows: Matrix,
    /// Û, then any instruments to choose from.
    pub candidates: Matrix,
    /// L, KT × candidates.
    pub loadings: Matrix,
    /// The `always` variables, which keep their values in every sample.
    pub always: Matrix,
    pub responses: ResponseModel,
    /// It is empty if the method has no lasso.
    pub lassos: Vec<BootstrapLasso>,
    /// Ĵ and any selected instruments: the candidates in the fitted equations, in increasing order.
    pub selected: Vec<usize>,
    /// Candidates that stay out of every regression, even if a lasso selects them.
    pub excluded: Vec<usize>,
    /// How many of the candidates are controls.
    controls: usize,
    /// For weighted components, Û and L of the weighted controls XΣ^(−1/2). Σ is the fit's.
    weighted: Option<(Matrix, Matrix)>,
    /// Whether w^U is 1, so that every sample has the fit's own controls.
    pub is_fixed_design: bool,
}

impl<'a> BootstrapDgp<'a> {
    /// The paper's process, and the estimator for its samples.
    pub fn new(
        mut residuals: Residuals<'a>,
        weighted_controls: Option<Matrix>,
        selection: &Selection,
        spec: &Spec,
    ) -> Result<(Self, EffectEstimator<'a>)> {
        let mut lassos = BootstrapLasso::all(selection, &residuals);
        let factor_count = residuals.factors.cols();
        let held =
            (spec.guard.share > 0.0).then(|| hold_guard(&mut residuals, selection, &mut lassos));
        let held = held.transpose()?;
        free_instruments_of_always(&mut residuals)?;
        let Residuals { absorber, factors, responses, candidates, always, watch, .. } = residuals;
        let (panel, treatments, removed) =
            (absorber.panel(), residuals.treatments, residuals.removed);
        let [on_responses, on_always, mut loadings] =
            [responses.coordinates, always.coordinates, candidates.coordinates]
                .map(|it| absorber.loadings(it));
        let split = |mut x: Matrix| -> Result<_> {
            let loadings = absorber.loadings(absorber.residualise_all(&mut x, watch)?);
            Ok((x, loadings))
        };
        let weighted = weighted_controls.map(split).transpose()?;
        let mut candidates = candidates.residuals;
        let mut selected = selection.selected.clone();
        selected.retain(|j| !selection.guarded.contains(j));
        if spec.method == Method::Ols {
            // Only their span matters, and an orthonormal basis stays well conditioned under W.
            let basis = Basis::in_place(candidates, watch)?;
            (candidates, loadings) = (basis.vectors().clone(), Matrix::zeros(0, basis.rank()));
            selected = (0..basis.rank()).collect();
        }

        let columns = |positions: &[usize]| positions.iter().map(|&j| candidates.col(j)).collect();
        let regressors = RightHandSides {
            always: &always.residuals,
            controls: columns(&selected),
            instruments: columns(&selection.instruments),
        };
        let (mut equations, regression) =
            ResponseModel::new(responses.residuals, treatments, &regressors, watch)?;
        let nested = absorber.nested_parameters(watch)?;
        let fixed = absorber.rank() + removed.rank() + held.as_ref().map_or(0, Basis::rank);
        let inflation = match held {
            Some(added) => {
                leverage::admit(panel, spec, factor_count)?;
                let chosen = Basis::spanning(panel.rows(), &regressors.controls, watch)?;
                let span = Span { absorber, bases: vec![removed, added, chosen] };
                inflation_for_guard(&span, &regression, watch)?
            }
            None => vec![inflation_for_absorbed(nested, panel, spec, watch)?; treatments],
        };
        let controls = residuals.instruments.start.min(candidates.cols());
        let estimator = EffectEstimator {
            parameters: (spec.variance.kind != VarianceKind::Cr0).then_some(fixed - nested),
            effects: regression.coefficients,
            panel,
            instruments: residuals.instruments,
            inflation,
            watch,
        };

        let factor_rows = panel.expand(&factors);
        add_common(&factor_rows, &on_responses, panel, &mut equations.fixed);
        let mut always = always.residuals;
        add_common(&factor_rows, &on_always, panel, &mut always);
        selected.extend(&selection.instruments);
        let dgp = Self::fixed_design(panel, candidates, equations, lassos);
        let dgp = Self { factors, factor_rows, loadings, always, selected, weighted, ..dgp };
        Ok((Self { controls, is_fixed_design: false, ..dgp }, estimator))
    }

    /// The process of [`super::fixed_design`]. It has no factors, and draws only the responses.
    pub fn fixed_design(
        panel: &'a Panel,
        candidates: Matrix,
        responses: ResponseModel,
        lassos: Vec<BootstrapLasso>,
    ) -> Self {
        Self {
            factors: Matrix::zeros(panel.units(), 0),
            factor_rows: Matrix::zeros(panel.rows(), 0),
            loadings: Matrix::zeros(0, candidates.cols()),
            always: Matrix::zeros(panel.rows(), 0),
            selected: union(lassos.iter().map(|lasso| lasso.coefficients.clone())),
            controls: 0,
            weighted: None,
            excluded: Vec::new(),
            is_fixed_design: true,
            panel,
            candidates,
            responses,
            lassos,
        }
    }

    /// Û of the controls from which the factors are extracted, and their loadings as a K × pT array.
    /// Û may have further columns.
    pub fn factor_model(&self) -> (&Matrix, View<'_>) {
        let (residuals, loadings, controls) = match &self.weighted {
            Some((residuals, loadings)) => (residuals, loadings, residuals.cols()),
            None => (&self.candidates, &self.loadings, self.controls),
        };
        let (count, series) = (self.factors.cols(), controls * self.panel.periods());
        (residuals, View::new(&loadings.values()[..count * series], count, series))
    }
}

/// The part of a candidate instrument that the `always` variables explain must stay as fixed as they
/// do: multiplied, it would be new variation that strengthens the instrument. Every replicate
/// partials that part out, so it is left out here, with its share of the loadings.
fn free_instruments_of_always(residuals: &mut Residuals) -> Result<()> {
    let Residuals { candidates, instruments, always, watch, .. } = residuals;
    if Range::is_empty(instruments) {
        return Ok(());
    }
    let basis = Basis::spanning(always.residuals.rows(), always.residuals.columns(), watch)?;
    instruments.clone().try_for_each(|j| {
        let slopes = basis.regress(candidates.residuals.col_mut(j));
        let terms = always.coordinates.columns().zip(slopes.iter().map(|slope| -slope));
        add_combination(terms, candidates.coordinates.col_mut(j));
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
