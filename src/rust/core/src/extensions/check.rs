//! The drift check: does the estimate move by more than chance when the fit is made wider?
//!
//! Each estimate is w'y for weights w. If the fit left no confounder out, the difference from a
//! wider fit's estimate is (w_wider − w)'ε, which pooled CR2 tests like any other estimate.

use crate::error::{Error, Result};
use crate::estimator::effect::TreatmentEffect;
use crate::estimator::estimate::{Errors, Estimate};
use crate::estimator::footprint;
use crate::estimator::model::{Model, Pooled};
use crate::estimator::sample::Sample;
use crate::factors::Factors;
use crate::inference::Sandwich;
use crate::job::memory;
use crate::linalg::{add_multiple, norm, Matrix, RANK_TOLERANCE};
use crate::selection::{double_selection, Selection};
use crate::spec::{Guard, Spec, Variance, VarianceKind};

/// What the near comparison adds.
const NEAR_FACTORS: usize = 3;
const NEAR_CONTROLS: usize = 5;
/// The interactive comparison's paths, and the share of the treatments that they must leave.
const PATHS: usize = 2;
const LEAST_LEFT: f64 = 0.1;
/// The size of each comparison's test, shared among the treatments.
const SIZE: f64 = 0.01;

/// The comparisons; `None` where no wider fit is possible.
#[derive(Clone, Debug, Default)]
pub struct Check {
    pub near: Option<Comparison>,
    pub far: Option<Comparison>,
    /// With the fit's own factors and controls, and two interactive effects.
    pub interactive: Option<Comparison>,
    /// With those, and an effect for each cell of staggered adoption.
    pub staggered: Option<Comparison>,
    /// Whether they were left out for want of memory.
    pub lacks_memory: bool,
}

/// One wider fit. The vectors have an entry for each treatment.
#[derive(Clone, Debug, Default)]
pub struct Comparison {
    pub factors: usize,
    pub controls: usize,
    pub coefficients: Vec<f64>,
    /// The standard error of the difference from the fit's estimate, and its degrees of freedom.
    pub errors: Vec<f64>,
    pub degrees_of_freedom: Vec<f64>,
    /// The size of the difference over that error.
    pub statistics: Vec<f64>,
    pub differs: Vec<bool>,
}

/// The wider fits, of which only the factors are chosen yet. The default is no check.
#[derive(Default)]
pub enum Plan {
    #[default]
    Unwanted,
    LacksMemory,
    Wider {
        factors: usize,
        fits: Box<[(Spec, Option<Factors>); 2]>,
    },
}

impl Plan {
    pub fn new(sample: &mut Sample, factors: &Factors, spec: &Spec) -> Result<Self> {
        if !spec.check {
            return Ok(Self::Unwanted);
        }
        let variance = test_variance(sample, spec);
        let near =
            Spec { guard: Guard { further: NEAR_CONTROLS, ..spec.guard }, variance, ..*spec };
        let far = Spec { guard: spec.guard.doubled(), variance, ..*spec };
        if memory::admit(footprint::of_fit(sample.data, sample.panel, &far), spec.memory_limit)
            .is_err()
        {
            return Ok(Self::LacksMemory);
        }
        let factors = factors.values.cols();
        let near = (near, if_possible(sample.at_least(factors + NEAR_FACTORS, &near))?);
        Ok(Self::Wider {
            factors,
            fits: Box::new([near, (far, if_possible(sample.factors(&far))?)]),
        })
    }

    pub fn run<'a>(
        self,
        sample: &mut Sample<'a>,
        (model, mut pooled): (Model<'a>, Pooled<'a>),
        selection: &Selection,
        fit: &TreatmentEffect,
    ) -> Result<Option<Check>> {
        let (own, [near, far]) = match self {
            Self::Unwanted => return Ok(None),
            Self::LacksMemory => return Ok(Some(Check { lacks_memory: true, ..Check::default() })),
            Self::Wider { factors, fits } => (factors, *fits),
        };
        let outcome = model.responses.norms[0];
        // No comparison takes its errors from a ridge.
        pooled.ridge = None;
        let held = Spec { guard: Guard { further: 0, ..near.0.guard }, ..near.0 };
        let interactive = if_possible(interactive(sample, (&model, &pooled), fit, &held))?;
        drop(pooled);
        let staggered = if_possible(staggered(sample, &model, fit, &held))?;
        drop(model);
        let mut widen = |spec: &Spec, factors: &Matrix| {
            let residuals = sample.partial_out(factors, spec)?;
            // Other instruments or paths would move the estimate for a reason other than confounding.
            let Selection { instruments, paths, .. } = selection.clone();
            let wider = Selection { instruments, paths, ..double_selection(&residuals, spec)? };
            let mut wider = wider.guarded(&residuals, spec)?;
            require_wider(factors.cols() > own || !wider.guarded.is_empty() || spec.guard.ridge)?;
            let model = sample.regression(residuals, factors, &mut wider, spec)?;
            let pooled = sample.pooled(&model, spec)?;
            let wide = Estimate::new(&model, &pooled)?;
            let comparison = compare(fit, outcome, wide, (&model, &pooled), spec.variance)?;
            Ok(Comparison { factors: factors.cols(), controls: wider.selected.len(), ..comparison })
        };
        let mut against = |(spec, factors): (Spec, Option<Factors>)| {
            let factors = factors.filter(|_| fit.is_identified()).ok_or(NOT_WIDER);
            if_possible(factors.and_then(|factors| widen(&spec, &factors.values)))
        };
        Ok(Some(Check {
            near: against(near)?,
            far: against(far)?,
            interactive,
            staggered,
            lacks_memory: false,
        }))
    }
}

/// The wider fit's residuals vanish along its slopes, so the test takes the fit's own.
fn interactive<'a>(
    sample: &mut Sample<'a>,
    (model, pooled): (&Model<'a>, &Pooled<'a>),
    fit: &TreatmentEffect,
    spec: &Spec,
) -> Result<Comparison> {
    require_wider(spec.interactive == 0 && sample.panel.periods() > PATHS + 1)?;
    let own = pooled.unshrunken(model);
    let paths = own.paths(PATHS)?;
    require_wider(own.share_left(&paths)? >= LEAST_LEFT)?;
    let wide = model.with_paths(&paths)?;
    let wide_pooled = sample.pooled(&wide, spec)?;
    let left = wide_pooled.unshrunken(&wide).responses.norms.iter().zip(&own.responses.norms);
    let mut targets = left.skip(own.roles.as_ref().map_or(0, |it| it.instruments.start));
    require_wider(targets.all(|(left, all)| (left / all).powi(2) >= LEAST_LEFT))?;
    let wider = Estimate::new(&wide, &wide_pooled)?;
    drop((wide, wide_pooled));
    compare(fit, model.responses.norms[0], wider, (model, pooled), spec.variance)
}

fn staggered<'a>(
    sample: &mut Sample<'a>,
    model: &Model<'a>,
    fit: &TreatmentEffect,
    spec: &Spec,
) -> Result<Comparison> {
    require_wider(!spec.staggered && sample.panel.cells.is_some())?;
    let pooled = sample.pooled(model, &Spec { staggered: true, ..*spec })?;
    let wider = Estimate::new(model, &pooled)?;
    compare(fit, model.responses.norms[0], wider, (model, &pooled), spec.variance)
}

const NOT_WIDER: Error = Error::Malformed("there is no wider fit");

fn require_wider(is_wider: bool) -> Result<()> {
    is_wider.then_some(()).ok_or(NOT_WIDER)
}

/// A wider fit that fails is no fault of the fit itself.
fn if_possible<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(Error::Interrupted) => Err(Error::Interrupted),
        outcome => Ok(outcome.ok()),
    }
}

/// CR2, unless the absorbed terms or the treatments are too many for it.
fn test_variance(sample: &Sample, spec: &Spec) -> Variance {
    let affordable = footprint::has_cheap_leverage(
        sample.data,
        sample.panel,
        &Spec { guard: spec.guard.doubled(), ..*spec },
    );
    Variance {
        kind: if affordable { VarianceKind::Cr2 } else { VarianceKind::Cr1 },
        by_rows: false,
    }
}

/// Tests the `wider` estimate against the `fit`, whose partialled outcome has the norm `outcome`,
/// with the errors of a `model`.
fn compare(
    fit: &TreatmentEffect,
    outcome: f64,
    wider: Estimate,
    (model, pooled): (&Model, &Pooled),
    variance: Variance,
) -> Result<Comparison> {
    let Estimate { regression, mut weights } = wider;
    drop(regression.fitted_treatments);
    let Errors { span, regressors, residuals } = Errors::new(model, pooled, VarianceKind::Cr2)?;
    let mut test = Comparison { coefficients: regression.coefficients, ..Comparison::default() };
    add_multiple(-1.0, fit.weights.values(), weights.values_mut());
    let sandwich = Sandwich::new(span, variance, model.watch)?;
    let difference = sandwich.weigh(weights, &regressors)?;
    let vcov = difference.scores(&residuals).variance().vcov;

    test.degrees_of_freedom = difference.degrees()?;
    for (k, &degrees) in test.degrees_of_freedom.iter().enumerate() {
        let (shift, error) =
            ((test.coefficients[k] - fit.coefficients[k]).abs(), vcov[(k, k)].sqrt());
        // The same regression in another form, or a perfect fit, differs by rounding error alone.
        let is_real = shift > RANK_TOLERANCE * norm(fit.weights.col(k)) * outcome;
        let statistic = if is_real { shift / error } else { 0.0 };
        // By the quantile, since the distribution function of `distrs` overflows far in the tail.
        let critical = -distrs::StudentsT::ppf(SIZE / (2 * vcov.rows()) as f64, degrees);
        test.errors.push(error);
        test.statistics.push(statistic);
        test.differs.push(statistic > critical);
    }
    Ok(test)
}
