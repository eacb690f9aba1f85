//! The routines that R calls. They borrow, convert and run; the statistics are in the core.
//!
//! Each takes a named list, and answers with its value or with `list(core_failure = )`, which R
//! turns into an error.

mod fill;
mod job;
mod r;
mod read;
mod value;
mod write;

use factorlasso_core::inference::{self, Deviations};
use factorlasso_core::{bootstrap, Error, Result};
use job::run;
use r::{Object, Reply};
use value::{list, Value};

fn dispatch(routine: Object, request: Object) -> Result<Reply> {
    match routine.as_text() {
        Some("fit") => fit(request),
        Some("fit_each") => fit_each(request),
        Some("sup_score") => sup_score(request),
        Some("kstep") => kstep(request),
        Some("score") => score(request),
        Some("bootstrap_tests") => bootstrap_tests(request),
        Some("joint_critical_value") => joint_critical_value(request),
        Some("anderson_rubin") => anderson_rubin(request),
        Some("simulate") => simulate(request),
        Some("fill") => fill::holes(request),
        Some("copies") => fill::copies(request),
        Some("is_complete") => is_complete(request),
        _ => Err(Error::Malformed("the routine")),
    }
}

fn fit(request: Object) -> Result<Reply> {
    let data = read::data(request.field("inputs"))?;
    let spec = read::spec(request.field("settings"))?;
    let fitted = run(request, |watch| factorlasso_core::fit(&data, &spec, watch))?;
    Ok(write::fit(&fitted).reply())
}

/// A list of fits and failures, one for each of the `variants` of the settings.
fn fit_each(request: Object) -> Result<Reply> {
    let data = read::data(request.field("inputs"))?;
    let specs =
        read::list(request.field("variants"))?.map(read::spec).collect::<Result<Vec<_>>>()?;
    let fits = run(request, |watch| factorlasso_core::fit_each(&data, &specs, watch))?;
    let each = fits.iter().map(|fit| fit.as_ref().map_or_else(write::error, write::fit));
    Ok(Value::from(each.collect::<Vec<Value>>()).reply())
}

fn sup_score(request: Object) -> Result<Reply> {
    let data = read::data(request.field("inputs"))?;
    let spec = read::spec(request.field("settings"))?;
    let fingerprint = request.number("fingerprint")? as u32;
    let test = run(request, |watch| factorlasso_core::sup_score(&data, &spec, fingerprint, watch))?;
    Ok(write::pieces(test.set(request.number("level")?)).reply())
}

fn kstep(request: Object) -> Result<Reply> {
    let data = read::data(request.field("inputs"))?;
    let spec = read::spec(request.field("settings"))?;
    let estimates = read::estimates(request.field("state"))?;
    let (plan, steps) = (read::plan(request)?, read::steps(request)?);
    let draws =
        run(request, |watch| bootstrap::kstep(&data, &spec, &estimates, &plan, steps, watch))?;
    Ok(write::draws(&draws).reply())
}

fn score(request: Object) -> Result<Reply> {
    let (coefficients, scores) = (request.numbers("coefficients")?, request.matrix("scores")?);
    let (correction, plan) = (request.number("correction")?, read::plan(request)?);
    let draws =
        run(request, |watch| bootstrap::score(coefficients, &scores, correction, &plan, watch))?;
    Ok(write::draws(&draws).reply())
}

fn bootstrap_tests(test: Object) -> Result<Reply> {
    let (level, observed) = (test.number("level")?, test.numbers("observed")?);
    let (draws, scales) = (test.matrix("draws")?, test.matrix("scales")?);
    let deviations = Deviations::new(&draws, test.numbers("estimates")?, &scales);
    let tests = list!(
        critical = deviations.critical_values(level),
        joint_critical = deviations.joint_critical_value(level),
        p_value = deviations.p_values(observed),
        adjusted_p_value = deviations.step_down_p_values(observed)
    );
    Ok(tests.reply())
}

fn joint_critical_value(test: Object) -> Result<Reply> {
    let (correlation, df) = (test.matrix("correlation")?, test.number("df")?);
    let critical = inference::joint_critical_value(&correlation, df, test.number("level")?);
    Ok(Value::from(critical).reply())
}

fn anderson_rubin(test: Object) -> Result<Reply> {
    let pieces = read::anderson_rubin(test)?.set(test.number("critical")?)?;
    Ok(write::pieces(pieces).reply())
}

fn simulate(request: Object) -> Result<Reply> {
    let (design, seed) = (read::design(request)?, request.number("seed")? as u64);
    Ok(write::sample(&design.sample(seed, request.number("memory_limit")?)?).reply())
}

fn is_complete(blocks: Object) -> Result<Reply> {
    let each = read::list(blocks)?.map(|x| Ok(read::values(x)?.is_complete()));
    Ok(Value::from(each.collect::<Result<Vec<bool>>>()?).reply())
}
