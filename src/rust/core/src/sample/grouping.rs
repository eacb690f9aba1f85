//! A partition of the sorted rows.

/// The group of each row, numbered from 0 without gaps.
#[derive(Clone, Debug)]
pub struct Grouping {
    pub codes: Vec<usize>,
    pub count: usize,
}

impl Grouping {
    pub fn new(codes: Vec<usize>) -> Self {
        Self { count: codes.iter().max().map_or(0, |last| last + 1), codes }
    }

    /// The cells that both groupings make together.
    pub fn crossed_with(&self, other: &Self) -> Self {
        let pairs = || self.codes.iter().zip(&other.codes);
        let mut cells: Vec<_> = pairs().collect();
        cells.sort_unstable();
        cells.dedup();
        Self::new(pairs().map(|pair| cells.partition_point(|cell| *cell < pair)).collect())
    }

    /// The group in which each group of `inner` lies, unless one of those is split.
    pub fn of_each(&self, inner: &[usize]) -> Option<Vec<usize>> {
        let mut outer = vec![0; inner.iter().max().map_or(0, |last| last + 1)];
        let pairs = || inner.iter().zip(&self.codes);
        pairs().for_each(|(&i, &g)| outer[i] = g);
        pairs().all(|(&i, &g)| outer[i] == g).then_some(outer)
    }

    /// The sum of `a · b` over each group.
    pub fn sums(&self, a: &[f64], b: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.count];
        self.codes.iter().zip(a).zip(b).for_each(|((&g, a), b)| sums[g] += a * b);
        sums
    }
}
