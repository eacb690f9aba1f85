//! The check: does the estimate move by more than chance when the fit is made wider?

use super::variants::{test_variance, Base, Difference, Keeps, Variant, Variants};
use super::Fitted;
use crate::error::{Error, Result};
use crate::estimator::Sample;
use crate::factors::Factors;
use crate::spec::{Guard, Method, Spec};

/// What the near comparison adds.
const NEAR_FACTORS: usize = 3;
const NEAR_CONTROLS: usize = 5;
/// The interactive comparison's paths in time.
const PATHS: usize = 2;
/// The components of the outcome's history.
const HISTORY: usize = 3;

/// The comparisons that could be made.
#[derive(Clone, Debug, Default)]
pub struct Check {
    pub comparisons: Vec<Comparison>,
    /// Whether some were left out for want of memory.
    pub lacks_memory: bool,
}

/// One wider fit, with its numbers of factors and of selected controls.
#[derive(Clone, Debug)]
pub struct Comparison {
    pub name: &'static str,
    pub factors: usize,
    pub controls: usize,
    pub difference: Difference,
}

/// A check whose wider fits have their factors, and nothing else yet.
pub struct PreparedCheck {
    names: Vec<&'static str>,
    variants: Variants,
    own_factors: usize,
}

/// The wider fits that apply to a fit with this `spec` and so many `factors`.
fn wider_fits(sample: &Sample, spec: &Spec, factors: usize) -> Vec<(&'static str, Variant)> {
    let (panel, spec) = (sample.panel, Spec { variance: test_variance(sample, spec), ..*spec });
    let new = |spec| Variant { spec, keeps: Keeps::InstrumentsAndPaths };
    let kept = |spec| Variant { spec, keeps: Keeps::FactorsAndControls };
    let near = Guard {
        least_factors: factors + NEAR_FACTORS,
        further_controls: NEAR_CONTROLS,
        ..spec.guard
    };
    let widens = spec.method == Method::FactorLasso;
    let has_room_for_paths = widens && spec.interactive == 0 && panel.periods() > PATHS + 1;
    let has_cohorts = !spec.staggered && sample.data.adoption.is_some_and(|it| it.is_staggered());
    let all = [
        ("near", widens, new(Spec { guard: near, ..spec })),
        ("far", widens, new(Spec { guard: spec.guard.doubled(), ..spec })),
        ("interactive", has_room_for_paths, kept(Spec { interactive: PATHS, ..spec })),
        ("staggered", has_cohorts, kept(Spec { staggered: true, ..spec })),
        ("imputed", spec.staggered && !spec.impute, new(Spec { impute: true, ..spec })),
        ("history", spec.staggered && spec.history == 0, new(Spec { history: HISTORY, ..spec })),
    ];
    all.into_iter().filter(|it| it.1).map(|it| (it.0, it.2)).collect()
}

impl PreparedCheck {
    pub fn new(sample: &mut Sample, factors: &Factors, spec: &Spec) -> Self {
        let own_factors = factors.values.cols();
        let (names, variants): (_, Vec<_>) =
            wider_fits(sample, spec, own_factors).into_iter().unzip();
        Self { names, variants: Variants::prepare(sample, Some(factors), variants), own_factors }
    }

    /// A wider fit that fails is no fault of the `fitted` one, and is left out.
    pub fn run<'a>(self, sample: &mut Sample<'a>, fitted: Fitted<'a>) -> Result<Check> {
        let (own, Ok(base)) = (fitted.spec.guard, Base::new(sample, fitted)) else {
            return Ok(Check::default());
        };
        let results = self.variants.fit(sample, Some(base), |_, factors, wider, difference| {
            let (factors, Fitted { spec, selection, .. }) = (factors.values.cols(), wider);
            // A wider guard may find no further factor or control to add.
            let adds = factors > self.own_factors || !selection.guarded.is_empty() || own.ridge;
            Ok(difference
                .filter(|_| adds || spec.guard == own)
                .map(|it| (factors, selection.selected.len(), it)))
        })?;
        let mut check = Check::default();
        for (name, result) in self.names.into_iter().zip(results) {
            check.lacks_memory |=
                matches!(result, Err(Error::Memory { .. } | Error::LeverageMemory { .. }));
            if let Ok(Some((factors, controls, difference))) = result {
                check.comparisons.push(Comparison { name, factors, controls, difference });
            }
        }
        Ok(check)
    }
}
