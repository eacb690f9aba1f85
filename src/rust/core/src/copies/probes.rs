//! A few comparisons that a copy nearly always gets right, and an ordinary control soon gets wrong.

/// The most probes that one screen makes.
pub const PROBES: usize = 128;

/// Up to [`PROBES`] positions under `count`, ordered so that even the first few are spread evenly.
pub fn spread(count: usize) -> impl Iterator<Item = usize> {
    let slots = count.next_power_of_two().min(PROBES);
    let reversed = move |k: usize| usize::from((k as u8).reverse_bits()) * slots / 256;
    let chosen = (0..slots).map(reversed).filter(move |&slot| slot < count);
    chosen.map(move |slot| slot * count.max(slots) / slots)
}

/// Counts the signs of a control's differences where the response's are positive.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    rises: usize,
    falls: usize,
    seen: usize,
}

impl Tally {
    pub fn add(&mut self, difference: f64) {
        self.rises += usize::from(difference > 0.0);
        self.falls += usize::from(difference < 0.0);
        self.seen += usize::from(!difference.is_nan());
    }

    /// Whether the control has gone both ways, or has hardly moved, too often for a copy.
    pub fn rules_out(self) -> bool {
        self.rises.min(self.falls) > 1 + self.seen / 8
            || self.rises.max(self.falls) + 2 < self.seen / 8
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn probes_are_distinct_and_in_range() {
        for count in [0, 1, 5, 127, 128, 129, 1000] {
            let mut positions: Vec<usize> = spread(count).collect();
            positions.sort_unstable();
            positions.dedup();
            assert_eq!(positions.len(), count.min(PROBES));
            assert!(positions.iter().all(|&position| position < count));
        }
    }
}
