//! The columns that have been written out, and their Gram matrix.

use super::Design;
use crate::linalg::{add_multiple, dot};

/// Columns sit in slots, numbered in order of arrival. Lassos on one design can share a set.
pub struct WorkingSet<'a, D> {
    pub design: &'a D,
    /// Each member's column and slot, in column order.
    members: Vec<(usize, usize)>,
    columns: Vec<Vec<f64>>,
    gram: Vec<Vec<f64>>,
}

impl<'a, D: Design> WorkingSet<'a, D> {
    pub fn new(design: &'a D) -> Self {
        Self { design, members: Vec::new(), columns: Vec::new(), gram: Vec::new() }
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
        let products: Vec<f64> = self.columns.iter().map(|x| dot(x, &self.columns[slot])).collect();
        self.gram.iter_mut().zip(&products).for_each(|(row, &product)| row.push(product));
        self.gram.push(products);
        slot
    }

    pub fn members(&self) -> &[(usize, usize)] {
        &self.members
    }

    /// The members' columns, by slot.
    pub fn columns(&self) -> &[Vec<f64>] {
        &self.columns
    }

    /// The products of one member with every member, by slot.
    pub fn products(&self, slot: usize) -> &[f64] {
        &self.gram[slot]
    }

    /// y − Xγ
    pub fn residual(&mut self, response: &[f64], coefficients: &[(usize, f64)]) -> Vec<f64> {
        let mut residual = response.to_vec();
        for &(j, coefficient) in coefficients {
            let slot = self.admit(j);
            add_multiple(-coefficient, &self.columns[slot], &mut residual);
        }
        residual
    }
}
