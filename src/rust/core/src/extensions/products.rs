//! Squares and pairwise products of the controls, as further candidates.

use crate::error::Result;
use crate::job::memory;
use crate::linalg::{multiply_by, Matrix};
use crate::projection::within::Screening;
use crate::sample::{Data, Panel};
use crate::spec::Spec;

/// The products of the controls that the `screening` kept, in the sample's order. Each control is
/// first centred and scaled, so that neither its origin nor its units matter.
pub fn of_controls(
    data: &Data,
    panel: &Panel,
    screening: &Screening,
    spec: &Spec,
) -> Result<Matrix> {
    let centred = Vec::from_iter(screening.kept(data).into_iter().map(|column| {
        let (mut x, root) = (vec![0.0; panel.rows()], &panel.root_weight);
        panel.gather(column, &mut x);
        let largest = x.iter().fold(0.0, |largest: f64, x| largest.max(x.abs()));
        let mean =
            x.iter().zip(root).map(|(x, r)| x / largest * r * r).sum::<f64>() / x.len() as f64;
        x.iter_mut().zip(root).for_each(|(x, root)| *x = (*x / largest - mean) * root);
        panel.restore(&x)
    }));
    let count = centred.len() * (centred.len() + 1) / 2;
    // The fit holds a demeaned copy of them too.
    memory::admit(2.0 * panel.rows() as f64 * count as f64, spec.memory_limit)?;
    let mut products = Matrix::with_capacity(panel.rows(), count);
    for (j, first) in centred.iter().enumerate() {
        for second in &centred[j..] {
            let mut product = first.clone();
            multiply_by(second, &mut product);
            products.push(&product);
        }
    }
    Ok(products)
}
