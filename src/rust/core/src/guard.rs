//! How much wider than the paper's a fit is to be. The guard spends a share of the degrees of
//! freedom on more factors, and on more controls chosen for the treatment alone.

use crate::factors::dimension;
use crate::sample::Panel;

/// The most factors and controls that a share of 1 would add.
const MOST_FACTORS: f64 = 150.0;
const MOST_CONTROLS: f64 = 5000.0;

#[derive(Clone, Copy, Debug)]
pub struct Width {
    /// The least number of factors.
    pub factors: usize,
    share: f64,
    further_controls: usize,
}

impl Width {
    /// The guard of this `share`, in a sample with this many `controls`. At 0 it adds nothing.
    pub fn of_guard(share: f64, panel: &Panel, controls: usize) -> Self {
        let wanted = whole(share * MOST_FACTORS.min(panel.units() as f64));
        Self { factors: wanted.min(dimension(panel, controls) / 2), share, further_controls: 0 }
    }

    /// The same guard with this many factors, and `more` controls than it would add.
    pub fn extended(self, factors: usize, more: usize) -> Self {
        Self { factors, further_controls: self.further_controls + more, ..self }
    }

    /// How many controls to add, where the effects and factors leave `freedom` degrees of freedom.
    pub fn controls(&self, freedom: usize) -> usize {
        whole(self.share * MOST_CONTROLS.min(freedom as f64 / 2.0)) + self.further_controls
    }
}

/// Rounds down. The allowance keeps a product such as 0.29 × 100 from falling under a whole number.
fn whole(x: f64) -> usize {
    (x + 1e-9) as usize
}
