//! Seeded properties of the whole core, over random shapes, gaps, weights, clusters and options.

mod cases;

use cases::Case;
use factorlasso_core::{Fit, Method};
use nalgebra::{DMatrix, DVector};

/// The weighted design of the defining regression, without its treatments.
fn other_regressors(case: &Case, fit: &Fit) -> DMatrix<f64> {
    let dummies = |codes: &[usize]| -> Vec<Vec<f64>> {
        let dummy = |level| codes.iter().map(|&code| f64::from(code == level)).collect();
        (0..=*codes.iter().max().unwrap()).map(dummy).collect()
    };
    let mut columns = vec![vec![1.0; case.rows()]];
    columns.extend(dummies(&case.unit).into_iter().filter(|_| case.spec.effects.unit));
    columns.extend(dummies(&case.period).into_iter().filter(|_| case.spec.effects.period));
    columns.extend(case.always.iter().cloned());
    columns.extend(fit.selection.selected.iter().map(|&j| case.controls[j].clone()));
    for factor in fit.factors.values.columns() {
        for period in dummies(&case.period) {
            columns.push(period.iter().zip(&case.unit).map(|(on, &i)| on * factor[i]).collect());
        }
    }
    weighted(case, &columns)
}

fn weighted(case: &Case, columns: &[Vec<f64>]) -> DMatrix<f64> {
    DMatrix::from_fn(case.rows(), columns.len(), |row, j| {
        columns[j][row] * case.weights[row].sqrt()
    })
}

/// What least squares on `x` leaves of `y`, by Gram–Schmidt with every column taken twice.
fn residuals(x: &DMatrix<f64>, mut y: DMatrix<f64>) -> DMatrix<f64> {
    let mut basis: Vec<DVector<f64>> = Vec::new();
    for column in x.column_iter() {
        let mut left = column.into_owned();
        basis.iter().chain(&basis).for_each(|q| left -= q * q.dot(&left));
        if left.norm() > 1e-9 * column.norm() {
            basis.push(left.normalize());
        }
    }
    basis.iter().for_each(|q| y -= q * (q.transpose() * &y));
    y
}

#[test]
fn the_estimate_is_that_of_the_defining_regression() {
    let mut checked = 0;
    for seed in 0..400 {
        let case = Case::random(seed);
        let candidates_are_controls =
            !matches!(case.spec.method, Method::DoubleSelectionF | Method::DoubleSelectionU);
        let Some(fit) = case.fit().ok().filter(|_| candidates_are_controls) else { continue };
        let left = residuals(&other_regressors(&case, &fit), weighted(&case, &case.responses));
        let treatments = left.columns(1, case.treatments).into_owned();
        let instruments = left.columns_range(1 + case.treatments..).into_owned();
        let fitted = match instruments.ncols() {
            0 => treatments,
            _ => &treatments - residuals(&instruments, treatments.clone()),
        };
        let normal = (fitted.transpose() * &fitted).try_inverse().unwrap();
        let expected = normal * fitted.transpose() * left.column(0);
        let error = DVector::from_vec(fit.effect.coefficients) - &expected;
        assert!(error.norm() < 1e-7 * expected.norm(), "seed {seed}: off by {}", error.norm());
        checked += 1;
    }
    assert!(checked > 200, "only {checked} cases could be fitted");
}

#[test]
fn draws_do_not_depend_on_threads_or_batches() {
    let on = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let bits = |x: &[f64]| x.iter().map(|x| x.to_bits()).collect::<Vec<_>>();
    let mut checked = 0;
    for seed in 0..60 {
        let case = Case::random(seed);
        let Ok(fit) = case.fit() else { continue };
        let all = on(1).install(|| case.bootstrap(&fit, 0..9)).unwrap().estimates;
        let some = on(3).install(|| case.bootstrap(&fit, 4..9)).unwrap().estimates;
        assert_eq!(bits(&all.col(0)[4..]), bits(some.col(0)), "seed {seed}");
        checked += 1;
    }
    assert!(checked > 40, "only {checked} cases could be fitted");
}

#[test]
fn hostile_numbers_give_a_finite_estimate_or_an_error() {
    let (mut fitted, mut refused) = (0, 0);
    for seed in 0..1500 {
        let case = Case::random(seed).spoiled(seed);
        let Ok(fit) = case.fit() else {
            refused += 1;
            continue;
        };
        let mut numbers = fit.effect.coefficients.iter().chain(fit.effect.vcov.values());
        assert!(numbers.all(|x| x.is_finite()), "seed {seed}");
        _ = case.bootstrap(&fit, 0..2);
        let wider = fit.check.iter().flat_map(|check| &check.comparisons);
        assert!(
            wider.flat_map(|it| &it.difference.coefficients).all(|x| x.is_finite()),
            "seed {seed}"
        );
        fit.effect.anderson_rubin.iter().for_each(|test| _ = test.set(3.84));
        fitted += 1;
    }
    assert!(fitted > 300 && refused > 300, "{fitted} fitted and {refused} refused");
}

#[test]
fn selecting_instruments_survives_hostile_numbers() {
    let (mut identified, mut unidentified) = (0, 0);
    for seed in 0..1600 {
        let mut case =
            if seed % 2 == 0 { Case::random(seed) } else { Case::random(seed).spoiled(seed) };
        case.spec.select_instruments = true;
        let Ok(fit) = case.fit() else { continue };
        if !fit.effect.first_stages.is_empty() {
            assert!(fit.effect.vcov.values().iter().all(|x| x.is_finite()), "seed {seed}");
            _ = case.bootstrap(&fit, 0..2);
            identified += 1;
        } else {
            assert!(fit.selection.instruments.len() < case.treatments, "seed {seed}");
            unidentified += 1;
        }
    }
    assert!(identified > 50 && unidentified > 20, "{identified} and {unidentified}");
}

#[test]
fn the_ridge_and_interactive_effects_survive_hostile_numbers() {
    let (mut shrunken, mut with_paths) = (0, 0);
    for seed in 0..600 {
        let mut case =
            if seed % 3 == 0 { Case::random(seed) } else { Case::random(seed).spoiled(seed) };
        case.spec.guard.ridge = true;
        case.spec.interactive = usize::from(seed % 2 == 0 && case.period.contains(&3));
        let Ok(fit) = case.fit() else { continue };
        let mut numbers = fit.effect.coefficients.iter().chain(fit.effect.vcov.values());
        assert!(numbers.all(|x| x.is_finite()), "seed {seed}");
        if let Some(ridge) = fit.effect.shrinkage {
            let share = case.spec.guard.share / (case.spec.guard.share + 0.2);
            assert!(ridge.degrees <= share * ridge.freedom as f64 + 1e-6, "seed {seed}");
            shrunken += 1;
        }
        _ = case.bootstrap(&fit, 0..2);
        with_paths += case.spec.interactive;
    }
    assert!(shrunken > 30 && with_paths > 10, "{shrunken} and {with_paths}");
}
