//! Matrix products, all through one checked call of `matrixmultiply`, which picks AVX2 or
//! AVX-512 at run time. An entry's bits do not depend on the other rows and columns of a product.

#[cfg(target_arch = "x86_64")]
use super::thin::add_thin;
use super::Matrix;
use crate::error::Result;
use crate::job::Watch;
use rayon::prelude::*;
use std::ops::Range;

/// `matrixmultiply` sums in blocks of this depth, so cutting at its multiples changes no bits.
pub const DEPTH: usize = 256;
/// Multiplications between two looks at the stop flag.
const WORK_BETWEEN_CHECKS: usize = 1 << 28;

/// A borrowed, possibly transposed, block of a matrix.
#[derive(Clone, Copy, Debug)]
pub struct View<'a> {
    pub(super) values: &'a [f64],
    shape: (usize, usize),
    /// One of them is 1.
    pub(super) strides: (usize, usize),
}

impl<'a> View<'a> {
    pub fn new(values: &'a [f64], rows: usize, cols: usize) -> Self {
        assert_eq!(values.len(), rows * cols);
        Self { values, shape: (rows, cols), strides: (1, rows) }
    }

    pub fn height(self) -> usize {
        self.shape.0
    }

    pub fn width(self) -> usize {
        self.shape.1
    }

    pub fn at(self, i: usize, j: usize) -> f64 {
        self.values[i * self.strides.0 + j * self.strides.1]
    }

    /// The transpose.
    pub fn t(self) -> Self {
        let Self { values, shape, strides } = self;
        Self { values, shape: (shape.1, shape.0), strides: (strides.1, strides.0) }
    }

    pub fn rows(self, range: Range<usize>) -> Self {
        assert!(range.end <= self.shape.0);
        let values = self.values.get(range.start * self.strides.0..).unwrap_or_default();
        Self { values, shape: (range.len(), self.shape.1), ..self }
    }

    pub fn cols(self, range: Range<usize>) -> Self {
        self.t().rows(range).t()
    }

    /// A copy.
    pub fn to_matrix(self) -> Matrix {
        let mut copy = Matrix::zeros(self.height(), self.width());
        // A few rows at a time, so that a transpose reads whole cache lines.
        for rows in pieces(self.height(), if self.strides.0 == 1 { usize::MAX / 2 } else { 8 }) {
            for (j, column) in copy.columns_mut().enumerate() {
                rows.clone().for_each(|i| column[i] = self.at(i, j));
            }
        }
        copy
    }

    fn is_in_bounds(self) -> bool {
        (self.shape.0 - 1) * self.strides.0 + (self.shape.1 - 1) * self.strides.1
            < self.values.len()
    }
}

/// `out += sign · a b`, where the columns of `out` start `stride` apart.
#[allow(unsafe_code)]
pub fn gemm(sign: f64, a: View, b: View, out: &mut [f64], stride: usize) {
    let (rows, depth, cols) = (a.height(), a.width(), b.width());
    assert_eq!(depth, b.height());
    if rows == 0 || depth == 0 || cols == 0 {
        return;
    }
    assert!(a.is_in_bounds() && b.is_in_bounds());
    assert!(rows <= stride && (cols - 1) * stride + rows <= out.len());
    #[cfg(target_arch = "x86_64")]
    if add_thin(sign, a, b, out, (1, stride)) || add_thin(sign, b.t(), a.t(), out, (stride, 1)) {
        return;
    }
    // The kernels store fastest along rows, so this computes the transpose: out' += b' a'.
    // SAFETY: the assertions keep every element inside its slice and the elements of `out`
    // distinct, and `out` is borrowed exclusively.
    unsafe {
        matrixmultiply::dgemm(
            cols,
            depth,
            rows,
            sign,
            b.values.as_ptr(),
            b.strides.1 as isize,
            b.strides.0 as isize,
            a.values.as_ptr(),
            a.strides.1 as isize,
            a.strides.0 as isize,
            1.0,
            out.as_mut_ptr(),
            stride as isize,
            1,
        );
    }
}

/// `out += sign · a b`
pub fn multiply_add(sign: f64, a: View, b: View, out: &mut Matrix) {
    assert_eq!((out.rows(), out.cols()), (a.height(), b.width()));
    gemm(sign, a, b, out.values_mut(), a.height());
}

pub fn product(a: View, b: View) -> Matrix {
    let mut out = Matrix::zeros(a.height(), b.width());
    multiply_add(1.0, a, b, &mut out);
    out
}

/// A [`product`] that may take long enough to be interrupted.
pub fn long_product(a: View, b: View, watch: &Watch) -> Result<Matrix> {
    let mut out = Matrix::zeros(a.height(), b.width());
    let blocks = WORK_BETWEEN_CHECKS / (DEPTH * out.values().len().max(1));
    for piece in pieces(a.width(), DEPTH * blocks.max(1)) {
        watch.check()?;
        multiply_add(1.0, a.cols(piece.clone()), b.rows(piece), &mut out);
    }
    Ok(out)
}

/// `a a'`, in parallel and for little more than half the work of a product.
pub fn gram(a: View, watch: &Watch) -> Result<Matrix> {
    let size = a.height();
    let width = (size / 12).clamp(32, 256).next_multiple_of(8);
    let mut out = Matrix::zeros(size, size);
    for piece in pieces(a.width(), DEPTH) {
        let a = a.cols(piece);
        let strips = out.values_mut().par_chunks_mut(width * size.max(1));
        strips.enumerate().try_for_each(|(k, strip)| {
            // A strip of columns, from the diagonal down.
            let (first, end) = (k * width, size.min((k + 1) * width));
            gemm(1.0, a.rows(first..size), a.rows(first..end).t(), &mut strip[first..], size);
            watch.check()
        })?;
    }
    out.mirror_lower();
    Ok(out)
}

/// `0..count` in consecutive ranges of at most `size`.
pub fn pieces(count: usize, size: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
    (0..count).step_by(size).map(move |start| start..count.min(start + size))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_of_strided_views_match_the_definition() {
        let a = Matrix::from_fn(150, 300, |i, j| ((i * 7 + j * 13) % 11) as f64 - 5.0);
        let entry = |i: usize, j: usize| (0..300).map(|k| a[(i, k)] * a[(j, k)]).sum::<f64>();
        let watch = Watch::default();
        assert_eq!(gram(a.view(), &watch).unwrap(), Matrix::from_fn(150, 150, entry));
        let block = long_product(a.view().rows(3..9), a.view().t().cols(20..22), &watch).unwrap();
        assert_eq!(block, Matrix::from_fn(6, 2, |i, j| entry(i + 3, j + 20)));
    }

    #[test]
    fn a_few_columns_of_a_product_have_the_bits_of_the_whole() {
        let entry = |i: usize, j: usize| ((i * i + 3 * i * j) as f64).sin();
        for (depth, width) in [(17, 1), (64, 5), (40, 12), (600, 3), (600, 9)] {
            let (a, b) = (Matrix::from_fn(29, depth, entry), Matrix::from_fn(depth, 30, entry));
            let (whole, across) = (product(a.view(), b.view()), a.view().t().to_matrix());
            for a in [a.view(), across.view().t()] {
                let few = b.view().cols(0..width);
                assert_eq!(product(a, few), whole.select(0..width));
                assert_eq!(product(few.t(), a.t()).view().t().to_matrix(), whole.select(0..width));
            }
        }
    }
}
