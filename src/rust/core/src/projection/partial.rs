//! Partials the factors, then the `always` variables, out of everything else.

use crate::error::{Absorbing, Error, Result};
use crate::linalg::{norm, Basis, Matrix, RANK_TOLERANCE};
use crate::projection::absorber::Absorber;
use crate::projection::within::Variables;
use crate::sample::Panel;
use crate::spec::{Method, Spec};
use crate::Watch;
use rayon::prelude::*;

/// Variables split into a part on the factors and a residual.
pub struct Split {
    pub residuals: Matrix,
    /// KT × columns: the K loadings of each period in turn.
    pub loadings: Matrix,
    /// The norm of each residual.
    pub norms: Vec<f64>,
    /// Residual norms under these are rounding error.
    floors: Vec<f64>,
}

/// The variables, less their factors.
pub struct Residuals<'a> {
    pub absorber: Absorber<'a>,
    /// The orthonormal factors that were partialled out: none, for some methods.
    pub factors: Matrix,
    pub responses: Split,
    /// The lasso's candidates: Û, then any penalised factor × period terms.
    pub candidates: Split,
    pub always: Split,
}

impl Split {
    fn new(mut matrix: Matrix, absorber: &Absorber, watch: &Watch) -> Result<Self> {
        let parts = matrix.par_columns_mut().map(|x| {
            watch.check()?;
            let floor = RANK_TOLERANCE * norm(x);
            let loadings = if absorber.loadings() > 0 { absorber.residualise(x) } else { vec![] };
            Ok((loadings, (clear_below(floor, x), floor)))
        });
        let (loadings, (norms, floors)): (Vec<Vec<f64>>, _) = parts.collect::<Result<_>>()?;
        let loadings = Matrix::from_columns(absorber.loadings(), loadings);
        Ok(Self { residuals: matrix, loadings, norms, floors })
    }

    /// Removes a further basis from the residuals.
    pub fn remove(&mut self, basis: &Basis, watch: &Watch) -> Result<()> {
        if basis.rank() == 0 {
            return Ok(());
        }
        let columns = self.residuals.par_columns_mut().zip(&mut self.norms);
        columns.zip(&self.floors).try_for_each(|((x, norm), &floor)| {
            basis.remove_from(x);
            *norm = clear_below(floor, x);
            watch.check()
        })
    }

    /// Fails if nothing is left of a response, looking from the `first` on.
    pub fn require_variation(&self, first: usize, by: Absorbing) -> Result<()> {
        match (first..self.norms.len()).find(|&j| self.norms[j] == 0.0) {
            Some(response) => Err(Error::Absorbed { response, by }),
            None => Ok(()),
        }
    }
}

/// The lasso ignores a column's scale, so it must never see one that is only rounding error.
/// Returns the norm that is left.
pub fn clear_below(floor: f64, x: &mut [f64]) -> f64 {
    let length = norm(x);
    if length > floor {
        return length;
    }
    x.fill(0.0);
    0.0
}

impl<'a> Residuals<'a> {
    /// Partials the orthonormal `factors` out, or makes them candidates, as the method has it.
    pub fn new(
        variables: Variables,
        factors: Matrix,
        panel: &'a Panel,
        spec: &Spec,
        watch: &Watch,
    ) -> Result<Self> {
        let Variables { responses, mut controls, always } = variables;
        if spec.method == Method::DoubleSelectionU {
            let absorber = Absorber::new(panel, spec.effects, &factors, watch)?;
            controls = Split::new(controls, &absorber, watch)?.residuals;
        }
        if spec.method.penalises_factors() {
            append_interactions(&mut controls, &factors, panel, spec, watch)?;
        }
        let factors = if spec.method.absorbs_factors() { factors } else { factors.select([]) };
        let absorber = Absorber::new(panel, spec.effects, &factors, watch)?;
        let responses = Split::new(responses, &absorber, watch)?;
        responses.require_variation(0, Absorbing::Factors)?;
        let candidates = Split::new(controls, &absorber, watch)?;
        let always = Split::new(always, &absorber, watch)?;
        Ok(Self { absorber, factors, responses, candidates, always })
    }

    /// Partials the `always` variables out of the responses and candidates, and returns their basis.
    pub fn remove_always(&mut self, watch: &Watch) -> Result<Basis> {
        let rows = self.always.residuals.rows();
        let basis = Basis::spanning(rows, self.always.residuals.columns(), watch)?;
        self.responses.remove(&basis, watch)?;
        self.responses.require_variation(0, Absorbing::Always)?;
        self.candidates.remove(&basis, watch)?;
        Ok(basis)
    }
}

/// Appends each factor times each period's dummy, less its fixed effects.
fn append_interactions(
    candidates: &mut Matrix,
    factors: &Matrix,
    panel: &Panel,
    spec: &Spec,
    watch: &Watch,
) -> Result<()> {
    let effects = Absorber::of_effects(panel, spec.effects, watch)?;
    let constant = Basis::of(Matrix::from_slice(panel.rows(), 1, &panel.root_weight));
    candidates.reserve(factors.cols() * panel.periods());
    for factor in panel.expand(factors).columns() {
        for rows in panel.period_rows() {
            watch.check()?;
            let mut column = vec![0.0; panel.rows()];
            column[rows.clone()].copy_from_slice(&factor[rows]);
            constant.remove_from(&mut column);
            effects.residualise(&mut column);
            clear_below(RANK_TOLERANCE * norm(factor), &mut column);
            candidates.push(&column);
        }
    }
    Ok(())
}
