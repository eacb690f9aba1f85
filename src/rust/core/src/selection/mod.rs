//! Double selection: a cluster-lasso with iterated loadings for each response, and their union.

use crate::lasso::{Descent, Screen, Sparse, Steps, WorkingSet};
use crate::linalg::{dots, norm, Basis, Matrix, RANK_TOLERANCE};
use crate::projection::partial::Residuals;
use crate::sample::Panel;
use crate::spec::{Method, Spec, Tuning};
use crate::{Error, Result, Watch};
use rayon::prelude::*;

/// How many of the candidates most correlated with the response make the first set.
const FIRST_SET: usize = 5;

/// The lasso of one response.
#[derive(Clone, Debug, Default)]
pub struct Equation {
    /// γ̃: the lasso's own coefficients, one per candidate.
    pub coefficients: Vec<f64>,
    /// Ψ̂; infinite for a candidate with no variation left, which can never be selected.
    pub penalty_loadings: Vec<f64>,
    pub rounds: usize,
    /// Whether the last round returned the set it started from.
    pub stable: bool,
    /// Whether every round's lasso converged.
    pub converged: bool,
}

/// The candidates that enter the final regression, and how they were chosen.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    /// Ĵ, in increasing order.
    pub selected: Vec<usize>,
    /// Those of `selected` that the guard added, in its order.
    pub guarded: Vec<usize>,
    /// κ, if the method has a lasso.
    pub penalty_level: Option<f64>,
    /// One per response, if the method has a lasso.
    pub equations: Vec<Equation>,
}

impl Equation {
    pub(crate) fn support(&self) -> Sparse {
        self.coefficients.iter().copied().enumerate().filter(|entry| entry.1 != 0.0).collect()
    }
}

impl Selection {
    /// Whether it could have been made among this many candidates.
    pub(crate) fn fits(&self, candidates: usize) -> bool {
        let lengths = |it: &Equation| [it.coefficients.len(), it.penalty_loadings.len()];
        self.selected.iter().all(|&j| j < candidates)
            && self.selected.is_sorted_by(|a, b| a < b)
            && self.equations.iter().all(|equation| lengths(equation) == [candidates; 2])
    }
}

/// The paper's objective, a mean square plus κ·Σ ψ|γ|, in the form that the solver takes.
pub(crate) fn thresholds(level: f64, penalty_loadings: &[f64], rows: usize) -> Vec<f64> {
    penalty_loadings.iter().map(|loading| 0.5 * rows as f64 * level * loading).collect()
}

/// The sorted union of several supports.
pub(crate) fn union(supports: impl IntoIterator<Item = Sparse>) -> Vec<usize> {
    let mut columns: Vec<usize> = supports.into_iter().flatten().map(|entry| entry.0).collect();
    columns.sort_unstable();
    columns.dedup();
    columns
}

pub(crate) fn double_selection(
    residuals: &Residuals,
    always: &Basis,
    panel: &Panel,
    spec: &Spec,
    watch: &Watch,
) -> Result<Selection> {
    let (responses, candidates) = (&residuals.responses.residuals, &residuals.candidates.residuals);
    if !spec.method.uses_lasso() {
        let count = if spec.method == Method::Ols { candidates.cols() } else { 0 };
        return Ok(Selection { selected: (0..count).collect(), ..Selection::default() });
    }
    let lasso = ClusterLasso {
        norms: &residuals.candidates.norms,
        level: penalty_level(panel, candidates.cols(), &spec.tuning),
        max_rounds: spec.tuning.max_rounds,
        absorbed: residuals.absorber.rank() + always.rank(),
        candidates,
        panel,
        watch,
    };
    let equations: Vec<Equation> =
        responses.par_columns().map(|response| lasso.fit(response)).collect::<Result<_>>()?;
    let selected = union(equations.iter().map(Equation::support));
    Ok(Selection { selected, penalty_level: Some(lasso.level), equations, guarded: Vec::new() })
}

fn penalty_level(panel: &Panel, candidates: usize, tuning: &Tuning) -> f64 {
    let tail = tuning.tail.unwrap_or(0.1 / (panel.clusters as f64).ln());
    let quantile = -distrs::Normal::ppf(tail / (2.0 * candidates as f64), 0.0, 1.0);
    2.0 * tuning.slack / (panel.rows() as f64).sqrt() * quantile
}

struct ClusterLasso<'a> {
    candidates: &'a Matrix,
    norms: &'a [f64],
    level: f64,
    max_rounds: usize,
    /// The parameters already partialled out of the candidates.
    absorbed: usize,
    panel: &'a Panel,
    watch: &'a Watch,
}

impl ClusterLasso<'_> {
    fn fit(&self, response: &[f64]) -> Result<Equation> {
        let gradients = dots(self.candidates.columns(), response);
        let mut set = self.most_correlated(&gradients);
        let mut working_set = WorkingSet::new(self.candidates);
        let mut descent =
            Descent::new(&mut working_set, Screen::new(self.norms, None), response, &[]);
        set.iter().for_each(|&j| _ = descent.admit(j));
        let (mut rounds, mut converged) = (0, true);
        loop {
            let penalty_loadings = self.loadings(response, &set)?;
            let thresholds = thresholds(self.level, &penalty_loadings, response.len());
            converged &= descent.run(&thresholds, Steps::ToConvergence, self.watch)?;
            rounds += 1;
            let solution = descent.solution();
            let previous = std::mem::replace(&mut set, union([solution.clone()]));
            if set == previous || rounds == self.max_rounds {
                let mut coefficients = vec![0.0; self.norms.len()];
                solution.into_iter().for_each(|(j, value)| coefficients[j] = value);
                let stable = set == previous;
                return Ok(Equation { coefficients, penalty_loadings, rounds, stable, converged });
            }
        }
    }

    fn most_correlated(&self, gradients: &[f64]) -> Vec<usize> {
        let strength = |j: usize| gradients[j].abs() / self.norms[j];
        let mut order: Vec<usize> = (0..gradients.len()).filter(|&j| self.norms[j] > 0.0).collect();
        order.sort_by(|&a, &b| strength(b).total_cmp(&strength(a)));
        order.truncate(FIRST_SET);
        order.sort_unstable();
        order
    }

    /// ψ\[j\]² = Σ over clusters of (Σ U\[j\]·e)² / N, with e from least squares on `set`.
    fn loadings(&self, response: &[f64], set: &[usize]) -> Result<Vec<f64>> {
        let rows = response.len();
        let mut residual = response.to_vec();
        let columns = set.iter().map(|&j| self.candidates.col(j));
        let basis = Basis::spanning(rows, columns, self.watch)?;
        let parameters = self.absorbed + basis.rank();
        if parameters >= rows {
            return Err(Error::NoDegreesOfFreedom { rows, parameters });
        }
        basis.remove_from(&mut residual);
        // After a perfect fit e is rounding error, and a penalty of that size would select noise.
        let floor = RANK_TOLERANCE * norm(response) / rows as f64;
        let loadings = self.candidates.par_columns().zip(self.norms).map(|(x, &length)| {
            self.watch.check()?;
            let loading = norm(&self.panel.cluster_sums(x, &residual)) / (rows as f64).sqrt();
            Ok(if length > 0.0 { loading.max(floor * length) } else { f64::INFINITY })
        });
        loadings.collect()
    }
}
