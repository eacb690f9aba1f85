use super::*;
use crate::linalg::{product, Cholesky};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The normal equations of weighted rows that have a 1 in the given columns, sparse and dense.
fn equations(size: usize, rows: &[Vec<usize>], rng: &mut ChaCha8Rng) -> (Entries, Matrix) {
    let weights = Vec::from_iter(rows.iter().map(|_| rng.random_range(-3.0..3.0f64).exp()));
    let (mut entries, mut dense) = (Entries::zeros(size), Matrix::zeros(size, size));
    let mut totals = vec![0.0; size];
    rows.iter().zip(&weights).for_each(|(row, w)| row.iter().for_each(|&j| totals[j] += w));
    for (row, weight) in rows.iter().zip(&weights) {
        for (&i, &j) in row.iter().flat_map(|i| row.iter().map(move |j| (i, j))) {
            let value = weight / (totals[i] * totals[j]).sqrt();
            dense[(i, j)] += value;
            entries.add(i, j, if i <= j { value } else { 0.0 });
        }
    }
    (entries, dense)
}

/// Rows in one of `groups` groups of each of several `ways`, all within `reach` of each other.
fn crossing(ways: usize, groups: usize, each: usize, reach: usize) -> (Entries, Matrix) {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let mut row = |first: usize| {
        Vec::from_iter(
            (0..ways).map(|k| k * groups + (first + rng.random_range(0..reach)) % groups),
        )
    };
    let rows = Vec::from_iter((0..groups * each).map(|k| row(k / each)));
    equations(ways * groups, &rows, rng)
}

#[test]
fn ranks_and_solutions_are_those_of_the_dense_factor() {
    // Pairs, exporter × year and importer × year, which overlap in 2·12 + 9 − 1 ways.
    let cell = |k: usize| (k / 108, k / 9 % 12, k % 9);
    let trade =
        (0..1296).map(cell).map(|(i, j, t)| vec![12 * i + j, 144 + 9 * i + t, 252 + 9 * j + t]);
    let trade = equations(360, &Vec::from_iter(trade), &mut ChaCha8Rng::seed_from_u64(1));
    let shapes =
        [(2, 300, 8, 300), (2, 300, 2, 300), (2, 300, 6, 2), (2, 900, 7, 4), (3, 200, 4, 200)];
    let systems = shapes.map(|(ways, groups, each, reach)| crossing(ways, groups, each, reach));
    for (entries, dense) in systems.into_iter().chain([trade]) {
        let (size, watch) = (entries.size(), Watch::default());
        let solver = SparseSolver::new(entries, 1e-10, &watch).unwrap();
        let factor = Cholesky::in_place(dense.clone(), 1e-10, &watch).unwrap();
        assert_eq!(size - solver.nullity(), factor.rank());

        let truth = Matrix::from_fn(size, LANES + 1, |i, j| ((i * i + 7 * j * i) as f64).sin());
        let right = product(dense.view(), truth.view());
        let mut solved = right.clone();
        solver.solve(&mut solved);
        let again = product(dense.view(), solved.view());
        assert!(again.values().iter().zip(right.values()).all(|(a, b)| (a - b).abs() < 1e-10));

        let mut alone = right.select([3]);
        solver.solve(&mut alone);
        assert_eq!(alone.col(0), solved.col(3));
    }
}

#[test]
fn a_solution_that_is_stopped_or_does_not_converge_is_an_error() {
    let watch = Watch::default();
    let solver = SparseSolver::new(crossing(2, 300, 8, 300).0, 1e-10, &watch).unwrap();
    let solve = |value: f64| {
        memory::guard(|| {
            solver.solve(&mut Matrix::from_fn(600, 1, |_, _| value));
            Ok(())
        })
    };
    assert_eq!(solver.core.solve(&mut [[1.0]; 600], 3, &watch), Err(Error::Unconverged));
    assert_eq!((solve(0.0), solve(1e-200), solve(1e200)), (Ok(()), Ok(()), Ok(())));
    assert_eq!(solve(f64::NAN), Err(Error::Unconverged));
    watch.stop();
    assert_eq!(solve(1.0), Err(Error::Interrupted));
}
