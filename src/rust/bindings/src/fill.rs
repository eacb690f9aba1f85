//! The routines that read the raw controls before a fit.

use crate::job::run;
use crate::r::{Object, Reply};
use crate::read;
use crate::value::{list, Value};
use factorlasso_core::{fill, find_copies, Restatement, Result};

pub fn holes(request: Object) -> Result<Reply> {
    let data = read::data(request.field("inputs"))?;
    let spec = read::spec(request.field("settings"))?;
    let filled = run(request, |watch| fill(&data, &spec, watch))?;
    Ok(Value::List(filled.into_iter().map(Value::from).collect()).reply())
}

pub fn copies(request: Object) -> Result<Reply> {
    let data = read::data(request.field("inputs"))?;
    let found = run(request, |watch| find_copies(&data, watch))?;
    let from_one = |position: fn(&Restatement) -> usize| {
        found.iter().map(|copy| position(copy) as i32 + 1).collect::<Vec<i32>>()
    };
    let shifted: Vec<bool> = found.iter().map(|it| it.shifted).collect();
    let (control, response) = (from_one(|it| it.control), from_one(|it| it.response));
    Ok(list!(control = control, response = response, shifted = shifted).reply())
}
