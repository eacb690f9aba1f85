//! Finds the controls that are the outcome or a treatment in another form, or in another period.
//!
//! It reads the raw columns, missing values included. Every test first reads a few values, which
//! rule out nearly every ordinary control, so that few controls are read in full.

mod changes;
mod levels;
mod probes;
mod series;
mod shifts;
mod timing;

use crate::error::Result;
use crate::fill::is_dummy;
use crate::job::Watch;
use crate::sample::Data;
use changes::Changes;
use levels::Levels;
use rayon::prelude::*;
use series::{Links, Series};
use shifts::Shifts;
use timing::Timing;

/// A control that restates a response, both by position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Restatement {
    pub control: usize,
    pub response: usize,
    /// Whether it is no copy but a lag or lead, of the outcome or of an instrumented treatment.
    pub shifted: bool,
}

/// Each control that restates the outcome or a treatment, with the first that it restates.
pub fn find_copies(data: &Data, watch: &Watch) -> Result<Vec<Restatement>> {
    data.validate()?;
    let links = Links::new(data);
    let read = |&column| Series::new(column, data).to_vec();
    let responses: Vec<Vec<f64>> = data.responses[..=data.treatments].iter().map(read).collect();
    let prepared = responses.par_iter().enumerate().map(|(response, values)| {
        watch.check().map(|()| Original::new(values, response == 0, &links, data))
    });
    let originals = prepared.collect::<Result<Vec<Original>>>()?;
    let found = data.controls.par_iter().enumerate().map(|(control, &column)| {
        watch.check()?;
        let x = Series::new(column, data);
        let first = |shifted: bool| {
            let test = if shifted { Original::is_shifted_in } else { Original::is_copied_by };
            let response = originals.iter().position(|original| test(original, x))?;
            Some(Restatement { control, response, shifted })
        };
        Ok(first(false).or_else(|| first(true)))
    });
    found.filter_map(Result::transpose).collect()
}

/// A response, prepared for each comparison that suits it.
struct Original<'a> {
    levels: Levels<'a>,
    /// Whether levels that nearly agree mark a copy. In a panel, those of a lag agree as well.
    levels_suffice: bool,
    changes: Option<Changes<'a>>,
    timing: Option<Timing<'a>>,
    shifts: Option<Shifts>,
}

impl<'a> Original<'a> {
    fn new(values: &'a [f64], is_outcome: bool, links: &'a Links, data: &Data) -> Self {
        let in_panel = !links.all.is_empty();
        // The lags of a binary outcome are sound controls, although they are dated like it.
        let is_policy = in_panel && !is_outcome && is_dummy(values);
        let is_endogenous = is_outcome || data.responses.len() > 1 + data.treatments;
        let levels = Levels::new(values, is_outcome);
        Self {
            shifts: (in_panel && is_endogenous).then(|| Shifts::new(&levels, links, &data.period)),
            levels,
            levels_suffice: !in_panel || is_policy,
            changes: (in_panel && !is_policy).then(|| Changes::new(values, links)),
            timing: is_policy
                .then(|| Timing::new(values, links))
                .filter(|it| !it.lasts_one_period()),
        }
    }

    fn is_copied_by(&self, x: Series) -> bool {
        self.levels.order(x)
            || self.levels_suffice && self.levels.are_close_to(x)
            || self.changes.as_ref().is_some_and(|it| it.are_shared_by(x))
            || self.timing.as_ref().is_some_and(|it| it.is_shared_by(x))
    }

    fn is_shifted_in(&self, x: Series) -> bool {
        self.shifts.as_ref().is_some_and(|it| it.include(x, &self.levels))
    }
}
