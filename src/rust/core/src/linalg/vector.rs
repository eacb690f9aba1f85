//! Operations on slices, compiled for the baseline processor and again for AVX2.
//!
//! Sums run in a fixed order without fused multiplies, so both versions give the same bits.

use bytemuck::{cast_slice, cast_slice_mut};

/// Runs `body`, inlined into a function that may use AVX2 when the processor has it.
#[inline(always)]
#[allow(unsafe_code)]
pub fn vectorised<T>(body: impl FnOnce() -> T) -> T {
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
    some_dots::<1, 4>([a], b)[0]
}

/// The product of each column with `x`.
pub fn dots<'a>(columns: impl IntoIterator<Item = &'a [f64]>, x: &[f64]) -> Vec<f64> {
    let columns = columns.into_iter();
    let mut products = Vec::with_capacity(columns.size_hint().0 + 1);
    push_dots(columns, x, &mut products);
    products
}

/// Appends the product of each column with `x` to `out`.
pub fn push_dots<'a>(columns: impl Iterator<Item = &'a [f64]>, x: &[f64], out: &mut Vec<f64>) {
    let (mut columns, mut count) = (columns.fuse(), 4);
    while count == 4 {
        let products;
        (products, count) = next_dots(&mut columns, x);
        out.extend(products.into_iter().take(count));
    }
}

/// The products of up to four columns with `x`, and their number. Long vectors are bound by the
/// speed of the cache and short ones by the calls, so this and [`add_combination`] take them in
/// one pass.
pub fn next_dots<'a>(mut all: impl Iterator<Item = &'a [f64]>, x: &[f64]) -> ([f64; 4], usize) {
    match [all.next(), all.next(), all.next(), all.next()] {
        [Some(a), Some(b), Some(c), Some(d)] => (some_dots::<4, 2>([a, b, c, d], x), 4),
        [Some(a), Some(b), Some(c), _] => (some_dots::<3, 2>([a, b, c], x), 3),
        [Some(a), Some(b), ..] => (some_dots::<2, 2>([a, b], x), 2),
        [Some(a), ..] => (some_dots::<1, 4>([a], x), 1),
        _ => ([0.0; 4], 0),
    }
}

/// The products of `N` columns with `x`, each summed in so many `QUADS`.
fn some_dots<const N: usize, const QUADS: usize>(columns: [&[f64]; N], x: &[f64]) -> [f64; 4] {
    vectorised(
        #[inline(always)]
        move || {
            assert!(columns.iter().all(|column| column.len() == x.len()));
            let (mut sums, mut i) = ([[[0.0; 4]; N]; QUADS], 0);
            while i + 4 * QUADS <= x.len() {
                for (q, sums) in sums.iter_mut().enumerate() {
                    for k in 0..N {
                        sums[k] = plus_product(
                            sums[k],
                            quad(&columns[k][i..i + 4 * QUADS], 4 * q),
                            quad(&x[i..i + 4 * QUADS], 4 * q),
                        );
                    }
                }
                i += 4 * QUADS;
            }
            // Otherwise the compiler shuffles the lanes inside the loop.
            let sums = std::hint::black_box(sums);
            let mut products = [0.0; 4];
            for k in 0..N {
                let [a, b, c, d] = sums[1..]
                    .iter()
                    .fold(sums[0][k], |sum, more| plus_product(sum, more[k], [1.0; 4]));
                let tail = x[i..].iter().zip(&columns[k][i..]).fold(0.0, |sum, (a, b)| sum + a * b);
                products[k] = tail + ((a + c) + (b + d));
            }
            products
        },
    )
}

#[inline(always)]
fn quad(x: &[f64], i: usize) -> Quad {
    [x[i], x[i + 1], x[i + 2], x[i + 3]]
}

/// `out += Σ weight · column`
pub fn add_combination<'a>(terms: impl IntoIterator<Item = (&'a [f64], f64)>, out: &mut [f64]) {
    let mut terms = terms.into_iter().filter(|term| term.1 != 0.0).fuse();
    loop {
        match [terms.next(), terms.next(), terms.next(), terms.next()] {
            [Some(a), Some(b), Some(c), Some(d)] => add_some([a, b, c, d], out),
            [Some(a), Some(b), Some(c), _] => return add_some([a, b, c], out),
            [Some(a), Some(b), ..] => return add_some([a, b], out),
            [a, ..] => return a.into_iter().for_each(|a| add_some([a], out)),
        }
    }
}

fn add_some<const N: usize>(terms: [(&[f64], f64); N], out: &mut [f64]) {
    vectorised(
        #[inline(always)]
        move || {
            assert!(terms.iter().all(|term| term.0.len() == out.len()));
            let body = out.len() - out.len() % 4;
            let quads = terms.map(|(x, weight)| (cast_slice::<_, Quad>(&x[..body]), [weight; 4]));
            for (i, out) in cast_slice_mut::<_, Quad>(&mut out[..body]).iter_mut().enumerate() {
                *out = quads.iter().fold(*out, |sum, (x, weight)| plus_product(sum, x[i], *weight));
            }
            for i in body..out.len() {
                out[i] = terms.iter().fold(out[i], |sum, (x, weight)| sum + x[i] * weight);
            }
        },
    );
}

/// Subtracts from `x` its projection on orthonormal `vectors`, and returns the coordinates.
pub fn project_out<'a>(
    vectors: impl Iterator<Item = &'a [f64]> + Clone,
    x: &mut [f64],
) -> Vec<f64> {
    let coordinates = dots(vectors.clone(), x);
    add_combination(vectors.zip(coordinates.iter().map(|c| -c)), x);
    coordinates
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
    add_some([(x, multiple)], out);
}

/// `out += a · b`, element by element.
pub fn add_products(a: &[f64], b: &[f64], out: &mut [f64]) {
    combine(a, b, out, |out, a, b| out + a * b);
}

/// `out = a · b`, element by element.
pub fn set_products(a: &[f64], b: &[f64], out: &mut [f64]) {
    combine(a, b, out, |_, a, b| a * b);
}

/// `out *= a`, element by element.
pub fn multiply_by(a: &[f64], out: &mut [f64]) {
    combine(a, a, out, |out, a, _| out * a);
}

pub fn scale(multiple: f64, x: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || x.iter_mut().for_each(|x| *x *= multiple),
    );
}

/// `out = multiple · x` in single precision.
pub fn narrow(multiple: f64, x: &[f64], out: &mut [f32]) {
    vectorised(
        #[inline(always)]
        || out.iter_mut().zip(x).for_each(|(out, x)| *out = (multiple * x) as f32),
    );
}

/// Four numbers that fill one AVX2 register, for kernels that run inside [`vectorised`].
pub type Quad = [f64; 4];

/// `sum + a · b`, lane by lane.
#[inline(always)]
pub fn plus_product(sum: Quad, a: Quad, b: Quad) -> Quad {
    [sum[0] + a[0] * b[0], sum[1] + a[1] * b[1], sum[2] + a[2] * b[2], sum[3] + a[3] * b[3]]
}
