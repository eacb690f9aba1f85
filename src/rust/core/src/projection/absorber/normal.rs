//! Forms Z'MZ = Z'Z − E'E, where E = L'Z, block by block.

use super::components::components;
use super::design::AbsorbedColumns;
use super::family::members;
use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{add_multiple, gram, pieces, Entries, Matrix};

/// Rows of E that are held at a time.
const CHUNK: usize = 1024;
/// A connected set of more columns than this is solved by iteration.
pub const MOST_DENSE: usize = 2000;

/// The equations of one connected set.
pub enum Equations {
    Dense(Matrix),
    /// Z'Z bordered by the rows of E, since E'E may be dense. Eliminating the border gives Z'MZ.
    Sparse(Entries),
}

/// The normal equations of Z. Those of the families are block-diagonal.
pub struct NormalEquations {
    /// For each connected set of the families' columns, those columns of Z and their equations.
    pub blocks: Vec<(Vec<usize>, Equations)>,
    /// Period terms × the families' columns.
    pub border: Matrix,
    /// Period terms × period terms.
    pub corner: Matrix,
    /// The block of each of the families' columns, and its place there.
    homes: Vec<(usize, usize)>,
}

impl NormalEquations {
    pub fn new(design: &AbsorbedColumns, watch: &Watch) -> Result<Self> {
        let mut normal = Self::identity(design);
        let (mut own, mut periods) = (Vec::new(), vec![0.0; normal.corner.rows()]);
        for row in (0..design.rows()).take_while(|_| !design.others.is_empty()) {
            own.clear();
            own.extend(design.group_entries(row));
            normal.add_square(1.0, &own);
            for &(j, x) in &own {
                let column = normal.border.col_mut(j - periods.len());
                design.period_entries(row).for_each(|(i, q)| column[i] += x * q);
            }
        }
        let Some(swept) = &design.swept else { return Ok(normal) };
        let groups = members(0..design.rows(), swept.groups.count, |row| swept.groups.codes[row]);
        for vector in swept.vectors.columns() {
            for chunk in pieces(groups.len(), CHUNK) {
                let mut overlap = Matrix::with_capacity(periods.len(), chunk.len());
                for rows in &groups[chunk] {
                    watch.check()?;
                    overlap_of(design, vector, rows, &mut periods, &mut own);
                    normal.subtract_square(&own);
                    for &(j, x) in &own {
                        add_multiple(-x, &periods, normal.border.col_mut(j - periods.len()));
                    }
                    overlap.push(&periods);
                }
                let square = gram(overlap.view(), watch)?;
                add_multiple(-1.0, square.values(), normal.corner.values_mut());
            }
        }
        Ok(normal)
    }

    /// Zero, but for the period terms' own products, which are orthonormal.
    fn identity(design: &AbsorbedColumns) -> Self {
        let terms = design.periods.rank();
        let families: Vec<_> =
            design.others.iter().map(|f| (&f.groups, f.vectors.cols())).collect();
        let sets = components(design.swept.as_ref().map(|it| &it.groups), &families);
        let mut homes = vec![(0, 0); design.size() - terms];
        for (block, set) in sets.iter().enumerate() {
            set.iter().enumerate().for_each(|(place, &j)| homes[j] = (block, place));
        }
        let block = |set: Vec<usize>| {
            let equations = match set.len() {
                size @ ..=MOST_DENSE => Equations::Dense(Matrix::zeros(size, size)),
                size => Equations::Sparse(Entries::zeros(size)),
            };
            (set.iter().map(|j| terms + j).collect(), equations)
        };
        Self {
            blocks: sets.into_iter().map(block).collect(),
            border: Matrix::zeros(terms, homes.len()),
            corner: Matrix::from_fn(terms, terms, |i, j| f64::from(i == j)),
            homes,
        }
    }

    /// Adds `sign · xx'` to the lower triangle, for `entries` of x in increasing order of column.
    fn add_square(&mut self, sign: f64, entries: &[(usize, f64)]) {
        let home = |column: usize| self.homes[column - self.corner.rows()];
        for (k, &(j, x)) in entries.iter().enumerate() {
            let (block, place) = home(j);
            let products = entries[k..].iter().map(|&(i, y)| (home(i).1, sign * x * y));
            match &mut self.blocks[block].1 {
                Equations::Dense(matrix) => {
                    let column = matrix.col_mut(place);
                    products.for_each(|(i, product)| column[i] += product);
                }
                Equations::Sparse(all) => products.for_each(|(i, it)| all.add(i, place, it)),
            }
        }
    }

    /// Subtracts xx' for a row x of E.
    fn subtract_square(&mut self, entries: &[(usize, f64)]) {
        let home = |column: usize| self.homes[column - self.corner.rows()];
        match entries.first().map(|first| &mut self.blocks[home(first.0).0].1) {
            Some(Equations::Sparse(all)) if entries.len() > 1 => {
                all.append(entries.iter().map(|&(j, x)| (home(j).1, x)));
            }
            _ => self.add_square(-1.0, entries),
        }
    }
}

/// One row of E, from a swept `vector` and the `rows` of its group: all of its entries for the
/// period terms, and those for the families that may differ from zero.
fn overlap_of(
    design: &AbsorbedColumns,
    vector: &[f64],
    rows: &[usize],
    periods: &mut [f64],
    families: &mut Vec<(usize, f64)>,
) {
    periods.fill(0.0);
    families.clear();
    for &row in rows {
        design.period_entries(row).for_each(|(j, q)| periods[j] += vector[row] * q);
        families.extend(design.group_entries(row).map(|(j, x)| (j, vector[row] * x)));
    }
    families.sort_by_key(|entry| entry.0);
    families.dedup_by(|later, kept| {
        let same = later.0 == kept.0;
        kept.1 += if same { later.1 } else { 0.0 };
        same
    });
}
