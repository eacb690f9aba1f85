//! A sample's variables, in the order of their cross products: the responses, the `always`
//! variables, F × periods, F* × periods and WÛ. They are written out a few rows at a time.

use crate::bootstrap::world::World;
use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{add_combination, multiply_by, pieces, Basis, Eigen, Matrix};
use std::ops::Range;

/// The rows of which every combination is made before the next are read.
const COMBINED_ROWS: usize = 2048;

/// What makes one sample.
pub struct Draw<'a> {
    /// Clusters × 3
    pub multipliers: &'a Matrix,
    /// F*, unless it is found from the cross products.
    pub factors: Option<Eigen>,
}

pub struct Variables<'a> {
    world: &'a World<'a>,
    basis: Basis,
    /// For each row, the multiple that exchanges its unit's mean weight for its own.
    to_own_weights: Vec<f64>,
    pub always: Range<usize>,
    pub factors: Range<usize>,
    pub extracted: Range<usize>,
    pub candidates: Range<usize>,
}

impl<'a> Variables<'a> {
    pub fn new(world: &'a World<'a>, extracted: bool, watch: &Watch) -> Result<Self> {
        let basis = Basis::spanning(world.panel.rows(), world.always.columns(), watch)?;
        let after = |last: usize, count: usize| last..last + count;
        let always = after(world.responses.fixed.cols(), basis.rank());
        let factors = after(always.end, world.loadings.rows());
        let extracted = after(factors.end, if extracted { factors.len() } else { 0 });
        Ok(Self {
            candidates: after(extracted.end, world.candidates.cols()),
            to_own_weights: world.panel.to_unit_weights().into_iter().map(f64::recip).collect(),
            world,
            basis,
            always,
            factors,
            extracted,
        })
    }

    /// For each period, its rows and the variables other than WÛ that are not zero there.
    pub fn periods(&self) -> impl Iterator<Item = (Range<usize>, Vec<usize>)> + '_ {
        self.world.panel.period_rows().enumerate().map(|(t, rows)| {
            let count = self.world.factors.cols();
            let of_period = |terms: &Range<usize>| terms.clone().skip(t * count).take(count);
            let terms = of_period(&self.factors).chain(of_period(&self.extracted));
            (rows, (0..self.always.end).chain(terms).collect())
        })
    }

    /// One of the three multipliers, by row.
    pub fn multipliers(&self, draw: &Draw, which: usize, rows: Range<usize>) -> Vec<f64> {
        let by_cluster = draw.multipliers.col(which);
        self.world.panel.clusterings[0].codes[rows].iter().map(|&g| by_cluster[g]).collect()
    }

    /// W, and the variables that [`Self::periods`] lists, in some rows of one period.
    pub fn write(&self, draw: &Draw, rows: Range<usize>) -> (Vec<f64>, Matrix) {
        let World { panel, responses, factor_rows, .. } = self.world;
        let multipliers = std::array::from_fn(|k| self.multipliers(draw, k, rows.clone()));
        let mut tile = responses.draw(&multipliers, rows.clone());
        tile.reserve(self.always.len() + 2 * factor_rows.cols());
        for x in self.basis.vectors().columns().chain(factor_rows.columns()) {
            tile.push(&x[rows.clone()]);
        }
        for factor in draw.factors.iter().flat_map(|factors| factors.vectors.columns()) {
            let cells = panel.unit[rows.clone()].iter().zip(&self.to_own_weights[rows.clone()]);
            tile.push(&cells.map(|(&i, change)| factor[i] * change).collect::<Vec<f64>>());
        }
        let [first, ..] = multipliers;
        (first, tile)
    }

    /// The combinations of the variables with these `weights`.
    pub fn combine(&self, draw: &Draw, weights: &Matrix) -> Matrix {
        let mut combinations = Matrix::zeros(self.world.panel.rows(), weights.cols());
        for (rows, places) in self.periods() {
            for rows in tiles(rows, COMBINED_ROWS) {
                let (w, tile) = self.write(draw, rows.clone());
                for (x, weights) in combinations.columns_mut().zip(weights.columns()) {
                    let x = &mut x[rows.clone()];
                    let candidates = self.world.candidates.columns().map(|u| &u[rows.clone()]);
                    add_combination(
                        candidates.zip(weights[self.candidates.clone()].iter().copied()),
                        x,
                    );
                    multiply_by(&w, x);
                    add_combination(tile.columns().zip(places.iter().map(|&k| weights[k])), x);
                }
            }
        }
        combinations
    }
}

pub fn tiles(rows: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    pieces(rows.len(), size).map(move |tile| rows.start + tile.start..rows.start + tile.end)
}
