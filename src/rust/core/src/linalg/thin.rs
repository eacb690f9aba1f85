//! The product of a large matrix with a few columns.
//!
//! A general product spends most of its time here copying the large one into its own layout. This
//! reads it in place. Each entry is the same chain of fused multiplies, and so has the same bits.

use super::product::DEPTH;
use super::{pieces, Quad, View};

/// Beyond so many columns the copy pays.
const THIN: usize = 12;

/// `out += sign · a b` for a thin `b`, where the rows and the columns of `out` start `strides`
/// apart. Returns false if the shape or the processor does not suit.
#[allow(unsafe_code)]
pub fn add_thin(sign: f64, a: View, b: View, out: &mut [f64], strides: (usize, usize)) -> bool {
    #[target_feature(enable = "avx2,fma")]
    unsafe fn fused(sign: f64, a: View, b: View, out: &mut [f64], strides: (usize, usize)) {
        for some in pieces(b.width(), 8) {
            let out = &mut out[some.start * strides.1..];
            match some.len() {
                ..=4 => add::<1, 8>(sign, a, b.cols(some), out, strides),
                _ => add::<2, 6>(sign, a, b.cols(some), out, strides),
            }
        }
    }
    // Short sums do not repay their stores, and long ones across columns overflow the cache.
    let is_deep = a.width() >= 16 && (a.strides.1 == 1 || a.width() <= 64);
    let suits = is_deep && b.width() <= THIN && a.height() >= 8.max(b.width());
    let runs = suits && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
    if runs {
        // SAFETY: the only requirements are AVX2 and FMA, which were just detected.
        unsafe { fused(sign, a, b, out, strides) };
    }
    runs
}

/// Takes so many `ROWS` of `a` at a time, with a row of `b` in so many `QUADS`.
#[inline(always)]
fn add<const QUADS: usize, const ROWS: usize>(
    sign: f64,
    a: View,
    b: View,
    out: &mut [f64],
    strides: (usize, usize),
) {
    let mut packed = vec![[[0.0; 4]; QUADS]; DEPTH.min(a.width())];
    for depth in pieces(a.width(), DEPTH) {
        let (a, packed) = (a.cols(depth.clone()), &mut packed[..depth.len()]);
        for j in 0..b.width() {
            packed.iter_mut().zip(depth.clone()).for_each(|(x, k)| x[j / 4][j % 4] = b.at(k, j));
        }
        for rows in pieces(a.height(), ROWS) {
            // The last rows overlap those before, whose sums are then not used.
            let (top, (down, across)) = (rows.end - ROWS, a.strides);
            let mut sums = [[[0.0; 4]; QUADS]; ROWS];
            if across == 1 {
                let mut own = [a.values; ROWS];
                (0..ROWS).for_each(|i| own[i] = &a.values[(top + i) * down..][..packed.len()]);
                for (k, b) in packed.iter().enumerate() {
                    prefetch(a.values, (top + 2 * ROWS + k % ROWS) * down + k);
                    (0..ROWS).for_each(|i| step(&mut sums[i], own[i][k], b));
                }
            } else {
                for (k, b) in packed.iter().enumerate() {
                    prefetch(a.values, top + 24 + k * across);
                    let own = &a.values[top + k * across..][..ROWS];
                    (0..ROWS).for_each(|i| step(&mut sums[i], own[i], b));
                }
            }
            // Otherwise the sums live in memory.
            let sums = std::hint::black_box(sums);
            for i in rows {
                for (j, sum) in sums[i - top].as_flattened()[..b.width()].iter().enumerate() {
                    out[i * strides.0 + j * strides.1] += sign * sum;
                }
            }
        }
    }
}

#[inline(always)]
fn step<const QUADS: usize>(sums: &mut [Quad; QUADS], a: f64, b: &[Quad; QUADS]) {
    for q in 0..QUADS {
        for lane in 0..4 {
            sums[q][lane] = a.mul_add(b[q][lane], sums[q][lane]);
        }
    }
}

/// Starts to load a value, which need not exist. The rows of `a` are too short, or too many, for the
/// processor to foresee.
#[inline(always)]
#[allow(unsafe_code)]
fn prefetch(values: &[f64], at: usize) {
    use std::arch::x86_64::{_mm_prefetch, _MM_HINT_T0};
    // SAFETY: a prefetch reads nothing, and cannot fault.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(values.as_ptr().wrapping_add(at).cast()) }
}
