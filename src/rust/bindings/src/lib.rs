//! The functions that R calls. They borrow, convert and run; the statistics are in the core.
//!
//! Each returns its value or a list of class `core_failure`, and R raises the error: extendr would
//! use a message as a C format string.

mod job;
mod read;
mod write;

use extendr_api::prelude::*;
use factorlasso_core::inference::{joint_critical_value, Deviations};
use factorlasso_core::{bootstrap, fit};
use job::{answer, run};
use read::Fields;

#[extendr]
fn core_fit(inputs: Robj, settings: Robj, threads: Robj) -> Robj {
    answer(|| {
        let (data, spec) = (read::data(&inputs)?, read::spec(&settings)?);
        let fitted = run(read::count(&threads)?, None, |watch| fit(&data, &spec, watch))?;
        Ok(write::fit(&fitted))
    })
}

#[extendr]
fn core_kstep(inputs: Robj, settings: Robj, state: Robj, plan: Robj, progress: Robj) -> Robj {
    answer(|| {
        let (data, spec) = (read::data(&inputs)?, read::spec(&settings)?);
        let (estimates, steps) = (read::estimates(&state)?, read::steps(&plan)?);
        let (threads, plan) = (plan.count("threads")?, read::plan(&plan)?);
        let draws = run(threads, progress.as_function(), |watch| {
            bootstrap::kstep(&data, &spec, &estimates, &plan, steps, watch)
        })?;
        Ok(write::draws(&draws))
    })
}

#[extendr]
fn core_score(fitted: Robj, plan: Robj) -> Robj {
    answer(|| {
        let (coefficients, scores) = (fitted.numbers("coefficients")?, fitted.matrix("scores")?);
        let (correction, plan) = (fitted.number("correction")?, read::plan(&plan)?);
        let draws = run(1, None, |watch| {
            bootstrap::score(coefficients, &scores, correction, &plan, watch)
        })?;
        Ok(write::draws(&draws))
    })
}

#[extendr]
fn core_bootstrap_tests(test: Robj) -> Robj {
    answer(|| {
        let (level, observed) = (test.number("level")?, test.numbers("observed")?);
        let (draws, scales) = (test.matrix("draws")?, test.matrix("scales")?);
        let deviations = Deviations::new(&draws, test.numbers("estimates")?, &scales);
        Ok(list!(
            critical = deviations.critical_values(level),
            joint_critical = deviations.joint_critical_value(level),
            p_value = deviations.p_values(observed),
            adjusted_p_value = deviations.step_down_p_values(observed)
        )
        .into())
    })
}

#[extendr]
fn core_joint_critical_value(test: Robj) -> Robj {
    answer(|| {
        let correlation = test.matrix("correlation")?;
        Ok(joint_critical_value(&correlation, test.number("df")?, test.number("level")?).into())
    })
}

#[extendr]
fn core_anderson_rubin(test: Robj) -> Robj {
    answer(|| {
        let pieces = read::anderson_rubin(&test)?.set(test.number("critical")?)?;
        Ok(pieces.into_iter().flat_map(<[f64; 2]>::from).collect::<Vec<f64>>().into())
    })
}

#[extendr]
fn core_simulate(request: Robj) -> Robj {
    answer(|| {
        let (design, seed) = (read::design(&request)?, request.number("seed")? as u64);
        Ok(write::sample(&design.sample(seed, request.number("memory_limit")?)?))
    })
}

#[extendr]
fn core_is_complete(blocks: Robj) -> Robj {
    answer(|| {
        let each = read::list(&blocks)?.values().map(|x| Ok(read::values(&x)?.is_complete()));
        Ok(each.collect::<factorlasso_core::Result<Vec<bool>>>()?.into())
    })
}

extendr_module! {
    mod factorlasso;
    fn core_fit;
    fn core_kstep;
    fn core_score;
    fn core_bootstrap_tests;
    fn core_joint_critical_value;
    fn core_anderson_rubin;
    fn core_simulate;
    fn core_is_complete;
}
