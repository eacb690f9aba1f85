//! The degrees of freedom of CR2: Tipton and Pustejovsky's for Hotelling's T² of q estimates, which
//! for one are Satterthwaite's.
//!
//! Let the estimates be uncorrelated, with variance 1, and S[g, h] the q × q covariance of the scores
//! of clusters g and h. The degrees are q(q + 1) over the sum of tr S[g, h]² + (tr S[g, h])². Off its
//! diagonal S equals F'KF, where F has q columns per cluster, and it is never formed. Without
//! weights F = U and K = −Γ; with them F stacks U on V, and F'KF = U'ΛU − U'ΓV − V'ΓU. U and V are
//! the clusters' sums of Y times the adjusted influence c, and times MWc.

use super::regressors::{add_product, Regressors};
use super::INSIDE;
use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{combine, dot, gram, long_product, pieces, product, scale, Eigen, Matrix};

/// Clusters whose columns of F are formed together.
const TILE: usize = 256;
/// A cluster is heavy when its leverage leaves less than this share of its score's variance.
const HEAVY: f64 = 0.01;

/// The columns of F.
struct Sums<'a> {
    regressors: &'a Regressors<'a>,
    /// c, and with weights MWc.
    multipliers: Vec<Matrix>,
}

/// From the `adjusted` weights and their `images`: see [`Regressors::adjust`]. NaN if the estimates'
/// variance is singular.
pub fn hotelling_degrees(
    regressors: &Regressors,
    adjusted: &Matrix,
    images: &Matrix,
    watch: &Watch,
) -> Result<f64> {
    let (q, clusters) = (adjusted.cols(), &regressors.leverage.clusters);
    let Some(root) = inverse_root(&product(adjusted.view().t(), images.view())) else {
        return Ok(f64::NAN);
    };
    let [adjusted, images] = [adjusted, images].map(|x| product(x.view(), root.view()));
    let sums = Sums::new(regressors, adjusted);
    let (plain, weighted) = (&sums.multipliers[0], &sums.multipliers[sums.multipliers.len() - 1]);

    // Many clusters are summed up by FF'. The diagonal of F'KF must then be subtracted, which would
    // cost a heavy cluster its digits; but there can be few of those.
    let many = clusters.len() > 2 * sums.height() * q;
    let (mut light, mut paired, mut total) = (Vec::new(), Vec::new(), 0.0);
    for (g, rows) in clusters.iter().enumerate() {
        let within =
            |x: &Matrix, s, t| rows.iter().map(|&i| plain[(i, s)] * x[(i, t)]).sum::<f64>();
        let trace = |x: &Matrix| (0..q).map(|s| within(x, s, s)).sum::<f64>();
        total += contribution(q, |s, t| within(&images, s, t));
        if many && trace(&images) >= HEAVY * trace(weighted) {
            total -= contribution(q, |s, t| within(&images, s, t) - within(weighted, s, t));
            light.push(g);
        } else {
            paired.push(g);
        }
    }
    let moments = many.then(|| sums.moments(&light, watch)).transpose()?;
    if let Some(moments) = &moments {
        total += sums.among_light(moments, watch)?;
    }
    Ok((q * (q + 1)) as f64 / (total + sums.among_paired(&paired, moments.as_ref(), watch)?))
}

/// tr S² + (tr S)², for a q × q block S.
fn contribution(q: usize, block: impl Fn(usize, usize) -> f64) -> f64 {
    let pairs = (0..q).flat_map(|s| (0..q).map(move |t| (s, t)));
    let trace: f64 = (0..q).map(|s| block(s, s)).sum();
    pairs.map(|(s, t)| block(s, t) * block(t, s)).sum::<f64>() + trace * trace
}

/// An R with R'VR = I, whatever the scales of the rows of V.
fn inverse_root(v: &Matrix) -> Option<Matrix> {
    let (q, error) = (v.rows(), |s: usize| v[(s, s)].sqrt());
    let correlation = Matrix::from_fn(q, q, |s, t| v[(s, t)] / error(s) / error(t));
    correlation.values().iter().all(|x| x.is_finite()).then_some(())?;
    let Eigen { values, vectors, .. } = Eigen::of(&correlation);
    let entry = |s, t| vectors[(s, t)] / error(s) / values[t].sqrt();
    (values[q - 1] > INSIDE).then(|| Matrix::from_fn(q, q, entry))
}

impl<'a> Sums<'a> {
    fn new(regressors: &'a Regressors<'a>, adjusted: Matrix) -> Self {
        let weighted = regressors.spread.as_ref().map(|_| {
            let (mut weighted, root) = (adjusted.clone(), &regressors.leverage.panel.root_weight);
            for x in weighted.columns_mut() {
                combine(root, root, x, |x, root, _| x * root * root);
                regressors.leverage.design().sweep(x);
            }
            weighted
        });
        Self { regressors, multipliers: [adjusted].into_iter().chain(weighted).collect() }
    }

    fn height(&self) -> usize {
        self.regressors.size() * self.multipliers.len()
    }

    fn estimates(&self) -> usize {
        self.multipliers[0].cols()
    }

    /// The columns of F for some clusters: for each cluster, one for each estimate.
    fn columns(&self, clusters: &[usize]) -> Matrix {
        let Regressors { leverage, sparse, .. } = self.regressors;
        let mut sums = Matrix::zeros(self.height(), clusters.len() * self.estimates());
        for (top, x) in (0..).step_by(self.regressors.size()).zip(&self.multipliers) {
            let each = || {
                clusters.iter().flat_map(|&g| x.columns().map(move |x| (&leverage.clusters[g], x)))
            };
            for (out, (rows, x)) in sums.columns_mut().zip(each()) {
                for &row in rows {
                    leverage.design().entries(row).for_each(|(j, z)| out[top + j] += z * x[row]);
                }
            }
            for (j, column) in (top + sparse..).zip(self.regressors.dense_columns()) {
                for (at, (rows, x)) in each().enumerate() {
                    sums[(j, at)] = rows.iter().map(|&row| column[row] * x[row]).sum();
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

    /// FF' over some clusters, with each one's columns on top of each other. A tile of small
    /// clusters touches few columns of Z.
    fn moments(&self, clusters: &[usize], watch: &Watch) -> Result<Matrix> {
        let size = self.height() * self.estimates();
        let mut moments = Matrix::zeros(size, size);
        for tile in clusters.chunks(TILE) {
            let sums = self.columns(tile).reshaped(size);
            let mut touched = vec![false; size];
            for column in sums.columns() {
                touched.iter_mut().zip(column).for_each(|(touched, &x)| *touched |= x != 0.0);
            }
            let kept: Vec<usize> = (0..size).filter(|&j| touched[j]).collect();
            let packed = Matrix::from_fn(kept.len(), tile.len(), |j, g| sums[(kept[j], g)]);
            for (&j, part) in kept.iter().zip(gram(packed.view(), watch)?.columns()) {
                let column = moments.col_mut(j);
                kept.iter().zip(part).for_each(|(&i, x)| column[i] += x);
            }
        }
        Ok(moments)
    }

    /// An entry of a matrix of q × q blocks, plus the same entry of the block across the diagonal.
    fn with_across(&self, blocks: &Matrix, i: usize, j: usize) -> f64 {
        let (a, b) = (i % self.height(), j % self.height());
        blocks[(i, j)] + blocks[(j - b + a, i - a + b)]
    }

    /// The contributions of all pairs of the clusters in `moments`, each with itself too.
    fn among_light(&self, moments: &Matrix, watch: &Watch) -> Result<f64> {
        let size = moments.rows();
        let mut image = Matrix::with_capacity(size, size);
        for tile in pieces(size, TILE) {
            watch.check()?;
            let part = self.through_middle(&moments.select(tile).reshaped(self.height()));
            part.reshaped(size).columns().for_each(|x| image.push(x));
        }
        let entries = (0..size).flat_map(|j| (0..size).map(move |i| (i, j)));
        Ok(entries.map(|(i, j)| image[(j, i)] * self.with_across(&image, i, j)).sum())
    }

    /// The contributions of some clusters with each other, and with those in `moments`.
    fn among_paired(
        &self,
        clusters: &[usize],
        moments: Option<&Matrix>,
        watch: &Watch,
    ) -> Result<f64> {
        let (q, mut earlier, mut total) = (self.estimates(), Vec::<Matrix>::new(), 0.0);
        let both =
            |it: &Matrix| Matrix::from_fn(it.rows(), it.cols(), |i, j| self.with_across(it, i, j));
        let moments = moments.filter(|_| !clusters.is_empty()).map(both);
        for tile in clusters.chunks(TILE.div_ceil(q)) {
            earlier.push(self.columns(tile));
            let image = self.through_middle(&earlier[earlier.len() - 1]);
            for (k, other) in earlier.iter().enumerate() {
                let blocks = long_product(other.view().t(), image.view(), watch)?;
                for h in 0..tile.len() {
                    let before = if k + 1 == earlier.len() { h } else { other.cols() / q };
                    let of = |g: usize| contribution(q, |s, t| blocks[(g * q + s, h * q + t)]);
                    total += 2.0 * (0..before).map(of).sum::<f64>();
                }
            }
            if let Some(moments) = &moments {
                let image = image.reshaped(moments.rows());
                let met = long_product(moments.view(), image.view(), watch)?;
                total += 2.0 * dot(met.values(), image.values());
            }
        }
        Ok(total)
    }
}
