//! Fills the missing values of the controls, from the controls alone.
//!
//! A missing value gets the sum of two predictions. The first is a regression on the few controls
//! that move most closely with its own. The second is for that regression's residual, from the
//! fixed effects, the unit's nearest periods, and the factors. This is regression kriging, with
//! every coefficient estimated from leave-one-out residuals. Weights say which rows matter to the
//! effect, not which predict well, and so play no part.

mod effects;
mod factors;
mod neighbours;
mod periods;
mod smoother;

use crate::error::{require, Result};
use crate::job::{memory, Watch};
use crate::linalg::{add_multiple, pieces, sum_of_squares, Matrix};
use crate::sample::{Column, Data, Panel};
use crate::spec::Spec;
use neighbours::Neighbourhood;
use rayon::prelude::*;
use smoother::Smoother;

/// Controls whose neighbours are sought in one matrix product.
const BATCH: usize = 128;
/// Columns of length N for the indices, the factors and each thread's regressors.
const SPARE_COLUMNS: f64 = 200.0;

/// For each control, what fills its missing values, in the sample's order. No response is read.
pub fn fill(data: &Data, spec: &Spec, watch: &Watch) -> Result<Vec<Vec<f64>>> {
    let panel = Panel::new(&Data { weights: None, ..data.clone() })?;
    let (rows, count) = (panel.rows(), data.controls.len());
    memory::admit(rows as f64 * (3.0 * count as f64 + SPARE_COLUMNS), spec.memory_limit)?;
    let read = |j: usize| Control::read(data.controls[j], &panel);

    let mut smoother = Smoother::new(&panel, spec, watch)?;
    let (mut first_fills, mut loo_residuals) =
        (Matrix::zeros(rows, count), Matrix::zeros(rows, count));
    let mut fill_alone = |smoother: &Smoother, loo_residuals: &mut Matrix| {
        let each = first_fills.par_columns_mut().zip(loo_residuals.par_columns_mut()).enumerate();
        let incomplete = each.map(|(j, (filled, loo_residual))| {
            watch.check()?;
            let control = read(j)?;
            filled.copy_from_slice(&control.values);
            loo_residual.copy_from_slice(&smoother.complete(filled, &control.missing, watch)?);
            // On one scale, so that no control's units matter.
            let size = (sum_of_squares(loo_residual) / rows as f64).sqrt();
            let unit = if size > 0.0 { size } else { 1.0 };
            filled.iter_mut().chain(loo_residual).for_each(|x| *x /= unit);
            Ok((!control.missing.is_empty()).then_some((j, unit)))
        });
        incomplete.filter_map(Result::transpose).collect::<Result<Vec<(usize, f64)>>>()
    };
    fill_alone(&smoother, &mut loo_residuals)?;
    smoother.extract_factors(&loo_residuals, watch)?;
    let incomplete = fill_alone(&smoother, &mut loo_residuals)?;

    let controls: Vec<usize> = incomplete.iter().map(|&(j, _)| j).collect();
    let mut values = vec![Vec::new(); count];
    for batch in pieces(incomplete.len(), BATCH) {
        let around = Neighbourhood::new(&loo_residuals, &controls[batch.clone()], watch)?;
        let filled = incomplete[batch].par_iter().enumerate().map(|(k, &(j, unit))| {
            watch.check()?;
            let control = read(j)?;
            let mut explained = vec![0.0; rows];
            for (other, slope) in around.regression(k, j, &control.missing) {
                add_multiple(slope * unit, first_fills.col(other), &mut explained);
            }
            let mut rest = control.values.clone();
            add_multiple(-1.0, &explained, &mut rest);
            smoother.complete(&mut rest, &control.missing, watch)?;
            add_multiple(1.0, &explained, &mut rest);
            let absorbed = loo_residuals.col(j).iter().all(|&x| x == 0.0);
            Ok((j, control.fills(&rest, !absorbed, &panel)))
        });
        for (j, fills) in filled.collect::<Result<Vec<_>>>()? {
            values[j] = fills;
        }
    }
    Ok(values)
}

/// One control in sorted order.
struct Control {
    raw: Vec<f64>,
    missing: Vec<usize>,
    /// The middle of the observed range, and half its width.
    range: (f64, f64),
    /// `raw`, with that range mapped to −1 to 1.
    values: Vec<f64>,
}

impl Control {
    fn read(column: Column, panel: &Panel) -> Result<Self> {
        let mut raw = vec![0.0; panel.rows()];
        panel.gather(column, &mut raw);
        let missing = (0..raw.len()).filter(|&row| raw[row].is_nan()).collect();
        let low = raw.iter().copied().fold(f64::INFINITY, f64::min);
        let high = raw.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        require(low.is_finite() && high.is_finite(), "a control is empty or infinite")?;
        let (middle, half) = (low / 2.0 + high / 2.0, high / 2.0 - low / 2.0);
        let values = raw.iter().map(|x| (x - middle) / half.max(f64::MIN_POSITIVE)).collect();
        Ok(Self { raw, missing, range: (middle, half), values })
    }

    /// `predicted` in the missing rows, in the data's scale and order. Bounds keep a dummy between
    /// its two values, and a neighbour's outlier from carrying any other control far outside its
    /// range.
    fn fills(&self, predicted: &[f64], bounded: bool, panel: &Panel) -> Vec<f64> {
        let reach = if is_dummy(&self.raw) { 1.0 } else { 2.0 };
        let bound = if bounded { reach } else { f64::INFINITY };
        let (middle, half) = self.range;
        let mut fills = vec![f64::NAN; self.raw.len()];
        for &row in &self.missing {
            fills[row] = middle + half * predicted[row].clamp(-bound, bound);
        }
        panel.restore(&fills).iter().copied().filter(|x| !x.is_nan()).collect()
    }
}

/// Whether a variable, missing values apart, has exactly two values.
pub(crate) fn is_dummy(x: &[f64]) -> bool {
    let mut observed = x.iter().filter(|x| !x.is_nan());
    let first = observed.next();
    let second = observed.find(|&x| Some(x) != first);
    second.is_some() && observed.all(|x| Some(x) == first || Some(x) == second)
}
