//! How strong an omitted variable would have to be, after Cinelli and Hazlett (2020).
//!
//! One with partial R² a for the outcome and b for a treatment moves its estimate by
//! S·√(ab/(1 − b)), where S is the length of the residuals times that of the estimate's weights.
//! That is the algebra of least squares, so both come from the defining regression, never from a
//! pooled one, and a ridge's include its added rows: there the variable would enter unshrunken.

use crate::error::{require, Result};
use crate::estimator::refit::Choices;
use crate::inference::Regression;
use crate::job::Watch;
use crate::linalg::{norm, sum_of_squares, Basis, Matrix};
use crate::sample::{Data, Panel, Roles};
use crate::selection::Selection;
use crate::spec::{Guard, Spec};

/// Variables that an omitted one is compared with, numbered among those that the screening kept.
#[derive(Clone, Debug, Default)]
pub struct Benchmark {
    pub always: Vec<usize>,
    pub controls: Vec<usize>,
}

/// What omitted variables could do to one treatment's estimate.
#[derive(Clone, Debug)]
pub struct Confounding {
    /// S
    pub scale: f64,
    /// For each benchmark, unless the other regressors leave nothing of it.
    pub strengths: Vec<Option<Strength>>,
}

/// A benchmark's partial R², with the outcome and with the treatment, in the regression without it.
#[derive(Clone, Copy, Debug)]
pub struct Strength {
    whole: [f64; 2],
    /// Those of as much of it as the fit's regression holds.
    held: [f64; 2],
}

impl Confounding {
    /// The a = b that moves the estimate by `distance`.
    pub fn robustness(&self, distance: f64) -> f64 {
        if distance <= 0.0 {
            return 0.0;
        }
        2.0 / (1.0 + (2.0 * self.scale / distance).hypot(1.0))
    }

    /// The a, b and bias of a variable that is this `multiple` as strong as a benchmark and unrelated
    /// to the regressors, if there can be one. These are Cinelli and Hazlett's formulas where the
    /// regression holds the whole benchmark, and plain multiples where it holds none.
    pub fn bound(&self, Strength { whole, held }: Strength, multiple: f64) -> Option<[f64; 3]> {
        let b = multiple * whole[1] / (1.0 - held[1]);
        // Given the treatment, which both explain, the variable is related to the benchmark.
        let related = b * held[1] / (1.0 - multiple * whole[1]);
        let root = (multiple * whole[0]).sqrt() + (related * held[0]).sqrt();
        let a = (root * root / ((1.0 - related) * (1.0 - held[0]))).min(1.0);
        (b < 1.0).then(|| [a, b, self.scale * (a * b / (1.0 - b)).sqrt()])
    }
}

/// One for each treatment. The factors, the selection, any paths in time and a ridge's λ are held.
pub fn confounding(
    data: &Data,
    spec: &Spec,
    fit: &Choices,
    benchmarks: &[Benchmark],
    watch: &Watch,
) -> Result<Vec<Confounding>> {
    let first = 1 + data.treatments;
    require(data.responses.len() == first, "there is no bound with instruments")?;
    let panel = Panel::new(data)?;
    let (mut paths, mut penalty) = (Matrix::default(), None);
    // The responses, the benchmark, then as much of it as is held, all free of the other regressors.
    let mut without = |Benchmark { always, controls }: &Benchmark| -> Result<Matrix> {
        let (mut sample, mut residuals) = fit.recall(data, &panel, spec, watch)?;
        let counts = [&residuals.always, &residuals.candidates].map(|it| it.norms.len());
        let exist =
            always.iter().all(|&j| j < counts[0]) && controls.iter().all(|&j| j < counts[1]);
        require(exist, "a benchmark does not match the data")?;
        let mut own = residuals.always.select(always);
        own.append(residuals.candidates.select(controls));
        let others = Vec::from_iter((0..counts[0]).filter(|j| !always.contains(j)));
        residuals.always = residuals.always.select(&others);
        residuals.remove_always()?;
        let mut selection = Selection { paths: paths.clone(), ..fit.selection.clone() };
        selection.selected.retain(|j| !controls.contains(j));
        let model = sample.regression(residuals, &fit.factors, &mut selection, spec)?;
        paths = selection.paths;

        let cells = sample.pooled(&model, &Spec { guard: Guard::default(), ..*spec })?;
        let model = cells.unshrunken(&model);
        own.remove_by(|x| model.span.remove_from(x));
        let mut left = model.responses.with(model.responses.residuals.clone());
        left.append(own.with(own.residuals.clone()));
        let ridge = sample.shrink_without(controls, penalty, &model.span, &left.residuals, spec)?;
        if let Some((shrunken, shrinkage)) = ridge {
            (left, penalty) = (left.with(shrunken), Some(shrinkage.penalty));
        }
        let is_selected = |j| fit.selection.selected.contains(j);
        let is_whole = always.iter().map(|_| true).chain(controls.iter().map(is_selected));
        Ok(with_held(&left.residuals, &Vec::from_iter(is_whole), penalty))
    };

    let roles = Roles::new(first, data.treatments);
    let Regression { residuals, bread, .. } =
        Regression::new(&without(&Benchmark::default())?, &roles)?;
    let scale = |k| norm(&residuals) * bread[(k, k)].sqrt();
    let each = |k| Confounding { scale: scale(k), strengths: Vec::new() };
    let mut all = Vec::from_iter((0..data.treatments).map(each));
    for benchmark in benchmarks {
        let left = without(benchmark)?;
        let middle = (first + left.cols()) / 2;
        let varies = (first..middle).any(|j| norm(left.col(j)) > 0.0);
        let [whole, held] = [first..middle, middle..left.cols()].map(|columns| {
            Vec::from_iter((0..first).map(|response| {
                let given = (1..first).filter(|&j| j != response);
                partial_r2(&left, response, given, columns.clone())
            }))
        });
        for (k, it) in all.iter_mut().enumerate() {
            let [whole, held] = [&whole, &held].map(|r2| [r2[0], r2[1 + k]]);
            it.strengths.push(varies.then_some(Strength { whole, held }));
        }
    }
    Ok(all)
}

/// Repeats the last columns as the fit's regression holds them: whole, or else with an added row
/// under a ridge's `penalty`, and not at all without one.
fn with_held(left: &Matrix, is_whole: &[bool], penalty: Option<f64>) -> Matrix {
    let (rows, cols, count) = (left.rows(), left.cols(), is_whole.len());
    Matrix::from_fn(rows + count, cols + count, |i, j| match j.checked_sub(cols) {
        None if i < rows => left[(i, j)],
        Some(k) if i < rows && (is_whole[k] || penalty.is_some()) => left[(i, j - count)],
        Some(k) if i == rows + k && !is_whole[k] => penalty.map_or(0.0, f64::sqrt),
        _ => 0.0,
    })
}

/// The share that some `columns` explain of what the `given` ones leave of a `response`.
fn partial_r2(
    all: &Matrix,
    response: usize,
    given: impl Iterator<Item = usize> + Clone,
    columns: impl Iterator<Item = usize>,
) -> f64 {
    let [before, after] = [all.select(given.clone()), all.select(given.chain(columns))].map(|on| {
        let mut left = all.col(response).to_vec();
        Basis::of(on).remove_from(&mut left);
        sum_of_squares(&left)
    });
    (1.0 - after / before).max(0.0)
}
