//! Which responses play which part in a regression.

use std::ops::Range;

#[derive(Clone, Debug)]
pub struct Roles {
    pub outcome: usize,
    pub treatments: Range<usize>,
    pub instruments: Range<usize>,
}

impl Roles {
    /// The parts in the main regression. Without instruments, the treatments are their own.
    pub fn new(responses: usize, treatments: usize) -> Self {
        let end = 1 + treatments;
        let instruments = if responses > end { end..responses } else { 1..end };
        Self { outcome: 0, treatments: 1..end, instruments }
    }

    pub fn is_instrumented(&self) -> bool {
        self.instruments != self.treatments
    }

    /// The regression of one treatment on the instruments.
    pub fn first_stage(&self, outcome: usize) -> Self {
        Self { outcome, treatments: self.instruments.clone(), ..self.clone() }
    }
}
