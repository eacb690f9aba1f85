//! The routines that read the raw controls before a fit.

use crate::job::{answer, run};
use crate::r::Object;
use crate::read;
use crate::value::{list, Value};
use extendr_api::{extendr, extendr_module, Robj};
use factorlasso_core::{fill, find_copies, Restatement};

#[extendr]
fn rust_fill(request: Object) -> Robj {
    answer(|| {
        let data = read::data(request.field("inputs"))?;
        let spec = read::spec(request.field("settings"))?;
        let filled = run(request, |watch| fill(&data, &spec, watch))?;
        Ok(Value::List(filled.into_iter().map(Value::from).collect()).reply())
    })
}

#[extendr]
fn rust_copies(request: Object) -> Robj {
    answer(|| {
        let data = read::data(request.field("inputs"))?;
        let found = run(request, |watch| find_copies(&data, watch))?;
        let from_one = |position: fn(&Restatement) -> usize| {
            found.iter().map(|copy| position(copy) as i32 + 1).collect::<Vec<i32>>()
        };
        let shifted: Vec<bool> = found.iter().map(|it| it.shifted).collect();
        let (control, response) = (from_one(|it| it.control), from_one(|it| it.response));
        Ok(list!(control = control, response = response, shifted = shifted).reply())
    })
}

extendr_module! {
    mod fill;
    fn rust_fill;
    fn rust_copies;
}
