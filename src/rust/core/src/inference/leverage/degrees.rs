//! Satterthwaite's degrees of freedom for CR2.
//!
//! They are (tr S)² / tr S², where S is the G × G covariance of the clusters' adjusted scores. Off
//! its diagonal S equals F'KF, where F has a column per cluster, and it is never formed. Without
//! weights F = U and K = −Γ; with them F stacks U on V, and F'KF = U'ΛU − U'ΓV − V'ΓU. U and V are
//! the clusters' sums of Y times the adjusted influence c, and times MWc.

use super::regressors::{add_product, Regressors};
use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{dot, gram, long_product, pieces, product, scale, sum_of_squares, Matrix};

/// Clusters whose columns of F are formed together.
const TILE: usize = 256;
/// A cluster is heavy when its leverage leaves less than this share of its score's variance.
const HEAVY: f64 = 0.01;

/// One treatment's F.
struct Sums<'a> {
    regressors: &'a Regressors<'a>,
    /// c, and with weights MWc.
    multipliers: Vec<Vec<f64>>,
}

/// For one treatment, from its adjusted `influence` and the `variances` on the diagonal of S.
pub fn satterthwaite(
    regressors: &Regressors,
    influence: &[f64],
    variances: &[f64],
    watch: &Watch,
) -> Result<f64> {
    // With a trace of 1, no square leaves the range of a double.
    let trace: f64 = variances.iter().sum();
    let variances: Vec<f64> = variances.iter().map(|variance| variance / trace).collect();
    let sums = Sums::new(regressors, influence.iter().map(|x| x / trace.sqrt()).collect());
    let (plain, weighted) = (&sums.multipliers[0], &sums.multipliers[sums.multipliers.len() - 1]);
    let unlevered = regressors.leverage.panel.cluster_sums(plain, weighted);

    // Many clusters are summed up by FF'. The diagonal of F'KF must then be subtracted, which would
    // cost a heavy cluster its digits; but there can be few of those.
    let many = variances.len() > 2 * sums.height();
    let (light, paired): (Vec<usize>, Vec<usize>) =
        (0..variances.len()).partition(|&g| many && variances[g] >= HEAVY * unlevered[g]);
    let mut squares = sum_of_squares(&variances);
    let moments = many.then(|| sums.moments(&light, watch)).transpose()?;
    if let Some(moments) = &moments {
        squares += sums.trace_of_square(moments, watch)?;
        squares -= light.iter().map(|&g| (unlevered[g] - variances[g]).powi(2)).sum::<f64>();
    }
    Ok(1.0 / (squares + sums.pair_squares(&paired, moments.as_ref(), watch)?))
}

impl<'a> Sums<'a> {
    fn new(regressors: &'a Regressors<'a>, influence: Vec<f64>) -> Self {
        let weighted = regressors.spread.as_ref().map(|_| {
            let rows = influence.iter().zip(&regressors.leverage.panel.root_weight);
            let mut weighted: Vec<f64> = rows.map(|(x, root)| x * root * root).collect();
            regressors.leverage.design().sweep(&mut weighted);
            weighted
        });
        Self { regressors, multipliers: [influence].into_iter().chain(weighted).collect() }
    }

    fn height(&self) -> usize {
        self.regressors.size() * self.multipliers.len()
    }

    /// The columns of F for some clusters.
    fn columns(&self, clusters: &[usize]) -> Matrix {
        let Regressors { leverage, sparse, .. } = self.regressors;
        let members = || clusters.iter().map(|&g| &leverage.clusters[g]);
        let mut sums = Matrix::zeros(self.height(), clusters.len());
        for (top, x) in (0..).step_by(self.regressors.size()).zip(&self.multipliers) {
            for (out, rows) in sums.columns_mut().zip(members()) {
                for &row in rows {
                    leverage.design().entries(row).for_each(|(j, z)| out[top + j] += z * x[row]);
                }
            }
            for (j, column) in (top + sparse..).zip(self.regressors.dense_columns()) {
                for (g, rows) in members().enumerate() {
                    sums[(j, g)] = rows.iter().map(|&row| column[row] * x[row]).sum();
                }
            }
        }
        sums
    }

    /// K·`stacked`
    fn through_middle(&self, stacked: &Matrix) -> Matrix {
        let size = self.regressors.size();
        let half =
            |top: usize| Matrix::from_columns(size, stacked.columns().map(|x| &x[top..][..size]));
        let negated = |top: usize| {
            let mut solved = self.regressors.solved(&half(top));
            scale(-1.0, solved.values_mut());
            solved
        };
        let Some(spread) = &self.regressors.spread else { return negated(0) };
        let (mut upper, lower) = (negated(size), negated(0));
        add_product(spread, stacked, &mut upper);
        Matrix::from_columns(
            2 * size,
            upper.columns().zip(lower.columns()).map(|(a, b)| [a, b].concat()),
        )
    }

    /// FF' over some clusters. A tile of small clusters touches few columns of Z.
    fn moments(&self, clusters: &[usize], watch: &Watch) -> Result<Matrix> {
        let mut moments = Matrix::zeros(self.height(), self.height());
        for tile in clusters.chunks(TILE) {
            let sums = self.columns(tile);
            let mut touched = vec![false; self.height()];
            for column in sums.columns() {
                touched.iter_mut().zip(column).for_each(|(touched, &x)| *touched |= x != 0.0);
            }
            let kept: Vec<usize> = (0..self.height()).filter(|&j| touched[j]).collect();
            let packed = Matrix::from_fn(kept.len(), tile.len(), |j, g| sums[(kept[j], g)]);
            for (&j, part) in kept.iter().zip(gram(packed.view(), watch)?.columns()) {
                let column = moments.col_mut(j);
                kept.iter().zip(part).for_each(|(&i, x)| column[i] += x);
            }
        }
        Ok(moments)
    }

    /// tr (K·`moments`)²
    fn trace_of_square(&self, moments: &Matrix, watch: &Watch) -> Result<f64> {
        let size = self.height();
        let mut image = Matrix::with_capacity(size, size);
        for tile in pieces(size, TILE) {
            watch.check()?;
            self.through_middle(&moments.select(tile)).columns().for_each(|x| image.push(x));
        }
        Ok((0..size).map(|j| (0..size).map(|i| image[(i, j)] * image[(j, i)]).sum::<f64>()).sum())
    }

    /// The squared covariances of some clusters with each other, and with those in `moments`.
    fn pair_squares(
        &self,
        clusters: &[usize],
        moments: Option<&Matrix>,
        watch: &Watch,
    ) -> Result<f64> {
        let (mut earlier, mut squares) = (Vec::<Matrix>::new(), 0.0);
        for tile in clusters.chunks(TILE) {
            let sums = self.columns(tile);
            let image = self.through_middle(&sums);
            let mut within = product(sums.view().t(), image.view());
            (0..tile.len()).for_each(|g| within[(g, g)] = 0.0);
            squares += sum_of_squares(within.values());
            for other in &earlier {
                let across = long_product(other.view().t(), image.view(), watch)?;
                squares += 2.0 * sum_of_squares(across.values());
            }
            if let Some(moments) = moments {
                let met = long_product(moments.view(), image.view(), watch)?;
                squares += 2.0 * dot(met.values(), image.values());
            }
            earlier.push(sums);
        }
        Ok(squares)
    }
}
