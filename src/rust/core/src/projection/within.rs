//! The within transform, which gives the demeaned model (2.4) to (2.6).
//!
//! It also weights the variables, drops the controls that do not vary, and scales the others.

use super::redundancy::require_own_variation;
use crate::error::{require, Error, Result};
use crate::job::Watch;
use crate::linalg::{add_multiple, combine, dot, dots, norm, scale, Matrix};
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
/// Columns that lose their fixed effects together, by matrix products.
const COLUMNS_AT_A_TIME: usize = 12;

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
    let transform = |columns, standardize| transform(columns, &absorber, standardize, watch);

    let (responses, of_responses) = transform(&data.responses, false)?;
    let unscalable = |found: &Finding| found.extreme && found.dropped.is_none();
    if let Some(response) = of_responses.iter().position(unscalable) {
        return Err(Error::ResponseMagnitude { response });
    }
    let (mut always, mut of_always) = transform(&data.always, true)?;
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
    let (mut controls, of_controls) = transform(&data.controls, spec.tuning.standardize)?;
    if let (false, Some(control)) =
        (spec.tuning.standardize, of_controls.iter().position(unscalable))
    {
        return Err(Error::ControlMagnitude { control });
    }

    let findings = of_responses.iter().chain(&of_controls).chain(&of_always);
    let hash = findings.fold(hash_of(&panel.root_weight), |all, f| all.rotate_left(7) ^ f.hash);
    let (products, bound) =
        (dots(controls.columns(), responses.col(0)), COPY * norm(responses.col(0)));
    let is_copy = |&j: &usize| products[j].abs() > bound * of_controls[j].norm;
    let screening = Screening {
        outcome_copies: (0..of_controls.len()).filter(is_copy).collect(),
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
    let (mut controls, findings) = transform(columns, &absorber, spec.tuning.standardize, watch)?;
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
    let some = columns.par_chunks(COLUMNS_AT_A_TIME);
    let findings: Result<Vec<_>> =
        some.map(|it| Ok(transform(it, &effects, false, watch)?.1)).collect();
    let findings = findings?.into_iter().flatten().zip(0..);
    Ok(findings.filter_map(|(found, j)| found.dropped.map(|_| j)).collect())
}

/// The weighted `columns` less what the `absorber` takes, and what was found in each.
fn transform(
    columns: &[Column],
    absorber: &Absorber,
    standardize: bool,
    watch: &Watch,
) -> Result<(Matrix, Vec<Finding>)> {
    let (panel, rows) = (absorber.panel(), absorber.panel().rows());
    let mut matrix = Matrix::zeros(rows, columns.len());
    let pieces = matrix.values_mut().par_chunks_mut(COLUMNS_AT_A_TIME * rows);
    let findings = pieces.zip(columns.par_chunks(COLUMNS_AT_A_TIME)).map(|(piece, columns)| {
        watch.check()?;
        let each = piece.chunks_exact_mut(rows).zip(columns);
        let mut findings: Vec<_> =
            each.map(|(x, &column)| read_centred(column, panel, x)).collect::<Result<_>>()?;
        absorber.residualise(piece);
        for (x, found) in piece.chunks_exact_mut(rows).zip(&mut findings) {
            let left = norm(x);
            let is_absorbed = left <= ABSORBED * found.norm;
            found.dropped = found.dropped.or(is_absorbed.then_some(DropReason::Absorbed));
            found.norm = match (found.dropped, standardize) {
                (Some(_), _) => 0.0,
                (None, true) => (rows as f64).sqrt(),
                (None, false) => left,
            };
            scale(if found.norm > 0.0 { found.norm / left } else { 0.0 }, x);
        }
        Ok(findings)
    });
    let findings = findings.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
    Ok((matrix, findings))
}

/// Sets `x` to a weighted column less its mean. The finding has its norm with that mean.
fn read_centred(column: Column, panel: &Panel, x: &mut [f64]) -> Result<Finding> {
    panel.gather(column, x);
    let (hash, extreme) = (hash_of(x), !SAFE_NORMS.contains(&norm(x)));
    if extreme {
        require(x.iter().all(|x| x.is_finite()), "a value is missing or infinite")?;
        let largest = x.iter().fold(f64::MIN_POSITIVE, |largest, x| x.abs().max(largest));
        x.iter_mut().for_each(|x| *x /= largest);
    }
    let root = &panel.root_weight;
    combine(root, root, x, |x, root, _| x * root);
    let whole = norm(x);
    add_multiple(-dot(root, x) / x.len() as f64, root, x);
    let dropped = (norm(x) <= ABSORBED * whole).then_some(DropReason::Constant);
    Ok(Finding { dropped, extreme, norm: whole, hash })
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
