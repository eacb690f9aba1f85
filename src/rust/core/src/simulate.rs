//! The paper's two simulation designs, in which the true effect is 1.

use crate::error::{require, Result};
use crate::job::memory;
use crate::linalg::{add_multiple, dot, scale, sum_of_squares, Matrix};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// The variance of an equation's confounders, against 1 for its error: an R² of 0.7.
const SIGNAL: f64 = 0.7 / 0.3;
/// The correlation of neighbouring columns of U.
const PERSISTENCE: f64 = 0.7;
/// The mean R² of the controls on the factors.
const FACTOR_R2: f64 = 0.5;
/// In the IV design: corr(ε, η), the factors' share in the instrument, and π².
const ENDOGENEITY: f64 = 0.8;
const INSTRUMENT_SHARE: f64 = 0.5;
const SQUARED_FIRST_STAGE: f64 = 1.0 / 3.0;

/// The size of a simulation, and what is drawn once for all its samples.
#[derive(Clone, Copy, Debug)]
pub struct Design {
    pub units: usize,
    pub periods: usize,
    pub controls: usize,
    pub factors: usize,
    /// The factors' share of the confounding in the outcome.
    pub outcome_share: f64,
    /// The same in the treatment.
    pub treatment_share: f64,
    pub instrumented: bool,
    /// Fixes the loadings and the effects.
    pub seed: u64,
}

/// One sample, sorted by unit and then period.
pub struct SimulatedData {
    /// The outcome, the treatment, and any instrument.
    pub responses: Matrix,
    /// Each response less its own equation's factors, U and effects: what the oracle uses.
    pub oracle: Matrix,
    pub controls: Matrix,
    /// Units × K: the true factors.
    pub factors: Matrix,
}

struct Normals(ChaCha8Rng);

impl Normals {
    fn new(seed: u64, stream: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(stream);
        Self(rng)
    }

    fn matrix(&mut self, rows: usize, cols: usize) -> Matrix {
        Matrix::from_fn(rows, cols, |_, _| self.0.sample(StandardNormal))
    }
}

impl Design {
    /// Draws the sample with this `seed`, within `memory_limit` bytes.
    pub fn sample(&self, seed: u64, memory_limit: f64) -> Result<SimulatedData> {
        let Self { units, periods, controls: count, factors, .. } = *self;
        require(units.min(periods).min(count).min(factors) > 0, "a design needs positive sizes")?;
        let size = (units as f64 + factors as f64) * periods as f64 * (count as f64 + 10.0);
        memory::admit(2.0 * size + units as f64 * factors as f64, memory_limit)?;
        let (mut fresh, mut fixed) = (Normals::new(seed, 0), Normals::new(self.seed, 1));
        let mut effects = Normals::new(self.seed, 2);
        let rows = units * periods;
        let by_unit = fresh.matrix(factors, units);
        let mut controls = autocorrelated(fresh.matrix(rows, count));
        let (sparse, sparse_variance) = sparse_index(&controls);

        let shares = [self.outcome_share, self.treatment_share, INSTRUMENT_SHARE];
        let mut confounders = Matrix::zeros(rows, 2 + usize::from(self.instrumented));
        let mut of_responses = fixed.matrix(factors * periods, shares.len());
        for ((x, loadings), share) in
            confounders.columns_mut().zip(of_responses.columns_mut()).zip(shares)
        {
            scale((share * SIGNAL * periods as f64 / sum_of_squares(loadings)).sqrt(), loadings);
            add_multiple(((1.0 - share) * SIGNAL / sparse_variance).sqrt(), &sparse, x);
            self.add_heterogeneity(&by_unit, loadings, &mut effects, x);
        }
        let mut loadings = fixed.matrix(factors * periods, count);
        scale(loading_scale(&loadings, periods), loadings.values_mut());
        for (x, loadings) in controls.columns_mut().zip(loadings.columns()) {
            self.add_heterogeneity(&by_unit, loadings, &mut effects, x);
        }

        let (responses, oracle) = self.solve(fresh.matrix(rows, confounders.cols()), &confounders);
        let factors = Matrix::from_fn(units, factors, |i, k| by_unit[(k, i)]);
        Ok(SimulatedData { responses, oracle, controls, factors })
    }

    /// Adds the factors' part, a period effect and, in a panel, a unit effect.
    fn add_heterogeneity(
        &self,
        factors: &Matrix,
        loadings: &[f64],
        rng: &mut Normals,
        x: &mut [f64],
    ) {
        let (of_period, of_unit) = (rng.matrix(self.periods, 1), rng.matrix(self.units, 1));
        for (i, x) in x.chunks_exact_mut(self.periods).enumerate() {
            let own = if self.periods > 1 { of_unit[(i, 0)] } else { 0.0 };
            for (t, loadings) in loadings.chunks_exact(self.factors).enumerate() {
                x[t] += dot(factors.col(i), loadings) + own + of_period[(t, 0)];
            }
        }
    }

    /// The responses and their oracle versions, from independent errors: z, then d, then y.
    fn solve(&self, mut oracle: Matrix, confounders: &Matrix) -> (Matrix, Matrix) {
        if self.instrumented {
            let outcome_error = oracle.col(0).to_vec();
            scale((1.0 - ENDOGENEITY.powi(2)).sqrt(), oracle.col_mut(1));
            add_multiple(ENDOGENEITY, &outcome_error, oracle.col_mut(1));
        }
        let mut responses = confounders.clone();
        for k in (0..oracle.cols()).rev() {
            if k + 1 < oracle.cols() {
                let slope = if k == 0 { 1.0 } else { SQUARED_FIRST_STAGE.sqrt() };
                add_multiple(slope, responses.col(k + 1), oracle.col_mut(k));
            }
            add_multiple(1.0, oracle.col(k), responses.col_mut(k));
        }
        (responses, oracle)
    }
}

/// Turns independent normal columns into U, with corr(U\[r\], U\[s\]) = 0.7^|r − s|.
fn autocorrelated(mut noise: Matrix) -> Matrix {
    let rows = noise.rows();
    for j in 1..noise.cols() {
        let (previous, rest) = noise.values_mut()[(j - 1) * rows..].split_at_mut(rows);
        scale((1.0 - PERSISTENCE.powi(2)).sqrt(), &mut rest[..rows]);
        add_multiple(PERSISTENCE, previous, &mut rest[..rows]);
    }
    noise
}

/// U'θ for θ\[j\] = 1/j², and its variance θ'Σθ.
fn sparse_index(residuals: &Matrix) -> (Vec<f64>, f64) {
    let mut index = vec![0.0; residuals.rows()];
    let (mut variance, mut earlier) = (0.0, 0.0);
    for (j, column) in residuals.columns().enumerate() {
        let coefficient = ((j + 1) as f64).powi(-2);
        add_multiple(coefficient, column, &mut index);
        variance += coefficient * (coefficient + 2.0 * earlier);
        earlier = PERSISTENCE * (earlier + coefficient);
    }
    (index, variance)
}

/// The multiple of the controls' loadings that gives them their mean R² on the factors.
fn loading_scale(loadings: &Matrix, periods: usize) -> f64 {
    let strengths: Vec<f64> =
        loadings.columns().map(|column| sum_of_squares(column) / periods as f64).collect();
    let (mut low, mut high) = (1e-9_f64, 1e9_f64);
    for _ in 0..60 {
        let square = (low * high).sqrt();
        let total: f64 = strengths.iter().map(|s| square * s / (1.0 + square * s)).sum();
        *if total < FACTOR_R2 * strengths.len() as f64 { &mut low } else { &mut high } = square;
    }
    low.sqrt()
}
