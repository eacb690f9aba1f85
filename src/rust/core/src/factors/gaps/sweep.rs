//! The two products of each period's controls with a few columns.
//!
//! A general matrix product spends most of its time here copying the controls into its own layout.
//! These read them once and in place, a tile that fits the fastest cache at a time.

use super::cells::Cells;
use crate::error::Result;
use crate::linalg::{add_combination, add_multiple, dots, pieces, Matrix};
use rayon::prelude::*;
use std::ops::Range;

const TILE_ROWS: usize = 256;
const TILE_CONTROLS: usize = 16;
/// One thread takes this many tiles on top of each other, so that it reads long runs of memory.
const STACK: usize = 10;

/// Some rows of one period, counted from its first.
type Band = (usize, Range<usize>);

/// For each period t, X\[t\]'`columns[t]`. Rows of the latter beyond the period's are ignored.
pub fn by_control(cells: &Cells, columns: &[&Matrix]) -> Result<Vec<Matrix>> {
    let zeros = |t: usize| Matrix::zeros(cells.controls.cols(), columns[t].cols());
    let parts = sweep(
        cells,
        |band| zeros(band.0),
        |(t, rows), controls, tile, out| {
            for (column, out) in columns[*t].columns().zip(out.columns_mut()) {
                let products = dots(tile.iter().copied(), &column[rows.clone()]);
                out[controls.clone()].copy_from_slice(&products);
            }
        },
    )?;
    let mut sums: Vec<Matrix> = Vec::new();
    for ((t, _), part) in parts {
        match sums.get_mut(t) {
            Some(sum) => add_multiple(1.0, part.values(), sum.values_mut()),
            None => sums.push(part),
        }
    }
    Ok(sums)
}

/// For each unit, the sum over its periods t of its controls times the `wanted` columns of
/// `loadings[t]`.
pub fn by_unit(cells: &Cells, loadings: &[Matrix], wanted: Range<usize>) -> Result<Matrix> {
    let parts = sweep(
        cells,
        |band| Matrix::zeros(band.1.len(), wanted.len()),
        |(t, _), controls, tile, out| {
            for (k, out) in wanted.clone().zip(out.columns_mut()) {
                let weights = loadings[*t].col(k)[controls.clone()].iter().copied();
                add_combination(tile.iter().copied().zip(weights), out);
            }
        },
    )?;
    let mut sums = Matrix::zeros(cells.units(), wanted.len());
    for ((t, rows), part) in parts {
        for (sums, part) in sums.columns_mut().zip(part.columns()) {
            cells.units_in(t)[rows.clone()].iter().zip(part).for_each(|(&i, x)| sums[i] += x);
        }
    }
    Ok(sums)
}

/// Gives every band a result, and shows `visit` each of its tiles. An empty period has one band.
fn sweep(
    cells: &Cells,
    start: impl Fn(&Band) -> Matrix + Sync,
    visit: impl Fn(&Band, &Range<usize>, &[&[f64]], &mut Matrix) + Sync,
) -> Result<Vec<(Band, Matrix)>> {
    let bands = cells.periods.iter().enumerate().flat_map(|(t, rows)| {
        let empty = rows.is_empty().then_some(0..0);
        pieces(rows.len(), TILE_ROWS).chain(empty).map(move |rows| (t, rows))
    });
    let mut parts: Vec<(Band, Matrix)> = bands.map(|band| (band.clone(), start(&band))).collect();
    parts.par_chunks_mut(STACK).try_for_each(|stack| {
        let mut tile = Vec::with_capacity(TILE_CONTROLS);
        pieces(cells.controls.cols(), TILE_CONTROLS).try_for_each(|controls| {
            for (band, out) in &mut *stack {
                let first = cells.periods[band.0].start;
                let rows = first + band.1.start..first + band.1.end;
                tile.clear();
                tile.extend(controls.clone().map(|j| &cells.controls.col(j)[rows.clone()]));
                visit(band, &controls, &tile, out);
            }
            cells.watch.check()
        })
    })?;
    Ok(parts)
}
