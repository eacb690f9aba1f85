//! The within transform, which gives the demeaned model (2.4) to (2.6).
//!
//! It also weights the variables, drops the controls that do not vary, and scales the others.

use super::redundancy::require_own_variation;
use crate::error::{require, Error, Result};
use crate::job::Watch;
use crate::linalg::{add_multiple, combine, dot, norm, scale, Matrix};
use crate::projection::absorber::Absorber;
use crate::sample::{Column, Data, Panel};
use crate::spec::Spec;
use rayon::prelude::*;
use std::ops::RangeInclusive;

/// A variable is absorbed when the transform leaves less than this share of its norm.
const ABSORBED: f64 = 1e-10;
/// Norms whose fourth powers, and the ratios of their squares, are safe to compute.
const SAFE_NORMS: RangeInclusive<f64> = 1e-60..=1e60;
/// A control copies the outcome when their correlation exceeds this.
const COPY: f64 = 0.999_99;

/// Why a control or an `always` variable was left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DropReason {
    Constant,
    Absorbed,
    /// An `always` variable that imputation cannot fit: see [`only_treated`].
    OnlyTreated,
}

/// What became of the input columns.
#[derive(Clone, Debug, Default)]
pub struct Screening {
    /// For each control, why it was dropped, if it was.
    pub controls: Vec<Option<DropReason>>,
    pub always: Vec<Option<DropReason>>,
    /// Controls that are, after the transform, a multiple of the outcome.
    pub outcome_copies: Vec<usize>,
    /// A hash of the values read, which shows whether borrowed data have changed since a fit.
    pub fingerprint: u32,
}

impl Screening {
    /// The controls of the `data` that were kept.
    pub(crate) fn kept<'a>(&self, data: &Data<'a>) -> Vec<Column<'a>> {
        data.controls
            .iter()
            .zip(&self.controls)
            .filter(|it| it.1.is_none())
            .map(|it| *it.0)
            .collect()
    }
}

/// The paper's ỹ, d̃ and X̃, each row multiplied by the root of its weight.
#[derive(Default)]
pub struct Variables {
    pub treatments: usize,
    pub responses: Matrix,
    pub controls: Matrix,
    /// The norm of each control as the transform left it.
    pub control_norms: Vec<f64>,
    pub always: Matrix,
}

impl Variables {
    /// A copy, with these `controls`.
    pub fn with(&self, controls: Matrix) -> Self {
        let (responses, always) = (self.responses.clone(), self.always.clone());
        Self { responses, controls, control_norms: self.control_norms.clone(), always, ..*self }
    }
}

/// What the transform found in one column.
struct Finding {
    dropped: Option<DropReason>,
    /// Whether the column had to be scaled down or up before it could be squared.
    extreme: bool,
    /// Whether it is a multiple of the outcome.
    copy: bool,
    norm: f64,
    hash: u64,
}

pub fn within(
    data: &Data,
    panel: &Panel,
    spec: &Spec,
    watch: &Watch,
) -> Result<(Variables, Screening)> {
    let absorber = Absorber::of_effects(panel, spec.effects, watch)?;
    let transform = |columns: &[Column], standardize: bool, outcome: Option<&[f64]>| {
        let bound = outcome.map_or(0.0, |y| COPY * norm(y));
        let mut matrix = Matrix::zeros(panel.rows(), columns.len());
        let findings = matrix.par_columns_mut().zip(columns).map(|(out, &column)| {
            watch.check()?;
            panel.gather(column, out);
            let found = transform_column(out, panel, &absorber, standardize)?;
            let copy = outcome.is_some_and(|y| dot(out, y).abs() > bound * found.norm);
            Ok(Finding { copy, ..found })
        });
        findings.collect::<Result<Vec<Finding>>>().map(|findings| (matrix, findings))
    };

    let (responses, of_responses) = transform(&data.responses, false, None)?;
    let unscalable = |found: &Finding| found.extreme && found.dropped.is_none();
    if let Some(response) = of_responses.iter().position(unscalable) {
        return Err(Error::ResponseMagnitude { response });
    }
    let (mut always, mut of_always) = transform(&data.always, true, None)?;
    for j in only_treated(&data.always, panel, spec, watch)? {
        of_always[j].dropped.get_or_insert(DropReason::OnlyTreated);
    }
    let dropped_always = drop_columns(&mut always, &of_always);
    if !spec.effects.unit && !spec.effects.period {
        // The factor × period terms are not orthogonal to the constant, so it must stay in.
        let mut constant = panel.root_weight.clone();
        absorber.residualise(&mut constant);
        if norm(&constant) > ABSORBED * norm(&panel.root_weight) {
            always.push(&constant);
        }
    }
    require_own_variation(&responses, data.treatments, &always, spec, watch)?;
    let (mut controls, of_controls) =
        transform(&data.controls, spec.tuning.standardize, Some(responses.col(0)))?;
    if let (false, Some(control)) =
        (spec.tuning.standardize, of_controls.iter().position(unscalable))
    {
        return Err(Error::ControlMagnitude { control });
    }

    let findings = of_responses.iter().chain(&of_controls).chain(&of_always);
    let hash = findings.fold(hash_of(&panel.root_weight), |all, f| all.rotate_left(7) ^ f.hash);
    let screening = Screening {
        outcome_copies: (0..of_controls.len()).filter(|&j| of_controls[j].copy).collect(),
        controls: drop_columns(&mut controls, &of_controls),
        always: dropped_always,
        fingerprint: (hash ^ (hash >> 32)) as u32,
    };
    let kept = of_controls.iter().filter(|found| found.dropped.is_none());
    let (treatments, control_norms) = (data.treatments, kept.map(|found| found.norm).collect());
    Ok((Variables { treatments, responses, controls, control_norms, always }, screening))
}

/// The controls as [`within`] leaves them, for a `panel` of some of the rows.
pub fn demeaned_controls(
    columns: &[Column],
    panel: &Panel,
    spec: &Spec,
    watch: &Watch,
) -> Result<Matrix> {
    let absorber = Absorber::of_effects(panel, spec.effects, watch)?;
    let mut controls = Matrix::zeros(panel.rows(), columns.len());
    let findings = controls.par_columns_mut().zip(columns).map(|(out, &column)| {
        watch.check()?;
        panel.gather(column, out);
        transform_column(out, panel, &absorber, spec.tuning.standardize)
    });
    let findings: Vec<Finding> = findings.collect::<Result<_>>()?;
    drop_columns(&mut controls, &findings);
    Ok(controls)
}

/// With imputation, those of the `columns` that the fixed effects absorb in the comparison rows.
pub fn only_treated(
    columns: &[Column],
    panel: &Panel,
    spec: &Spec,
    watch: &Watch,
) -> Result<Vec<usize>> {
    let Some(cells) = spec.cells(panel).filter(|_| spec.impute && !columns.is_empty()) else {
        return Ok(Vec::new());
    };
    let effects =
        Absorber::of_effects(panel, spec.effects, watch)?.with_row_effects(cells, watch)?;
    let found = columns.par_iter().enumerate().map(|(j, &column)| {
        watch.check()?;
        let mut x = vec![0.0; panel.rows()];
        panel.gather(column, &mut x);
        Ok(transform_column(&mut x, panel, &effects, false)?.dropped.map(|_| j))
    });
    found.filter_map(Result::transpose).collect()
}

fn transform_column(
    x: &mut [f64],
    panel: &Panel,
    absorber: &Absorber,
    standardize: bool,
) -> Result<Finding> {
    let (hash, rows) = (hash_of(x), x.len() as f64);
    let extreme = !SAFE_NORMS.contains(&norm(x));
    if extreme {
        require(x.iter().all(|x| x.is_finite()), "a value is missing or infinite")?;
        let largest = x.iter().fold(f64::MIN_POSITIVE, |largest, x| x.abs().max(largest));
        x.iter_mut().for_each(|x| *x /= largest);
    }
    let root = &panel.root_weight;
    combine(root, root, x, |x, root, _| x * root);
    let floor = ABSORBED * norm(x);
    add_multiple(-dot(root, x) / rows, root, x);
    let constant = norm(x) <= floor;
    absorber.residualise(x);
    let left = norm(x);
    let dropped = (constant || left <= floor).then_some(if constant {
        DropReason::Constant
    } else {
        DropReason::Absorbed
    });
    let norm = match (dropped, standardize) {
        (Some(_), _) => 0.0,
        (None, true) => rows.sqrt(),
        (None, false) => left,
    };
    scale(if norm > 0.0 { norm / left } else { 0.0 }, x);
    Ok(Finding { dropped, extreme, copy: false, norm, hash })
}

fn drop_columns(matrix: &mut Matrix, findings: &[Finding]) -> Vec<Option<DropReason>> {
    let kept: Vec<usize> = (0..findings.len()).filter(|&j| findings[j].dropped.is_none()).collect();
    matrix.retain(&kept);
    findings.iter().map(|found| found.dropped).collect()
}

/// Fletcher's checksum of the bits, so that the order of the values matters.
fn hash_of(x: &[f64]) -> u64 {
    let step = |(sum, total): (u64, u64), x: &f64| {
        let sum = sum.wrapping_add(x.to_bits() ^ (x.to_bits() >> 32));
        (sum, total.wrapping_add(sum))
    };
    x.iter().fold((0, 0), step).1
}
