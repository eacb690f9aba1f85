//! One cluster's block B of the residuals' covariance, and functions of it.
//!
//! With errors of equal variance in the data's own scale, B = W^(−1/2)·[(I − P)W(I − P)]·W^(−1/2).
//! Where weights play no part, that is the block of I − P.

use super::hat::HatMatrix;
use super::rows::Rows;
use super::{NEGLIGIBLE, SMALL};
use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{
    add_combination, add_multiple, apply_function, dot, dots, scale, Eigen, Matrix,
};
use rayon::prelude::*;
use std::cell::OnceCell;
use std::ops::Range;

/// Small clusters share their products in batches of about this many rows.
const BATCH: usize = 256;
/// With this many rows for each vector, a power series is tried before an eigendecomposition.
const ROWS_FOR_SERIES: usize = 3;

pub struct ClusterBlock<'a> {
    pub rows: &'a [usize],
    hat: &'a HatMatrix<'a>,
    form: Form<'a>,
}

enum Form<'a> {
    /// The block, whether to try a series, and its decomposition once that is needed.
    Explicit(Matrix, bool, OnceCell<Eigen>),
    /// A large block is only ever multiplied by vectors.
    Implicit(Rows<'a>),
}

impl<'a> HatMatrix<'a> {
    /// The result of `job` on each cluster's block, which it applies to about `uses` vectors.
    pub fn each_block<T: Send>(
        &self,
        uses: usize,
        watch: &Watch,
        job: impl Fn(&ClusterBlock) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let dense_middle = self.variance.as_ref().or(self.inverse.as_ref());
        let step = dense_middle.map_or(0, |matrix| matrix.values().len());
        // A block is written out if decomposing it costs less than iterating with Γ or Λ.
        let small =
            usize::from(self.is_stored) * SMALL.max(((8 * uses * step) as f64).cbrt() as usize);
        let mut filled = 0;
        let batches = self.leverage.clusters.chunk_by(|last, next| {
            filled += last.len();
            let joins = filled < BATCH && last.len().max(next.len()) <= small;
            filled *= usize::from(joins);
            joins
        });
        let results = batches.collect::<Vec<_>>().into_par_iter().map(|batch| {
            watch.check()?;
            let gathered = Rows::new(self, &batch.concat());
            let forms = match batch[0].len() <= small {
                true => self.write_out(batch, &gathered, uses),
                false => vec![Form::Implicit(gathered)],
            };
            let each = batch.iter().zip(forms);
            each.map(|(rows, form)| job(&ClusterBlock { rows, hat: self, form })).collect()
        });
        Ok(results.collect::<Result<Vec<Vec<T>>>>()?.into_iter().flatten().collect())
    }

    /// The blocks of a `batch` of small clusters, as matrices.
    fn write_out(&self, batch: &[Vec<usize>], gathered: &Rows, uses: usize) -> Vec<Form<'a>> {
        let place = |end: &mut usize, rows: &Vec<usize>| {
            *end += rows.len();
            Some(*end - rows.len()..*end)
        };
        let places: Vec<Range<usize>> = batch.iter().scan(0, place).collect();
        let variances = self.variance.as_ref().map(|it| gathered.variance_blocks(it, &places));
        let each = batch.iter().zip(gathered.hat_blocks(&places)).enumerate();
        each.map(|(k, (rows, hat))| {
            let block = self.covariance(rows, hat, variances.as_ref().map(|all| &all[k]));
            Form::Explicit(block, rows.len() >= ROWS_FOR_SERIES * uses, OnceCell::new())
        })
        .collect()
    }

    /// B, from the cluster's blocks of YΓY' and YΛY'.
    fn covariance(&self, rows: &[usize], mut hat: Matrix, variance: Option<&Matrix>) -> Matrix {
        let (size, root) = (rows.len(), self.roots(rows));
        let sweep = |x: &mut Matrix| x.columns_mut().for_each(|x| self.sweep(rows, x));
        let mut inner = match variance {
            None => Matrix::from_fn(size, size, |a, b| f64::from(a == b) - hat[(a, b)]),
            Some(variance) => {
                sweep(&mut hat);
                let half = |a: usize, b| root[a].powi(2) * (0.5 * f64::from(a == b) - hat[(a, b)]);
                Matrix::from_fn(size, size, |a, b| half(a, b) + half(b, a) + variance[(a, b)])
            }
        };
        sweep(&mut inner);
        let mut block = Matrix::from_fn(size, size, |a, b| inner[(b, a)] / root[b]);
        sweep(&mut block);
        block.columns_mut().for_each(|x| x.iter_mut().zip(&root).for_each(|(x, root)| *x /= root));
        block
    }

    /// x ← Mx, for the `rows` of one cluster.
    pub fn sweep(&self, rows: &[usize], mut x: &mut [f64]) {
        let Some(family) = &self.leverage.design().swept else { return };
        for group in rows.chunk_by(|&a, &b| family.groups.codes[a] == family.groups.codes[b]) {
            let (own, rest) = x.split_at_mut(group.len());
            for vector in family.vectors.columns() {
                let along: f64 = own.iter().zip(group).map(|(x, &row)| x * vector[row]).sum();
                own.iter_mut().zip(group).for_each(|(x, &row)| *x -= along * vector[row]);
            }
            x = rest;
        }
    }

    /// The roots of the weights of `rows`, or ones where weights play no part.
    pub fn roots(&self, rows: &[usize]) -> Vec<f64> {
        let root = &self.leverage.panel.root_weight;
        rows.iter().map(|&row| if self.is_weighted { root[row] } else { 1.0 }).collect()
    }
}

impl ClusterBlock<'_> {
    /// B^(−1/2)·x, leaving out the null space.
    pub fn inverse_root_times(&self, x: &[f64], watch: &Watch) -> Result<Vec<f64>> {
        let f = |value: f64| if value > NEGLIGIBLE { 1.0 / value.sqrt() } else { 0.0 };
        match &self.form {
            Form::Explicit(block, tries, eigen) => Ok(tries
                .then(|| by_series(block, x))
                .flatten()
                .unwrap_or_else(|| eigen.get_or_init(|| Eigen::of(block)).apply(f, x))),
            Form::Implicit(_) => apply_function(f, |x| self.times(x), x, watch),
        }
    }

    /// Bx
    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        match &self.form {
            Form::Explicit(block, ..) => dots(block.columns(), x),
            Form::Implicit(gathered) => self.times_through(gathered, x),
        }
    }

    /// Bx from the cluster's `gathered` rows of Y, without forming B.
    fn times_through(&self, gathered: &Rows, x: &[f64]) -> Vec<f64> {
        let hat = self.hat;
        let root = hat.roots(self.rows);
        let weighted = |power: i32, x: &[f64]| -> Vec<f64> {
            x.iter().zip(&root).map(|(x, root)| x * root.powi(power)).collect()
        };
        let swept = |mut x: Vec<f64>| {
            hat.sweep(self.rows, &mut x);
            x
        };
        let mut out = swept(weighted(-1, x));
        let along = gathered.measure(&out);
        let solved = hat.solved(&along);
        let fitted = swept(gathered.combine(solved.values()));
        let reweighted = hat.is_weighted.then(|| gathered.measure(&swept(weighted(2, &out))));
        add_multiple(-1.0, &fitted, &mut out);
        let Some(reweighted) = reweighted else { return out };
        let back = hat.weighted_terms(&along, &solved, reweighted);
        out = weighted(2, &out);
        add_multiple(1.0, &gathered.combine(back.values()), &mut out);
        weighted(-1, &swept(out))
    }
}

/// B^(−1/2)·x by the binomial series around x'Bx/x'x. It is `None` unless the terms shrink
/// quickly, as they do in a cluster of ordinary leverage.
fn by_series(block: &Matrix, x: &[f64]) -> Option<Vec<f64>> {
    let (mut term, mut sum, mut image) = (x.to_vec(), x.to_vec(), dots(block.columns(), x));
    let first = dot(x, x);
    let (centre, mut squares, mut k) = (dot(x, &image) / first, first, 0.0);
    (centre > 0.01).then_some(())?;
    while squares > 1e-26 * first {
        let (ratio, before) = ((k + 0.5) / (k + 1.0), std::mem::take(&mut squares));
        for ((term, image), sum) in term.iter_mut().zip(&mut image).zip(&mut sum) {
            *term = ratio * *term - ratio / centre * std::mem::take(image);
            *sum += *term;
            squares += *term * *term;
        }
        (squares < 0.5 * before).then_some(())?;
        add_combination(block.columns().zip(term.iter().copied()), &mut image);
        k += 1.0;
    }
    scale(1.0 / centre.sqrt(), &mut sum);
    Some(sum)
}
