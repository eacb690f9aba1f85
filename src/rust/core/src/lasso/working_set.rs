//! The columns that a lasso has had to compute, which are called its members, and their Gram matrix.

use super::LassoDesign;
use crate::linalg::{add_combination, dots, Matrix};

/// Columns sit in slots, numbered in order of arrival. Lassos on one design can share a set.
pub struct WorkingSet<'a, D> {
    pub design: &'a D,
    /// Each member's column and slot, in column order.
    members: Vec<(usize, usize)>,
    columns: Vec<Vec<f64>>,
    /// The products of the members, by slot.
    pub gram: Vec<Vec<f64>>,
}

impl<'a, D: LassoDesign> WorkingSet<'a, D> {
    pub fn new(design: &'a D) -> Self {
        Self { design, members: Vec::new(), columns: Vec::new(), gram: Vec::new() }
    }

    /// The set of these columns, in increasing order, with their Gram matrix if it is known.
    pub fn of(design: &'a D, members: &[usize], gram: Option<Vec<Vec<f64>>>) -> Self {
        let Some(gram) = gram else {
            let mut set = Self::new(design);
            members.iter().for_each(|&j| _ = set.admit(j));
            return set;
        };
        let columns = members.iter().map(|&j| design.column(j)).collect();
        Self { design, members: members.iter().copied().zip(0..).collect(), columns, gram }
    }

    /// The slot of column `j`, which joins the set if it has to.
    pub fn admit(&mut self, j: usize) -> usize {
        let place = match self.members.binary_search_by_key(&j, |member| member.0) {
            Ok(place) => return self.members[place].1,
            Err(place) => place,
        };
        let slot = self.columns.len();
        self.members.insert(place, (j, slot));
        self.columns.push(self.design.column(j));
        let products = dots(self.columns(), &self.columns[slot]);
        self.gram.iter_mut().zip(&products).for_each(|(row, &product)| row.push(product));
        self.gram.push(products);
        slot
    }

    /// The slots of these members, which are given in increasing order.
    pub fn slots(&self, columns: &[usize]) -> Vec<usize> {
        let given = self.members.iter().filter(|member| columns.binary_search(&member.0).is_ok());
        given.map(|member| member.1).collect()
    }

    pub fn members(&self) -> &[(usize, usize)] {
        &self.members
    }

    /// The members' columns, by slot.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.columns.iter().map(Vec::as_slice)
    }

    pub fn column(&self, slot: usize) -> &[f64] {
        &self.columns[slot]
    }

    /// The products of one member with every member, by slot.
    pub fn products(&self, slot: usize) -> &[f64] {
        &self.gram[slot]
    }

    /// y − Xγ
    pub fn residual(&mut self, response: &[f64], coefficients: &[(usize, f64)]) -> Vec<f64> {
        let terms: Vec<_> = coefficients.iter().map(|&(j, value)| (self.admit(j), value)).collect();
        let mut residual = response.to_vec();
        add_combination(terms.iter().map(|term| (self.column(term.0), -term.1)), &mut residual);
        residual
    }

    /// The products among some `slots`.
    pub fn gram_of(&self, slots: &[usize]) -> Matrix {
        Matrix::from_fn(slots.len(), slots.len(), |a, b| self.gram[slots[a]][slots[b]])
    }
}
