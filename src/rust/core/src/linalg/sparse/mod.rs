//! Symmetric systems that are too large to factor, and may be singular.
//!
//! Rows with few neighbours are eliminated exactly (`elimination`). That takes away the chains and
//! trees on which iteration is slow, and conjugate gradients solve the rest (`iterative`).

mod elimination;
mod iterative;

pub use elimination::Entries;

use super::conjugate::lanes;
use super::Matrix;
use crate::error::{Error, Result};
use crate::job::{memory, Watch};
use elimination::{Elimination, Graph};
use iterative::IterativeSolver;
use rayon::prelude::*;

/// Right-hand sides that share one pass through the matrix.
const LANES: usize = 8;
const MAX_STEPS: usize = 20_000;
/// The most neighbours of an eliminated row, and the steps allowed on what is left. The first stage
/// adds no entries. A system that is slow after it has thin parts, which are cheap to eliminate.
const STAGES: [(usize, usize); 2] = [(3, 400), (64, MAX_STEPS)];

/// A symmetric generalised inverse of a positive semi-definite matrix with a diagonal of at most 1.
pub struct SparseSolver {
    size: usize,
    elimination: Elimination,
    core: IterativeSolver,
    nullity: usize,
    watch: Watch,
}

impl SparseSolver {
    /// Pivots under `floor` count as zero.
    pub fn new(entries: Entries, floor: f64, watch: &Watch) -> Result<Self> {
        let (size, mut graph) = (entries.size(), Graph::new(entries, floor));
        for (neighbours, steps) in STAGES {
            graph.eliminate(neighbours, watch)?;
            let mut core = IterativeSolver::new(&graph);
            match core.find_null_space(size, steps, watch) {
                Err(Error::Unconverged) => continue,
                outcome => outcome?,
            }
            let nullity = graph.redundant + core.nullity();
            let elimination = graph.into_elimination();
            return Ok(Self { size, elimination, core, nullity, watch: watch.linked() });
        }
        Err(Error::Unconverged)
    }

    /// The doubles that a system needs, with this many entries on one side of its diagonal.
    pub fn footprint(size: usize, entries: usize) -> f64 {
        (20 * LANES * size) as f64 + 24.0 * entries as f64
    }

    pub fn nullity(&self) -> usize {
        self.nullity
    }

    /// Overwrites each column with the first rows of a solution, the right-hand side being zero in
    /// the others. It abandons the job if that is stopped, or if a solution does not converge.
    pub fn solve(&self, right: &mut Matrix) {
        let rows = right.rows();
        let solved = right.values_mut().par_chunks_mut(LANES * rows).try_for_each(|columns| {
            if columns.len() > 2 * rows {
                return self.solve_lanes::<LANES>(columns, rows);
            }
            columns.chunks_mut(rows).try_for_each(|x| self.solve_lanes::<1>(x, rows))
        });
        solved.unwrap_or_else(|error| memory::abandon(error));
    }

    fn solve_lanes<const W: usize>(&self, columns: &mut [f64], rows: usize) -> Result<()> {
        let mut x = lanes::<W>(self.size);
        for (k, column) in columns.chunks(rows).enumerate() {
            x.iter_mut().zip(column).for_each(|(x, value)| x[k] = *value);
        }
        self.elimination.forward(&mut x);
        self.core.solve(&mut x, 2 * MAX_STEPS, &self.watch)?;
        self.elimination.backward(&mut x);
        for (k, column) in columns.chunks_mut(rows).enumerate() {
            x.iter().zip(column).for_each(|(x, value)| *value = x[k]);
        }
        Ok(())
    }
}

/// x + multiple · y
#[inline(always)]
fn plus<const W: usize>(x: [f64; W], multiple: f64, y: [f64; W]) -> [f64; W] {
    std::array::from_fn(|k| x[k] + multiple * y[k])
}

#[cfg(test)]
mod tests;
