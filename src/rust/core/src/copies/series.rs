//! Raw columns in the sample's order, and what is measured on them. NaN is a missing value.

use crate::sample::{Column, Data, Values};

/// Standard errors by which a correlation must differ from zero. A million unrelated controls
/// leave a chance of 0.2% that one does.
const BEYOND_CHANCE: f64 = 6.0;

/// A borrowed column, read a value at a time.
#[derive(Clone, Copy)]
pub struct Series<'a> {
    column: Column<'a>,
    rows: &'a [usize],
}

impl<'a> Series<'a> {
    pub fn new(column: Column<'a>, data: &'a Data) -> Self {
        Self { column, rows: &data.rows }
    }

    pub fn at(self, row: usize) -> f64 {
        let (values, row) = match self.column {
            Column::Sample(values) => (values, row),
            Column::Table(values) => (values, self.rows[row]),
        };
        match values {
            Values::Real(x) => x[row],
            Values::Integer(x) if x[row] == i32::MIN => f64::NAN,
            Values::Integer(x) => f64::from(x[row]),
        }
    }

    pub fn to_vec(self) -> Vec<f64> {
        (0..self.rows.len()).map(|row| self.at(row)).collect()
    }
}

/// Two successive rows of one unit.
#[derive(Clone, Copy)]
pub struct Link {
    pub from: usize,
    pub to: usize,
    /// The period of `to`.
    pub period: usize,
}

/// Every link, unit after unit and in order of time. A cross-section has none.
pub struct Links {
    pub all: Vec<Link>,
    pub periods: usize,
}

impl Links {
    pub fn new(data: &Data) -> Self {
        let periods = data.period.iter().max().map_or(0, |last| last + 1);
        let mut order: Vec<usize> = (0..data.rows.len()).filter(|_| periods > 1).collect();
        order.sort_by_key(|&row| (data.unit[row], data.period[row]));
        let pairs = order.windows(2).filter(|pair| data.unit[pair[0]] == data.unit[pair[1]]);
        let all =
            pairs.map(|pair| Link { from: pair[0], to: pair[1], period: data.period[pair[1]] });
        Self { all: all.collect(), periods }
    }

    /// The link that follows the k-th in the same unit.
    pub fn after(&self, k: usize) -> Option<usize> {
        self.all.get(k + 1).filter(|next| next.from == self.all[k].to).map(|_| k + 1)
    }

    /// The link that precedes the k-th in the same unit.
    pub fn before(&self, k: usize) -> Option<usize> {
        k.checked_sub(1).filter(|&earlier| self.after(earlier).is_some())
    }
}

/// The rows that have a value, from the smallest value to the largest.
pub fn ascending(x: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..x.len()).filter(|&row| !x[row].is_nan()).collect();
    order.sort_by(|&a, &b| x[a].total_cmp(&x[b]));
    order
}

/// Ranks, of which equal values share the mean.
pub fn ranks(x: &[f64]) -> Vec<f64> {
    let (mut ranks, mut below) = (vec![f64::NAN; x.len()], 0);
    for tied in ascending(x).chunk_by(|&a, &b| x[a] == x[b]) {
        tied.iter().for_each(|&row| ranks[row] = below as f64 + tied.len() as f64 / 2.0);
        below += tied.len();
    }
    ranks
}

/// [`closeness`] of the ranks, where `x` has a value.
pub fn rank_closeness(x: &[f64], response: &[f64]) -> f64 {
    let alongside = x.iter().zip(response).map(|(x, &y)| if x.is_nan() { *x } else { y });
    closeness(&ranks(x), &ranks(&alongside.collect::<Vec<f64>>()))
}

/// The size of the correlation where both have a value, or zero if chance could explain it.
pub fn closeness(a: &[f64], b: &[f64]) -> f64 {
    let both = || a.iter().zip(b).filter(|(a, b)| a.is_finite() && b.is_finite());
    let largest = both().fold((0.0, 0.0), |top, (a, b)| (a.abs().max(top.0), b.abs().max(top.1)));
    let scaled = || both().map(|(a, b)| (a / largest.0, b / largest.1));
    let count = both().count() as f64;
    let mean = scaled().fold((0.0, 0.0), |sum, (a, b)| (sum.0 + a / count, sum.1 + b / count));
    let (mut aa, mut bb, mut ab) = (0.0, 0.0, 0.0);
    for (a, b) in scaled().map(|(a, b)| (a - mean.0, b - mean.1)) {
        (aa, bb, ab) = (aa + a * a, bb + b * b, ab + a * b);
    }
    let size = (ab / f64::sqrt(aa * bb)).abs().clamp(0.0, 0.9999);
    if size.atanh() * (count - 3.0).sqrt() > BEYOND_CHANCE {
        size
    } else {
        0.0
    }
}
