//! A function of a symmetric operator, times a vector. A cluster's block has most of its
//! eigenvalues at 1, so this takes few steps however many rows the cluster has.

use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{add_combination, norm, project_out, scale, Eigen, Matrix};

/// The iteration stops when the next vector would add less than this share of the result.
const TOLERANCE: f64 = 1e-13;

/// f(A)·x, by Lanczos with full reorthogonalisation. A has a norm near 1.
pub fn apply_function(
    f: impl Fn(f64) -> f64,
    operator: impl Fn(&[f64]) -> Vec<f64>,
    x: &[f64],
    watch: &Watch,
) -> Result<Vec<f64>> {
    let (length, mut out) = (norm(x), vec![0.0; x.len()]);
    let mut basis = Matrix::with_capacity(x.len(), 0);
    let (mut diagonal, mut couplings) = (Vec::new(), Vec::new());
    let (mut next, mut left, mut next_look) = (x.to_vec(), length, 4);
    while left > 0.0 {
        watch.check()?;
        scale(1.0 / left, &mut next);
        basis.push(&next);
        next = operator(&next);
        diagonal.extend(project_out(basis.columns(), &mut next).pop());
        project_out(basis.columns(), &mut next);
        left = norm(&next);
        couplings.push(left);

        let steps = basis.cols();
        let exhausted = left <= TOLERANCE || steps == x.len();
        if exhausted || steps == next_look {
            let along = first_column(&f, &diagonal, &couplings);
            if exhausted || left * norm(&along[steps - 2..]) <= TOLERANCE * norm(&along) {
                add_combination(basis.columns().zip(along.iter().map(|c| c * length)), &mut out);
                break;
            }
            next_look += 2.max(steps / 4);
        }
    }
    Ok(out)
}

/// The first column of f of a tridiagonal matrix.
fn first_column(f: impl Fn(f64) -> f64, diagonal: &[f64], couplings: &[f64]) -> Vec<f64> {
    let size = diagonal.len();
    let entry = |i: usize, j: usize| match i.abs_diff(j) {
        0 => diagonal[i],
        1 => couplings[i.min(j)],
        _ => 0.0,
    };
    let axis: Vec<f64> = (0..size).map(|i| f64::from(i == 0)).collect();
    Eigen::of(&Matrix::from_fn(size, size, entry)).apply(f, &axis)
}
