//! Exact elimination of the rows of a sparse symmetric matrix that have few neighbours.

use super::plus;
use crate::error::Result;
use crate::job::Watch;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

/// A smaller pivot would magnify rounding until it passed for a real one, so its row is left.
const SAFE_PIVOT: f64 = 1e-5;
/// Elimination ends once it has multiplied the number of entries by this.
const GROWTH: usize = 3;

/// A symmetric matrix, as sums that are still to be added up.
pub struct Entries {
    diagonal: Vec<f64>,
    rows: Vec<Vec<(usize, f64)>>,
}

impl Entries {
    pub fn zeros(size: usize) -> Self {
        Self { diagonal: vec![0.0; size], rows: vec![Vec::new(); size] }
    }

    pub fn size(&self) -> usize {
        self.diagonal.len()
    }

    /// Adds to an entry and to its mirror image.
    pub fn add(&mut self, i: usize, j: usize, value: f64) {
        if i == j {
            self.diagonal[i] += value;
        } else if value != 0.0 {
            self.rows[i].push((j, value));
            self.rows[j].push((i, value));
        }
    }

    /// Appends a row and column with 1 on the diagonal and these other entries.
    pub fn append(&mut self, entries: impl ExactSizeIterator<Item = (usize, f64)>) {
        let last = self.size();
        self.diagonal.push(1.0);
        self.rows.push(Vec::with_capacity(entries.len()));
        entries.for_each(|(j, value)| self.add(last, j, value));
    }
}

/// A matrix, part of the way through its elimination.
pub struct Graph {
    pub diagonal: Vec<f64>,
    pub rows: Vec<BTreeMap<usize, f64>>,
    pub is_left: Vec<bool>,
    /// How many rows turned out to be combinations of those eliminated before them.
    pub redundant: usize,
    floor: f64,
    done: Elimination,
}

/// The columns of L and the inverse of D in LDL', for the rows eliminated.
#[derive(Default)]
pub struct Elimination {
    /// A row, the inverse of its pivot or 0 if it is redundant, and its number of `multiples`.
    steps: Vec<(usize, f64, usize)>,
    multiples: Vec<(usize, f64)>,
}

impl Graph {
    pub fn new(Entries { diagonal, rows }: Entries, floor: f64) -> Self {
        let summed = |mut row: Vec<(usize, f64)>| {
            row.sort_by_key(|entry| entry.0);
            row.chunk_by(|a, b| a.0 == b.0)
                .map(|same| (same[0].0, same.iter().map(|entry| entry.1).sum()))
                .collect()
        };
        Self {
            rows: rows.into_iter().map(summed).collect(),
            is_left: vec![true; diagonal.len()],
            redundant: 0,
            done: Elimination::default(),
            diagonal,
            floor,
        }
    }

    /// Eliminates the redundant rows, and those with at `most` so many neighbours, fewest first.
    pub fn eliminate(&mut self, most: usize, watch: &Watch) -> Result<()> {
        let mut entries: usize = self.rows.iter().map(BTreeMap::len).sum();
        let room = GROWTH * entries;
        let turn = |graph: &Self, i: usize| graph.cost(i).filter(|&cost| cost <= most);
        let ticket = |graph: &Self, i: usize| turn(graph, i).map(|cost| Reverse((cost, i)));
        let mut queue = BinaryHeap::from_iter((0..self.rows.len()).filter_map(|i| ticket(self, i)));
        while let Some(Reverse((cost, i))) = queue.pop() {
            if turn(self, i) == Some(cost) && (cost == 0 || entries <= room) {
                watch.check()?;
                let row = Vec::from_iter(std::mem::take(&mut self.rows[i]));
                let around =
                    |graph: &Self| row.iter().map(|it| graph.rows[it.0].len()).sum::<usize>();
                entries -= row.len() + around(self);
                self.pivot_on(i, &row);
                entries += around(self);
                queue.extend(row.iter().filter_map(|it| ticket(self, it.0)));
            }
        }
        Ok(())
    }

    /// The neighbours that eliminating a row would link, unless it is gone or must stay.
    fn cost(&self, i: usize) -> Option<usize> {
        let (pivot, neighbours) = (self.diagonal[i], self.rows[i].len());
        let cost = if pivot <= self.floor { 0 } else { neighbours };
        (self.is_left[i] && (cost == 0 || pivot > SAFE_PIVOT)).then_some(cost)
    }

    fn pivot_on(&mut self, i: usize, row: &[(usize, f64)]) {
        let pivot = self.diagonal[i];
        self.is_left[i] = false;
        row.iter().for_each(|&(j, _)| _ = self.rows[j].remove(&i));
        if pivot <= self.floor {
            self.redundant += 1;
            return self.done.steps.push((i, 0.0, 0));
        }
        for &(j, x) in row {
            self.diagonal[j] -= x * x / pivot;
            for &(k, y) in row.iter().filter(|entry| entry.0 != j) {
                *self.rows[j].entry(k).or_default() -= x * y / pivot;
            }
            self.done.multiples.push((j, x / pivot));
        }
        self.done.steps.push((i, 1.0 / pivot, row.len()));
    }

    pub fn into_elimination(self) -> Elimination {
        self.done
    }
}

impl Elimination {
    /// Turns right-hand sides into those of the rows that are left.
    pub fn forward<const W: usize>(&self, x: &mut [[f64; W]]) {
        let mut multiples = self.multiples.iter();
        for &(i, _, count) in &self.steps {
            multiples.by_ref().take(count).for_each(|&(j, l)| x[j] = plus(x[j], -l, x[i]));
        }
    }

    /// Completes a solution that is known in the rows that are left.
    pub fn backward<const W: usize>(&self, x: &mut [[f64; W]]) {
        let mut multiples = self.multiples.iter().rev();
        for &(i, inverse, count) in self.steps.iter().rev() {
            let own = x[i].map(|x| x * inverse);
            x[i] = multiples.by_ref().take(count).fold(own, |sum, &(j, l)| plus(sum, -l, x[j]));
        }
    }
}
