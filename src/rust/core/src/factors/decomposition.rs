//! The principal components of one sample's controls, for every fit that is made from it.

use super::components::Components;
use super::count::Spectrum;
use super::gaps::{
    minimise, principal_axes, shrink, shrink_roughly, Axes, Cells, Path, SPARE_VECTORS,
};
use super::{dimension, Factors, UnitArray};
use crate::linalg::Matrix;
use crate::sample::Panel;
use crate::spec::{FactorCount, Spec};
use crate::{Result, Watch};
use std::collections::btree_map::{BTreeMap, Entry};

/// Holds what the extractions share. Every call must pass the same controls, panel and fixed
/// effects, and no call's result depends on those before it.
#[derive(Default)]
pub struct Decomposition {
    /// The components of the array, with zeros in its gaps, and its sum of squares.
    array: Option<(Components, f64)>,
    /// With gaps, the path of each length asked so far.
    paths: BTreeMap<usize, Path>,
}

impl Decomposition {
    /// The factors that `spec` asks for.
    pub fn factors(
        &mut self,
        controls: &Matrix,
        panel: &Panel,
        spec: &Spec,
        watch: &Watch,
    ) -> Result<Factors> {
        self.widened(0, controls, panel, spec, watch)
    }

    /// The larger of the number that `spec` asks for and `least`, as far as the eigenvalues are
    /// positive. With gaps, factors beyond the usual number make all of them rough.
    pub fn widened(
        &mut self,
        least: usize,
        controls: &Matrix,
        panel: &Panel,
        spec: &Spec,
        watch: &Watch,
    ) -> Result<Factors> {
        let Some(count) = Factors::count_for(spec).filter(|_| controls.cols() > 0) else {
            return Ok(Factors::none(panel));
        };
        let array = UnitArray::new(panel, controls);
        let (components, total) = match &mut self.array {
            Some(known) => known,
            unknown => unknown.insert((Components::new(&array, watch)?, array.sum_of_squares())),
        };
        let mut extraction = Extraction {
            spectrum: Spectrum::new(panel, controls.cols(), *total),
            cells: (!panel.regular).then(|| Cells::new(controls, panel, spec.effects, watch)),
            paths: &mut self.paths,
            components,
            array,
            panel,
            spec,
            watch,
        };
        if least <= extraction.spectrum.most(count, &spec.tuning) {
            let (chosen, needed) = extraction.choose(count)?;
            if chosen >= least {
                return extraction.usual(chosen, needed, count);
            }
        }
        extraction.wider(least.min(dimension(panel, controls.cols())))
    }
}

/// One call's work.
struct Extraction<'a> {
    components: &'a mut Components,
    paths: &'a mut BTreeMap<usize, Path>,
    spectrum: Spectrum,
    array: UnitArray<'a>,
    /// Unless the panel is regular.
    cells: Option<Cells<'a>>,
    panel: &'a Panel,
    spec: &'a Spec,
    watch: &'a Watch,
}

impl Extraction<'_> {
    /// Fills in the spectrum, and returns K and how many eigenvalues were sought.
    fn choose(&mut self, count: FactorCount) -> Result<(usize, usize)> {
        let needed = self.spectrum.needed(count, &self.spec.tuning);
        if let Some(cells) = &self.cells {
            let path = match self.paths.entry(needed) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(unknown) => {
                    let start = self.components.first(needed, &self.array, self.watch)?;
                    unknown.insert(Path::new(cells, start)?)
                }
            };
            path.walk(cells, &mut self.spectrum, count, &self.spec.tuning)?;
        } else {
            self.spectrum.values =
                self.components.values(needed, &self.array, self.watch)?.to_vec();
        }
        Ok((self.spectrum.choose(count, &self.spec.tuning)?, needed))
    }

    fn usual(&mut self, chosen: usize, needed: usize, count: FactorCount) -> Result<Factors> {
        let Some(cells) = &self.cells else { return self.principal(chosen, needed) };
        let rough = self.paths[&needed].factors(chosen);
        if chosen == 0 {
            return Ok(self.finish(rough.clone()));
        }
        // Candidates for the lasso need no precision, and most of them are noise that has none.
        if matches!(count, FactorCount::AtMost(_)) {
            return Ok(self.finish(principal_axes(cells, rough)?));
        }
        if let Some(vectors) = minimise(cells, rough)? {
            return Ok(self.finish(vectors));
        }
        let start = self.components.first(chosen + SPARE_VECTORS, &self.array, self.watch)?;
        let eigen = shrink(cells, chosen, start)?;
        let factors = self.finish(eigen.vectors.select(0..chosen));
        Ok(Factors { converged: eigen.converged, shrunken: true, ..factors })
    }

    fn wider(&mut self, least: usize) -> Result<Factors> {
        let (tuning, count) = (&self.spec.tuning, FactorCount::AtMost(least));
        let needed = self.spectrum.needed(FactorCount::Exactly(least), tuning);
        let Some(cells) = &self.cells else {
            self.spectrum.values =
                self.components.values(needed, &self.array, self.watch)?.to_vec();
            return self.principal(self.spectrum.choose(count, tuning)?, needed);
        };
        let start = self.components.first(least + SPARE_VECTORS, &self.array, self.watch)?;
        let Axes { eigen, total } = shrink_roughly(cells, least, start)?;
        // The filled array has more entries than the controls, by whose number these are divided.
        let values = eigen.values.iter().take(needed).map(|value| value * cells.coverage());
        (self.spectrum.values, self.spectrum.total) = (values.collect(), total * cells.coverage());
        Ok(self.finish(eigen.vectors.select(0..self.spectrum.choose(count, tuning)?)))
    }

    fn principal(&mut self, chosen: usize, needed: usize) -> Result<Factors> {
        let eigen = self.components.leading(chosen, needed, &self.array, self.watch)?;
        Ok(Factors { converged: eigen.converged, ..self.finish(eigen.vectors) })
    }

    fn finish(&self, vectors: Matrix) -> Factors {
        Factors::new(vectors, &self.spectrum, self.array.entries(), self.panel)
    }
}
