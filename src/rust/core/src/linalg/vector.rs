//! Operations on slices, compiled for the baseline processor and again for AVX2.
//!
//! Sums run in a fixed order without fused multiplies, so both versions give the same bits.

const LANES: usize = 16;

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

/// The product of each column with `x`. Long vectors are bound by the speed of the cache, so this
/// and [`add_combination`] take four columns in one pass.
pub fn dots<'a>(columns: impl IntoIterator<Item = &'a [f64]>, x: &[f64]) -> Vec<f64> {
    let mut columns = columns.into_iter().fuse();
    let mut products = Vec::with_capacity(columns.size_hint().0 + 1);
    loop {
        match std::array::from_fn(|_| columns.next()) {
            [Some(a), Some(b), Some(c), Some(d)] => products.extend(four_dots([a, b, c, d], x)),
            rest => {
                products.extend(rest.into_iter().flatten().map(|column| dot(column, x)));
                return products;
            }
        }
    }
}

fn four_dots(columns: [&[f64]; 4], x: &[f64]) -> [f64; 4] {
    const WIDTH: usize = 8;
    assert!(columns.iter().all(|column| column.len() == x.len()));
    let sums = vectorised(
        #[inline(always)]
        || {
            let [a, b, c, d] = columns.map(|column| column.chunks_exact(WIDTH));
            let mut sums = [[0.0; WIDTH]; 4];
            for ((x, (a, b)), (c, d)) in x.chunks_exact(WIDTH).zip(a.zip(b)).zip(c.zip(d)) {
                for (sums, column) in sums.iter_mut().zip([a, b, c, d]) {
                    (0..WIDTH).for_each(|lane| sums[lane] += column[lane] * x[lane]);
                }
            }
            sums
        },
    );
    let tail = x.len() - x.len() % WIDTH..x.len();
    std::array::from_fn(|k| {
        let half = |lane: usize| sums[k][lane] + sums[k][lane + 4];
        let body = (half(0) + half(2)) + (half(1) + half(3));
        tail.clone().fold(body, |sum, i| sum + columns[k][i] * x[i])
    })
}

/// `out += Σ weight · column`
pub fn add_combination<'a>(terms: impl IntoIterator<Item = (&'a [f64], f64)>, out: &mut [f64]) {
    let mut terms = terms.into_iter().filter(|term| term.1 != 0.0).fuse();
    loop {
        match std::array::from_fn(|_| terms.next()) {
            [Some(a), Some(b), Some(c), Some(d)] => add_four([a, b, c, d], out),
            [Some(a), Some(b), c, _] => {
                combine(a.0, b.0, out, move |out, x, y| out + (a.1 * x + b.1 * y));
                return c.into_iter().for_each(|c| add_multiple(c.1, c.0, out));
            }
            [a, ..] => return a.into_iter().for_each(|a| add_multiple(a.1, a.0, out)),
        }
    }
}

fn add_four([a, b, c, d]: [(&[f64], f64); 4], out: &mut [f64]) {
    assert!([a, b, c, d].iter().all(|term| term.0.len() == out.len()));
    vectorised(
        #[inline(always)]
        move || {
            let entries = a.0.iter().zip(b.0).zip(c.0.iter().zip(d.0));
            for (out, ((w, x), (y, z))) in out.iter_mut().zip(entries) {
                *out += (a.1 * w + b.1 * x) + (c.1 * y + d.1 * z);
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
