//! Extracts the factors of a batch of replicates without building their controls.
//!
//! The Gram matrix of the units in X*_t = F L_t + W Û_t is
//!
//! F A F' + F B'W + W B F' + W S W, with A = Σ L_t L_t', B = Σ Û_t L_t' and S = Σ Û_t Û_t'.
//!
//! A, B and S are the same in every replicate, so one product with S advances the eigensolvers of
//! a whole batch. B is zero unless weights vary within units. In a gap Û is zero, so there X*
//! holds the fit's own prediction F L_t.

use super::world::World;
use crate::factors::UnitArray;
use crate::linalg::{
    add_multiple, combine, dot, long_product, multiply_add, product, set_products, Basis, Eigen,
    Krylov, Matrix,
};
use crate::{Result, Watch};

/// How much noise is added to F to start a search. A large multiplier can make one unit a leading
/// eigenvector, and a search that starts exactly orthogonal to that one would never find it.
const STIR: f64 = 1e-3;

pub struct Extractor<'a> {
    world: &'a World<'a>,
    residuals: UnitArray<'a>,
    /// S, unless it would be larger than the data.
    residual_gram: Option<Matrix>,
    /// F A
    signal: Matrix,
    /// B
    cross: Matrix,
    start: Basis,
}

impl<'a> Extractor<'a> {
    pub fn new(world: &'a World<'a>, watch: &Watch) -> Result<Self> {
        let (panel, count) = (world.panel, world.factors.cols());
        let to_unit_weights = panel.to_unit_weights();
        let mut squares = Matrix::zeros(count, count);
        let mut cross = Matrix::zeros(panel.units(), count);
        for (t, rows) in panel.period_rows().enumerate() {
            let loadings = world.candidates.loadings.view().rows(t * count..(t + 1) * count);
            multiply_add(1.0, loadings, loadings.t(), &mut squares);
            if !panel.regular {
                let block = world.candidates.residuals.view().rows(rows.clone());
                let part = long_product(block, loadings.t(), watch)?;
                for (cross, part) in cross.columns_mut().zip(part.columns()) {
                    let cells = rows.clone().zip(part);
                    cells.for_each(|(row, x)| cross[panel.unit[row]] += x * to_unit_weights[row]);
                }
            }
        }
        let residuals = UnitArray::new(panel, &world.candidates.residuals);
        let formed = count > 0 && residuals.has_small_gram();
        let mut start = world.factors.clone();
        add_multiple(STIR, Krylov::noise(panel.units(), count).values(), start.values_mut());
        Ok(Self {
            residual_gram: formed.then(|| residuals.gram(watch)).transpose()?,
            signal: product(world.factors.view(), squares.view()),
            start: Basis::of(start),
            world,
            residuals,
            cross,
        })
    }

    /// F* for each replicate, given each one's multipliers by cluster.
    pub fn extract(&self, multipliers: &[Matrix], watch: &Watch) -> Result<Vec<Eigen>> {
        let panel = self.world.panel;
        let none =
            Eigen { values: vec![], vectors: self.world.factors.select([]), converged: true };
        let mut found = vec![none; multipliers.len()];
        let by_unit = |w: &Matrix| panel.cluster.iter().map(|&g| w[(g, 0)]).collect::<Vec<f64>>();
        let searches = multipliers.iter().enumerate().filter(|_| self.start.rank() > 0);
        let mut searches: Vec<_> =
            searches.map(|(b, w)| (b, by_unit(w), Krylov::new(&self.start))).collect();

        while !searches.is_empty() {
            let width = searches.iter().map(|search| search.2.block().len()).sum();
            let mut scaled = Matrix::zeros(panel.units(), width);
            let waiting = searches.iter().flat_map(|(_, w, it)| it.block().map(move |v| (w, v)));
            waiting.zip(scaled.columns_mut()).for_each(|((w, v), out)| set_products(w, v, out));
            let mut images = match &self.residual_gram {
                Some(gram) => long_product(gram.view(), scaled.view(), watch)?,
                None => self.residuals.gram_times(&scaled, watch)?,
            };
            let mut pending = scaled.columns().zip(images.columns_mut());
            searches.retain_mut(|(b, w, search)| {
                let mut block = Matrix::with_capacity(w.len(), search.block().len());
                for (vector, (scaled, image)) in search.block().zip(&mut pending) {
                    self.complete(w, vector, scaled, image);
                    block.push(image);
                }
                search.absorb(block).map(|solution| found[*b] = solution).is_none()
            });
        }
        Ok(found)
    }

    /// Turns SWv, in `image`, into the whole Gram matrix times v.
    fn complete(&self, w: &[f64], vector: &[f64], scaled: &[f64], image: &mut [f64]) {
        combine(w, w, image, |image, w, _| image * w);
        for (k, factor) in self.world.factors.columns().enumerate() {
            let along = dot(factor, vector);
            add_multiple(along, self.signal.col(k), image);
            if !self.world.panel.regular {
                let cross = self.cross.col(k);
                add_multiple(dot(cross, scaled), factor, image);
                combine(w, cross, image, |image, w, cross| image + along * w * cross);
            }
        }
    }
}
