//! Exact projection on the fixed effects and the factor × period terms, jointly.

use crate::linalg::{add_multiple, add_products, dot, gram, Basis, Cholesky, Matrix};
use crate::sample::Panel;
use crate::spec::FixedEffects;
use crate::{memory, Result, Watch};
use rayon::prelude::*;
use std::ops::Range;

/// Squared sines under this mark a combination of period terms that the unit effects also span.
const OVERLAP: f64 = 1e-11;

/// Unit-level terms interacted with period dummies, orthonormalised period by period.
pub struct PeriodTerms<'a> {
    panel: &'a Panel,
    /// One basis per period; in a regular panel, one for all.
    blocks: Vec<Basis>,
    width: usize,
}

impl<'a> PeriodTerms<'a> {
    /// `terms` has a row per unit, multiplied by the root of the unit's mean weight.
    pub fn new(panel: &'a Panel, terms: Matrix) -> Self {
        let width = terms.cols();
        if panel.regular {
            return Self { panel, blocks: vec![Basis::of(terms)], width };
        }
        let by_row = panel.expand(&terms);
        let block = |rows: Range<usize>| {
            let columns = by_row.columns().map(|column| &column[rows.clone()]);
            Basis::of(Matrix::from_columns(rows.len(), columns))
        };
        Self { panel, blocks: panel.period_rows().map(block).collect(), width }
    }

    /// The rows and the basis of each period.
    pub fn blocks(&self) -> impl Iterator<Item = (Range<usize>, &Basis)> {
        self.panel.period_rows().zip(self.blocks.iter().cycle())
    }

    /// Every basis vector, with the rows outside which it is zero.
    pub fn vectors(&self) -> impl Iterator<Item = (Range<usize>, &[f64])> {
        self.blocks().flat_map(|(rows, b)| b.vectors().columns().map(move |v| (rows.clone(), v)))
    }

    pub fn rank(&self) -> usize {
        self.blocks().map(|(_, block)| block.rank()).sum()
    }

    pub fn remove_from(&self, x: &mut [f64]) {
        self.blocks().for_each(|(rows, block)| block.remove_from(&mut x[rows]));
    }

    fn coordinates(&self, x: &[f64]) -> Vec<f64> {
        self.vectors().map(|(rows, vector)| dot(vector, &x[rows])).collect()
    }

    fn subtract(&self, coordinates: &[f64], x: &mut [f64]) {
        for ((rows, vector), coordinate) in self.vectors().zip(coordinates) {
            add_multiple(-coordinate, vector, &mut x[rows]);
        }
    }
}

/// The unit dummies, scaled to norm 1. They do not overlap, so one column holds them all.
struct UnitDummies<'a> {
    panel: &'a Panel,
    values: Vec<f64>,
}

impl<'a> UnitDummies<'a> {
    fn new(panel: &'a Panel) -> Self {
        let mut totals = vec![0.0; panel.units()];
        panel.unit_sums(&panel.root_weight, &panel.root_weight, &mut totals);
        let rows = panel.unit.iter().zip(&panel.root_weight);
        Self { panel, values: rows.map(|(&i, root)| root / totals[i].sqrt()).collect() }
    }

    fn coordinates(&self, x: &[f64]) -> Vec<f64> {
        let mut coordinates = vec![0.0; self.panel.units()];
        self.panel.unit_sums(&self.values, x, &mut coordinates);
        coordinates
    }

    fn subtract(&self, mut coordinates: Vec<f64>, x: &mut [f64]) {
        coordinates.iter_mut().for_each(|c| *c = -*c);
        for rows in self.panel.period_rows() {
            if rows.len() == coordinates.len() {
                add_products(&coordinates, &self.values[rows.clone()], &mut x[rows]);
            } else {
                rows.for_each(|row| x[row] += coordinates[self.panel.unit[row]] * self.values[row]);
            }
        }
    }

    fn remove_from(&self, x: &mut [f64]) {
        self.subtract(self.coordinates(x), x);
    }
}

/// How the unit dummies D and the period terms Q are removed together. With C = D'Q, eliminating
/// one set from the normal equations leaves I − C'C or I − CC' for the other: take the smaller.
enum Coupling {
    /// The two projections commute.
    None,
    SolvePeriods(Cholesky),
    SolveUnits(Cholesky),
}

impl Coupling {
    fn new(units: &UnitDummies, periods: &PeriodTerms, watch: &Watch) -> Result<Self> {
        let panel = units.panel;
        if panel.regular {
            return Ok(Self::None);
        }
        let mut overlap = Matrix::zeros(panel.units(), periods.rank());
        for ((rows, vector), column) in periods.vectors().zip(overlap.columns_mut()) {
            rows.zip(vector).for_each(|(row, q)| column[panel.unit[row]] = units.values[row] * q);
        }
        let few_units = overlap.rows() < overlap.cols();
        let mut system = gram(if few_units { overlap.view() } else { overlap.view().t() }, watch)?;
        system.values_mut().iter_mut().for_each(|x| *x = -*x);
        (0..system.rows()).for_each(|k| system[(k, k)] += 1.0);
        let factor = Cholesky::new(&system, OVERLAP);
        Ok(if few_units { Self::SolveUnits(factor) } else { Self::SolvePeriods(factor) })
    }
}

/// Least squares on the fixed effects and on the factors interacted with period dummies.
pub struct Absorber<'a> {
    periods: PeriodTerms<'a>,
    units: Option<UnitDummies<'a>>,
    coupling: Coupling,
    factors: usize,
}

impl<'a> Absorber<'a> {
    pub fn of_effects(panel: &'a Panel, effects: FixedEffects, watch: &Watch) -> Result<Self> {
        Self::new(panel, effects, &Matrix::zeros(panel.units(), 0), watch)
    }

    pub fn new(
        panel: &'a Panel,
        effects: FixedEffects,
        factors: &Matrix,
        watch: &Watch,
    ) -> Result<Self> {
        let constant = effects.period.then_some(panel.unit_root_weight.as_slice());
        let terms = constant.into_iter().chain(factors.columns());
        let periods = PeriodTerms::new(panel, Matrix::from_columns(panel.units(), terms));
        let units = effects.unit.then(|| UnitDummies::new(panel));
        let coupling = match &units {
            Some(units) => Coupling::new(units, &periods, watch)?,
            None => Coupling::None,
        };
        Ok(Self { periods, units, coupling, factors: factors.cols() })
    }

    /// The rank of everything absorbed.
    pub fn rank(&self) -> usize {
        let (panel, period_rank) = (self.periods.panel, self.periods.rank());
        match &self.coupling {
            _ if self.units.is_none() => period_rank,
            Coupling::None => panel.units() + period_rank - period_rank / panel.periods(),
            Coupling::SolvePeriods(system) => panel.units() + system.rank(),
            Coupling::SolveUnits(system) => period_rank + system.rank(),
        }
    }

    /// How many factor loadings one variable has: K in each period.
    pub fn loadings(&self) -> usize {
        self.factors * self.periods.panel.periods()
    }

    /// Replaces `x` by its residual and returns its loadings, period after period.
    pub fn residualise(&self, x: &mut [f64]) -> Vec<f64> {
        let mut coordinates = self.project(x);
        if !matches!(self.coupling, Coupling::None) {
            // The normal equations square the condition number; a second pass restores the digits.
            add_multiple(1.0, &self.project(x), &mut coordinates);
        }
        self.to_loadings(coordinates)
    }

    /// Replaces every column by its residual, and returns their loadings, KT × columns.
    pub fn residualise_all(&self, matrix: &mut Matrix, watch: &Watch) -> Result<Matrix> {
        let each = matrix.par_columns_mut().map(|x| watch.check().map(|()| self.residualise(x)));
        Ok(Matrix::from_columns(self.loadings(), each.collect::<Result<Vec<_>>>()?))
    }

    /// [`Self::residualise`] without the second pass.
    pub fn residualise_roughly(&self, x: &mut [f64]) -> Vec<f64> {
        self.to_loadings(self.project(x))
    }

    /// Replaces `x` by its residual and returns its coordinates on the period terms.
    fn project(&self, x: &mut [f64]) -> Vec<f64> {
        match (&self.units, &self.coupling) {
            (Some(units), Coupling::SolvePeriods(system)) => {
                units.remove_from(x);
                let mut coordinates = self.periods.coordinates(x);
                system.solve(&mut coordinates);
                self.periods.subtract(&coordinates, x);
                units.remove_from(x);
                return coordinates;
            }
            (Some(units), Coupling::SolveUnits(system)) => {
                let mut rest = x.to_vec();
                self.periods.remove_from(&mut rest);
                let mut coordinates = units.coordinates(&rest);
                system.solve(&mut coordinates);
                units.subtract(coordinates, x);
            }
            (Some(units), Coupling::None) => units.remove_from(x),
            (None, _) => {}
        }
        let coordinates = self.periods.coordinates(x);
        self.periods.subtract(&coordinates, x);
        coordinates
    }

    fn to_loadings(&self, mut coordinates: Vec<f64>) -> Vec<f64> {
        let mut loadings = Vec::with_capacity(self.loadings());
        let mut coefficients = vec![0.0; self.periods.width];
        let mut mean = vec![0.0; self.factors];
        let mut first = 0;
        for (rows, block) in self.periods.blocks() {
            block.solve(&mut coordinates[first..first + block.rank()], &mut coefficients);
            first += block.rank();
            let of_factors = &coefficients[self.periods.width - self.factors..];
            let share = rows.len() as f64 / self.periods.panel.rows() as f64;
            mean.iter_mut().zip(of_factors).for_each(|(mean, loading)| *mean += share * loading);
            loadings.extend_from_slice(of_factors);
        }
        if self.units.is_some() {
            // A loading common to all periods is a unit effect, so loadings are centred.
            loadings.iter_mut().zip(mean.iter().cycle()).for_each(|(loading, m)| *loading -= m);
        }
        loadings
    }

    /// Columns that span what is absorbed apart from the unit effects, and are orthogonal to those.
    pub fn terms_within_units(&self) -> impl Iterator<Item = Vec<f64>> + '_ {
        self.periods.vectors().filter_map(|(rows, vector)| {
            let mut column = memory::zeros(self.periods.panel.rows());
            column[rows].copy_from_slice(vector);
            self.units.iter().for_each(|units| units.remove_from(&mut column));
            (dot(&column, &column) > OVERLAP).then_some(column)
        })
    }
}
