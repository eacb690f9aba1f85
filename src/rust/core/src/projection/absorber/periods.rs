//! The period effects and the factors × periods.

use super::Family;
use crate::linalg::{gemm, product, Basis, Matrix, View};
use crate::sample::Panel;
use std::collections::BTreeMap;
use std::ops::Range;

/// Unit-level terms interacted with period dummies, orthonormalised period by period.
pub struct PeriodTerms<'a> {
    pub(super) panel: &'a Panel,
    /// One basis per period; one for all if the panel is regular and the terms never change.
    blocks: Vec<Basis>,
    /// The terms in each period, redundant ones included.
    pub(super) width: usize,
}

impl<'a> PeriodTerms<'a> {
    /// `terms` has a row per unit, or per unit and period, multiplied by the root of the unit's
    /// mean weight.
    pub fn new(panel: &'a Panel, terms: Matrix) -> Self {
        let width = terms.cols();
        if panel.regular && terms.rows() == panel.units() {
            return Self { panel, blocks: vec![Basis::of(terms)], width };
        }
        let by_row = panel.expand(&terms);
        let block = |rows: Range<usize>| {
            let columns = by_row.columns().map(|column| &column[rows.clone()]);
            Basis::of(Matrix::from_columns(rows.len(), columns))
        };
        Self { panel, blocks: panel.period_rows().map(block).collect(), width }
    }

    /// Adds a `family` whose groups each lie in one period. Returns the coordinates of the vectors
    /// that have these `products` with the family's, and none with the terms from before.
    pub(super) fn join(&mut self, family: &Family, products: &Matrix) -> Matrix {
        let (mut blocks, mut across) = (Vec::new(), Matrix::zeros(products.cols(), 0));
        for (rows, block) in self.blocks() {
            let mut groups = BTreeMap::new();
            for (at, row) in rows.clone().enumerate() {
                for (j, x) in family.entries(row).filter(|entry| entry.1 != 0.0) {
                    groups.entry(j).or_insert_with(|| vec![0.0; rows.len()])[at] = x;
                }
            }
            let columns = block.vectors().columns().chain(groups.values().map(Vec::as_slice));
            let wide = Basis::of(Matrix::from_columns(rows.len(), columns));
            let places = Vec::from_iter(groups.into_keys());
            let own =
                Matrix::from_fn(products.cols(), places.len(), |k, g| products[(places[g], k)]);
            let inverse = wide.inverse_triangle();
            let of_groups = inverse.view().rows(block.rank()..inverse.rows());
            product(own.view(), of_groups).columns().for_each(|x| across.push(x));
            blocks.push(wide);
        }
        self.width = blocks.iter().map(Basis::rank).max().unwrap_or(0);
        self.blocks = blocks;
        across.view().t().to_matrix()
    }

    /// The rows and the basis of each period.
    pub fn blocks(&self) -> impl Iterator<Item = (Range<usize>, &Basis)> {
        self.panel.period_rows().zip(self.blocks.iter().cycle())
    }

    pub(super) fn basis(&self, period: usize) -> &Basis {
        &self.blocks[period % self.blocks.len()]
    }

    /// The rows and the basis of each period, and the place of its vectors among all.
    pub(super) fn placed(&self) -> impl Iterator<Item = (Range<usize>, &Basis, Range<usize>)> {
        self.blocks().scan(0, |end, (rows, block)| {
            *end += block.rank();
            Some((rows, block, *end - block.rank()..*end))
        })
    }

    pub fn rank(&self) -> usize {
        self.blocks().map(|(_, block)| block.rank()).sum()
    }

    pub fn remove_from(&self, x: &mut [f64]) {
        self.blocks().for_each(|(rows, block)| block.remove_from(&mut x[rows]));
    }

    /// Adds the coordinates of the columns of `x` to the first rows of `out`.
    pub(super) fn add_coordinates(&self, x: View, out: &mut Matrix) {
        let stride = out.rows();
        for (rows, block, place) in self.placed() {
            let vectors = block.vectors().view().t();
            gemm(1.0, vectors, x.rows(rows), &mut out.values_mut()[place.start..], stride);
        }
    }

    /// Subtracts from the columns of `x` the combinations in the first rows of `coordinates`.
    pub(super) fn subtract(&self, coordinates: View, x: &mut [f64]) {
        for (rows, block, place) in self.placed() {
            let (vectors, out) = (block.vectors().view(), &mut x[rows.start..]);
            gemm(-1.0, vectors, coordinates.rows(place), out, self.panel.rows());
        }
    }
}
