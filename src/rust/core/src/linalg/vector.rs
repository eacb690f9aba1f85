//! Operations on slices, compiled for the baseline processor and again for AVX2.
//!
//! Sums run in a fixed order without fused multiplies, so both versions give the same bits.

const LANES: usize = 16;

/// Runs `body`, inlined into a function that may use AVX2 when the processor has it.
#[inline(always)]
#[allow(unsafe_code)]
fn vectorised<T>(body: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if std::arch::is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        unsafe fn with_avx2<T>(body: impl FnOnce() -> T) -> T {
            body()
        }
        // SAFETY: the only requirement is AVX2, which was just detected.
        return unsafe { with_avx2(body) };
    }
    body()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    vectorised(
        #[inline(always)]
        || {
            let (a, b) = (a.chunks_exact(LANES), b.chunks_exact(LANES));
            let tail: f64 = a.remainder().iter().zip(b.remainder()).map(|(a, b)| a * b).sum();
            let mut sums = [0.0; LANES];
            for (a, b) in a.zip(b) {
                for lane in 0..LANES {
                    sums[lane] += a[lane] * b[lane];
                }
            }
            tail + fold_lanes(&sums)
        },
    )
}

/// Kept out of line: inlined, it leads the compiler to shuffle the lanes inside `dot`'s loop.
#[inline(never)]
fn fold_lanes(sums: &[f64; LANES]) -> f64 {
    let quarter = |k: usize| (sums[k] + sums[k + 4]) + (sums[k + 8] + sums[k + 12]);
    (quarter(0) + quarter(2)) + (quarter(1) + quarter(3))
}

pub fn sum_of_squares(x: &[f64]) -> f64 {
    dot(x, x)
}

pub fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

/// Replaces each `out` by `f(out, a, b)`.
#[inline(always)]
pub fn combine(a: &[f64], b: &[f64], out: &mut [f64], f: impl Fn(f64, f64, f64) -> f64) {
    assert!(a.len() == out.len() && b.len() == out.len());
    vectorised(
        #[inline(always)]
        || {
            for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
                *out = f(*out, *a, *b);
            }
        },
    );
}

/// `out += multiple · x`
pub fn add_multiple(multiple: f64, x: &[f64], out: &mut [f64]) {
    combine(x, x, out, move |out, x, _| out + multiple * x);
}

/// `out += a · b`, element by element.
pub fn add_products(a: &[f64], b: &[f64], out: &mut [f64]) {
    combine(a, b, out, |out, a, b| out + a * b);
}

/// `out = a · b`, element by element.
pub fn set_products(a: &[f64], b: &[f64], out: &mut [f64]) {
    combine(a, b, out, |_, a, b| a * b);
}

pub fn scale(multiple: f64, x: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || x.iter_mut().for_each(|x| *x *= multiple),
    );
}

/// Rotates the pair of vectors by the angle with this cosine and sine.
pub fn rotate(cos: f64, sin: f64, x: &mut [f64], y: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            for (x, y) in x.iter_mut().zip(y) {
                (*x, *y) = (cos * *x - sin * *y, sin * *x + cos * *y);
            }
        },
    );
}
