//! The two steps that diagonalise a symmetric matrix: Householder's reflections make it
//! tridiagonal, and the QL iteration's rotations do the rest.
//!
//! nalgebra 0.33 has both. But its reflections take several times as long, and its last 2 × 2 step
//! loses digits of the eigenvectors when the coupling is tiny, as it is in every nearly converged
//! Krylov space.

use super::{dot, plus_product, scale, sum_of_squares, vectorised, Matrix, Quad};
use crate::error::Result;
use crate::job::{memory, Watch};
use bytemuck::{cast_slice, cast_slice_mut};

const MAX_SHIFTS: usize = 60;
const NEGLIGIBLE: f64 = 0.5 * f64::EPSILON;
/// A rotation of two entries whose squares sum to less is left out.
const UNDERFLOW: f64 = 1e-250;

/// Four rows of four columns. The lower triangle is stored as strips of tiles, padded with zeros.
type FourByFour = [Quad; 4];

pub struct Tridiagonal {
    /// The original's largest entry, by which these are divided.
    unit: f64,
    diagonal: Vec<f64>,
    /// The entry below each diagonal one, and a last zero.
    off: Vec<f64>,
}

/// A rotation of coordinates `first` and `first + 1`.
pub struct Rotation {
    pub first: usize,
    pub cos: f64,
    pub sin: f64,
}

impl Tridiagonal {
    /// Reads the lower triangle, and passes on the u of each reflection I − uu', without its
    /// leading zeros.
    ///
    /// A reflection turns A into A − vw' − wv'. That update waits for the next reflection's product
    /// Au, so that each step passes over the matrix once.
    pub fn reduce(matrix: &Matrix, watch: &Watch, mut record: impl FnMut(&[f64])) -> Result<Self> {
        let (size, quads) = (matrix.rows(), matrix.rows().div_ceil(4));
        let lower = matrix.columns().enumerate().flat_map(|(j, column)| &column[j..]);
        let unit = lower.map(|x| x.abs()).fold(f64::MIN_POSITIVE, f64::max);
        let start = |strip: usize| strip * (2 * quads + 1 - strip) / 2;
        let mut tiles: Vec<FourByFour> = memory::zeros(start(quads));
        for (j, column) in matrix.columns().enumerate() {
            let strip = &mut tiles[start(j / 4)..];
            (j..size).for_each(|i| strip[i / 4 - j / 4][j % 4][i % 4] = column[i] / unit);
            (0..j % 4).for_each(|i| strip[0][j % 4][i] = strip[0][i][j % 4]);
        }
        let [mut diagonal, mut off] = [(); 2].map(|()| vec![0.0; size]);
        let [mut u, mut v, mut w, mut image] = [(); 4].map(|()| vec![0.0; 4 * quads]);
        let mut waiting = false;
        for k in 0..size {
            watch.check()?;
            let strip = &tiles[start(k / 4)..];
            let entry = |i: usize| strip[i / 4 - k / 4][k % 4][i % 4];
            (k..size).for_each(|i| u[i] = entry(i) - (v[i] * w[k] + w[i] * v[k]));
            (diagonal[k], u[k], v[k], w[k]) = (u[k], 0.0, 0.0, 0.0);
            let reflects;
            (off[k], reflects) = to_reflection(&mut u[k + 1..size]);
            if std::mem::replace(&mut waiting, reflects) || reflects {
                let first = (k + 1) / 4;
                image.fill(0.0);
                let vectors = [&u, &v, &w].map(|x| cast_slice(&x[4 * first..]));
                sweep(&mut tiles[start(first)..], vectors, cast_slice_mut(&mut image[4 * first..]));
                let along = 0.5 * dot(&u[k + 1..], &image[k + 1..]);
                (k + 1..size).for_each(|i| (v[i], w[i]) = (u[i], image[i] - along * u[i]));
                record(&u[k + 1..size]);
            }
        }
        Ok(Self { unit, diagonal, off })
    }

    /// The eigenvalues in no order, by the QL iteration with Wilkinson's shift, and whether it
    /// converged.
    pub fn diagonalise(self, mut record: impl FnMut(Rotation)) -> (Vec<f64>, bool) {
        let Self { unit, mut diagonal, mut off } = self;
        let size = off.len();
        let converged = (0..size).all(|top| {
            (0..MAX_SHIFTS).any(|_| {
                let end = (top..size).find(|&k| off[k].abs() <= NEGLIGIBLE).unwrap_or(size - 1);
                if end > top {
                    let record = |k, cos, sin| record(Rotation { first: top + k, cos, sin });
                    chase(&mut diagonal[top..=end], &mut off[top..=end], record);
                }
                end == top
            })
        });
        scale(unit, &mut diagonal);
        (diagonal, converged)
    }
}

/// One QL step. Each rotation waits for the one before, so this is arranged to wait only for a
/// division, while the root is taken on the side.
fn chase(diagonal: &mut [f64], off: &mut [f64], mut record: impl FnMut(usize, f64, f64)) {
    let end = diagonal.len() - 1;
    let slope = (diagonal[1] - diagonal[0]) / (2.0 * off[0]);
    let root = (slope * slope + 1.0).sqrt().copysign(slope);
    let mut lead = diagonal[end] - diagonal[0] + off[0] / (slope + root);
    let (mut cos, mut sin, mut sin_squared, mut carried) = (1.0, 1.0, 1.0, 0.0);
    for k in (0..end).rev() {
        let (bulge, coupling) = (sin * off[k], cos * off[k]);
        let mut square = sin_squared * (off[k] * off[k]) + lead * lead;
        off[k + 1] = square.sqrt();
        let mut radius = off[k + 1];
        if square < UNDERFLOW {
            (lead, square, radius) = (1.0, 1.0, 1.0);
        }
        let (inverse, lower) = (1.0 / square, diagonal[k + 1] - carried);
        let turn = (diagonal[k] - lower) * bulge + 2.0 * lead * coupling;
        (cos, sin) = (lead * inverse * radius, bulge * inverse * radius);
        sin_squared = bulge * bulge * inverse;
        carried = bulge * turn * inverse;
        lead = lead * turn * inverse - coupling;
        diagonal[k + 1] = lower + carried;
        record(k, cos, sin);
    }
    diagonal[0] -= carried;
    (off[0], off[end]) = (lead, 0.0);
}

/// Replaces `x` by the u that reflects it onto the first axis. Returns where it lands, and whether
/// it had to move: if not, u is zero.
fn to_reflection(x: &mut [f64]) -> (f64, bool) {
    let Some(&lead) = x.first() else { return (0.0, false) };
    let tail = sum_of_squares(&x[1..]);
    if tail <= NEGLIGIBLE * NEGLIGIBLE {
        x.fill(0.0);
        return (lead, false);
    }
    let length = (lead * lead + tail).sqrt().copysign(lead);
    x[0] += length;
    scale(1.0 / (length * x[0]).sqrt(), x);
    (-length, true)
}

/// A ← A − vw' − wv', and then `image` += Au. A tile below the diagonal also counts for its mirror.
fn sweep(tiles: &mut [FourByFour], [u, v, w]: [&[Quad]; 3], image: &mut [Quad]) {
    vectorised(
        #[inline(always)]
        || {
            let mut tiles = tiles;
            for j in 0..u.len() {
                let strip;
                (strip, tiles) = tiles.split_at_mut(u.len() - j);
                let (mut sums, before) = ([[0.0; 4]; 4], image[j]);
                let (own_u, own_v, own_w) = (u[j], v[j], w[j]);
                let rows = u[j..].iter().zip(&v[j..]).zip(&w[j..]).zip(&mut image[j..]);
                for (tile, (((&u, &v), &w), image)) in strip.iter_mut().zip(rows) {
                    let mut sum = *image;
                    for c in 0..4 {
                        tile[c] = plus_product(tile[c], v, [-own_w[c]; 4]);
                        tile[c] = plus_product(tile[c], w, [-own_v[c]; 4]);
                        sum = plus_product(sum, tile[c], [own_u[c]; 4]);
                        sums[c] = plus_product(sums[c], tile[c], u);
                    }
                    *image = sum;
                }
                // Otherwise the compiler shuffles the lanes inside the loop.
                let sums = std::hint::black_box(sums);
                (0..4).for_each(|c| image[j][c] = before[c] + sums[c].iter().sum::<f64>());
            }
        },
    );
}
