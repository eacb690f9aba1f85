//! Coordinate descent for one response, and the composite gradient method.

use super::{newton, LassoDesign, Screen, Sparse, Steps, WorkingSet};
use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{add_combination, add_multiple, dot, dots, norm, ScaledCholesky};

/// Converged: no step of a sweep moves the residual by more than this share of the response.
const TOLERANCE: f64 = 1e-12;
/// A coordinate leaves zero only when its gradient beats the threshold by this factor; otherwise
/// rounding error would let in the duplicate of a column that is in already.
const ENTRY: f64 = 1.0 + 1e-9;
const SWEEPS_PER_NEWTON_STEP: usize = 8;
const MAX_NEWTON_STEPS: usize = 2000;
const MAX_FULL_SWEEPS: usize = 200;
const MAX_GRADIENT_STEPS: usize = 1_000_000;

/// The state of one lasso. It can be run again with other thresholds from where it stopped.
pub struct Descent<'a, 'b, D> {
    set: &'a mut WorkingSet<'b, D>,
    screen: Screen<'a>,
    /// By slot of the working set, as are the next two.
    coefficients: Vec<f64>,
    gradients: Vec<f64>,
    /// The coefficients for which `residual` holds: it is brought up to date only on demand.
    applied: Vec<f64>,
    residual: Vec<f64>,
    /// The design's probe of a recent residual.
    probe: Vec<f64>,
    tolerance: f64,
}

impl<'a, 'b, D: LassoDesign> Descent<'a, 'b, D> {
    /// The lasso of `response` on the design of the `set`, at the coefficients `start`.
    pub fn new(
        set: &'a mut WorkingSet<'b, D>,
        screen: Screen<'a>,
        response: &[f64],
        start: &[(usize, f64)],
    ) -> Self {
        let residual = set.residual(response, screen.origin());
        start.iter().for_each(|&(j, _)| _ = set.admit(j));
        let gradients = dots(set.columns(), &residual);
        let [coefficients, target] = [screen.origin(), start].map(|entries| {
            let mut by_slot = vec![0.0; gradients.len()];
            entries.iter().for_each(|&(j, value)| by_slot[set.admit(j)] = value);
            by_slot
        });
        let (applied, probe, tolerance) =
            (coefficients.clone(), Vec::new(), TOLERANCE * norm(response));
        let mut descent =
            Self { set, screen, coefficients, gradients, applied, residual, probe, tolerance };
        target.into_iter().enumerate().for_each(|(slot, value)| _ = descent.move_to(slot, value));
        descent
    }

    /// The nonzero coefficients.
    pub fn solution(&self) -> Sparse {
        let entries = self.set.members().iter().map(|&(j, slot)| (j, self.coefficients[slot]));
        entries.filter(|entry| entry.1 != 0.0).collect()
    }

    /// Iterates as `steps` asks. Returns false if it was to converge and did not.
    pub fn run(&mut self, thresholds: &[f64], steps: Steps, watch: &Watch) -> Result<bool> {
        if let Steps::Sweeps(count) = steps {
            for _ in 0..count {
                watch.check()?;
                if self.sweep(thresholds) <= self.tolerance {
                    break;
                }
            }
            return Ok(true);
        }
        for _ in 0..MAX_FULL_SWEEPS {
            let solved = self.solve_members(thresholds, watch)?;
            let members = self.coefficients.len();
            if self.sweep(thresholds) <= self.tolerance {
                return Ok(true);
            }
            if !solved && members == self.coefficients.len() {
                break;
            }
        }
        Ok(false)
    }

    /// The same by the composite gradient method, given the largest eigenvalue of X'X. A step moves
    /// all coefficients at once, along the gradient over that `curvature`, and soft-thresholds them.
    pub fn run_gradient(
        &mut self,
        thresholds: &[f64],
        steps: Steps,
        curvature: f64,
        watch: &Watch,
    ) -> Result<bool> {
        for _ in 0..if let Steps::Sweeps(count) = steps { count } else { MAX_GRADIENT_STEPS } {
            watch.check()?;
            let mut moves = Vec::new();
            self.for_each_coordinate(thresholds, |this, slot, threshold| {
                moves.push((slot, this.soft_threshold(slot, threshold, curvature)));
            });
            let lengths = moves.into_iter().map(|(slot, value)| self.move_to(slot, value));
            if lengths.fold(0.0, f64::max) <= self.tolerance {
                return Ok(true);
            }
        }
        Ok(steps != Steps::ToConvergence)
    }

    /// The paper's mapping (4.2): one cyclic sweep over all coordinates, which solves the
    /// one-dimensional problem (4.3) for each in turn. Returns the length of its longest step.
    fn sweep(&mut self, thresholds: &[f64]) -> f64 {
        let mut longest = 0.0_f64;
        self.for_each_coordinate(thresholds, |this, slot, threshold| {
            longest = longest.max(this.update(slot, threshold));
        });
        longest
    }

    /// Calls `visit` with the slot and the threshold of each coordinate in turn, but for those that
    /// are proved to stay at zero.
    fn for_each_coordinate(
        &mut self,
        thresholds: &[f64],
        mut visit: impl FnMut(&mut Self, usize, f64),
    ) {
        let (mut next, mut place) = (0, 0);
        loop {
            let member = self.set.members().get(place).copied();
            let end = member.map_or(self.screen.columns(), |member| member.0);
            let Some((j, slot)) = self.first_to_enter(next, end, thresholds).or(member) else {
                return;
            };
            visit(self, slot, thresholds[j]);
            (next, place) = (j + 1, place + 1);
        }
    }

    /// One sweep over the working set alone.
    pub fn sweep_members(&mut self, thresholds: &[f64]) -> f64 {
        (0..self.coefficients.len()).fold(0.0, |longest, place| {
            let (j, slot) = self.set.members()[place];
            longest.max(self.update(slot, thresholds[j]))
        })
    }

    /// The first column in `next..end`, none of which is a member, whose gradient exceeds its
    /// threshold. It joins the working set, and is returned with its slot. Gradients are taken at an
    /// earlier residual for as long as that is near enough to decide the question.
    fn first_to_enter(
        &mut self,
        mut next: usize,
        end: usize,
        thresholds: &[f64],
    ) -> Option<(usize, usize)> {
        let mut is_undecided = false;
        loop {
            // Four columns share a pass over the probe.
            let (mut unproven, mut count) = ([0; 4], 0);
            while count < 4 && next < end {
                let found = self.screen.first_unproven(next..end, thresholds);
                next = found.map_or(end, |j| j + 1);
                (unproven[count], count) = (next - 1, count + usize::from(found.is_some()));
            }
            if count == 0 {
                return None;
            }
            if std::mem::take(&mut is_undecided)
                || self.screen.staleness(unproven[0]) >= thresholds[unproven[0]]
            {
                self.refresh_residual();
                self.set.design.probe(&self.residual, &mut self.probe);
                self.screen.mark_probe();
            }
            let gradients = self.set.design.gradients(&unproven[..count], &self.probe);
            for (&j, gradient) in unproven[..count].iter().zip(gradients) {
                let staleness = self.screen.staleness(j);
                if gradient.abs() + staleness > ENTRY * thresholds[j] {
                    if staleness == 0.0 {
                        return Some((j, self.admit(j)));
                    }
                    (next, is_undecided) = (j, true);
                    break;
                }
                self.screen.record(j, gradient);
            }
        }
    }

    /// Makes column `j` a member, with a coefficient of zero if it is new, and returns its slot.
    pub fn admit(&mut self, j: usize) -> usize {
        let slot = self.set.admit(j);
        if slot == self.coefficients.len() {
            self.refresh_residual();
            self.gradients.push(dot(self.set.column(slot), &self.residual));
            self.coefficients.push(0.0);
            self.applied.push(0.0);
        }
        slot
    }

    fn refresh_residual(&mut self) {
        let changes =
            self.applied.iter().zip(&self.coefficients).map(|(applied, now)| applied - now);
        add_combination(self.set.columns().zip(changes), &mut self.residual);
        self.applied.copy_from_slice(&self.coefficients);
    }

    /// Solves (4.3) for one coordinate. Returns how far that moves the residual.
    fn update(&mut self, slot: usize, threshold: f64) -> f64 {
        self.move_to(slot, self.soft_threshold(slot, threshold, self.set.products(slot)[slot]))
    }

    /// A coefficient's next value by (4.4), where the `curvature` is its column's sum of squares.
    fn soft_threshold(&self, slot: usize, threshold: f64, curvature: f64) -> f64 {
        let old = self.coefficients[slot];
        let score = self.gradients[slot] + curvature * old;
        let least = if old == 0.0 { ENTRY * threshold } else { threshold };
        if score.abs() > least && curvature > 0.0 {
            (score - threshold.copysign(score)) / curvature
        } else {
            0.0
        }
    }

    /// Sets a coefficient, and returns how far that moves the residual.
    fn move_to(&mut self, slot: usize, value: f64) -> f64 {
        let (step, products) = (value - self.coefficients[slot], self.set.products(slot));
        if step != 0.0 {
            self.screen.follow(slot, step, products);
            add_multiple(-step, products, &mut self.gradients);
            self.coefficients[slot] = value;
        }
        step.abs() * products[slot].sqrt()
    }

    /// Solves the lasso on the working set alone, and returns whether it converged.
    fn solve_members(&mut self, thresholds: &[f64], watch: &Watch) -> Result<bool> {
        for _ in 0..MAX_NEWTON_STEPS {
            watch.check()?;
            for _ in 0..SWEEPS_PER_NEWTON_STEP {
                if self.sweep_members(thresholds) <= self.tolerance {
                    return Ok(true);
                }
            }
            while !self.newton_step(thresholds, watch)? {
                watch.check()?;
            }
        }
        Ok(false)
    }

    /// Returns whether the nonzero coefficients are now at their minimum. If not, they are fewer.
    fn newton_step(&mut self, thresholds: &[f64], watch: &Watch) -> Result<bool> {
        let members = self.set.members().iter().copied();
        let (columns, slots): (Vec<usize>, Vec<usize>) =
            members.filter(|member| self.coefficients[member.1] != 0.0).unzip();
        let ScaledCholesky { scales, factor } =
            ScaledCholesky::new(self.set.gram_of(&slots), 1e-13, watch)?;
        let each = || 0..slots.len();
        let thresholds = Vec::from_iter(each().map(|a| thresholds[columns[a]] * scales[a]));
        let mut at = Vec::from_iter(each().map(|a| self.coefficients[slots[a]] / scales[a]));
        let descent =
            |a: usize| self.gradients[slots[a]] * scales[a] - thresholds[a].copysign(at[a]);
        let arrived = newton::step(&factor, &thresholds, each().map(descent).collect(), &mut at);
        each().for_each(|a| _ = self.move_to(slots[a], at[a] * scales[a]));
        Ok(arrived)
    }
}
