//! Setting up the expected counts of a mark-resight survey.

use cr_data::Animal;

use super::{
    Sightings,
    counts::{Cell, Origin, Table},
    expected::Marking,
};
use crate::{
    Context, Error, Quantity,
    compile::{Compiler, Law},
    field::{Probe, Probes, Unary},
    interner::Interner,
};

impl Compiler<'_> {
    /// The number of the run of occasions on which a marked animal is at large, or 0 in any other survey.
    pub(crate) fn cohort(&mut self, animal: &Animal) -> Result<u32, Error> {
        let (Some(design), [first, ..], [.., last]) =
            (&self.plan.model.resight, animal.detections(), animal.detections())
        else {
            return Ok(0);
        };
        let marked = first.occasion as usize;
        if !design.is_sighting_only() && design.is_sighting(marked) {
            return Err(Error::NeverMarked { animal: animal.id().to_owned(), occasion: marked + 1 });
        }
        let until = if animal.is_lost() { last.occasion as usize } else { usize::MAX };
        Ok(self.draft.cohorts.intern((if design.is_sighting_only() { 0 } else { marked + 1 }, until)))
    }

    pub(crate) fn add_sightings(&mut self) -> Result<(), Error> {
        let (plan, context) = (self.plan, self.any_animal());
        let Some(design) = &plan.model.resight else { return Ok(()) };
        let session = &plan.model.survey.sessions()[context.session];
        if let Some(&index) = design.marking.iter().find(|&&occasion| occasion >= session.occasions()) {
            return Err(Error::NoSuch { what: "marking occasion", index });
        }
        if let Some(marked) = design.marked.filter(|&marked| marked < plan.count()) {
            return Err(Error::FewerMarked { session: session.label().to_owned(), marked, identified: plan.count() });
        }
        let (mut stages, mut phases, mut probes) = (Interner::default(), Interner::default(), Interner::default());
        let (mut met, mut laws, mut stage_of_occasion) =
            (Vec::new(), Interner::default(), vec![None; session.occasions()]);
        let mut sighted = Vec::new();
        for (position, stage) in stage_of_occasion.iter_mut().enumerate() {
            let Some(occasion) = self.occasion(Context { occasion: position, ..context })? else { continue };
            if occasion.effort.is_sighting {
                laws.intern(occasion.effort.law);
                let missed = (!design.is_sighting_only()).then(|| self.missed(&met));
                let at_large = self.draft.cohorts.iter().map(|&(from, until)| (from..=until).contains(&position));
                let weights = (stages.intern(missed), phases.intern(at_large.collect::<Vec<_>>()));
                *stage = Some(weights.0 as usize);
                sighted.push((position, occasion, weights));
            }
            if !occasion.effort.is_sighting || design.is_sighting_only() {
                met.push(occasion);
            }
        }
        let is_binary = match laws[..] {
            [Law::Poisson] => false,
            [Law::Binomial(1)] => true,
            [] => return Err(Error::Incompatible { part: "mark-resight", other: "no sighting occasion" }),
            _ => {
                return Err(Error::Incompatible {
                    part: "sighting occasions",
                    other: "`multi` detectors or detectors of mixed types",
                });
            }
        };
        let mut cells = [Vec::new(), Vec::new()];
        for (position, occasion, (stage, phase)) in sighted {
            for (detector, (source, usage, curve)) in self.detectors(&occasion) {
                let hazard = self.hazard(occasion.effort.law, source, curve);
                let (node, factor) = if is_binary {
                    (self.draft.program.apply(Unary::Chance, hazard, usage), 1.0)
                } else {
                    (hazard, usage)
                };
                let tables = 1 + usize::from(design.unidentified.is_some());
                for (cells, weight) in cells.iter_mut().zip([stage, stages.len() as u32 + phase]).take(tables) {
                    let probe = probes.intern(Probe { source, node, weight }) as usize;
                    cells.push(Cell { occasion: position, detector, probe, factor });
                }
            }
        }
        let mut table = |name, counts: &Option<_>, cells: &[Cell], dispersion| {
            let origin = Origin { name, session, is_binary, pooling: design.pooling };
            counts.as_ref().map(|counts| Table::new(origin, counts, cells, self.slot(dispersion, context))).transpose()
        };
        let unmarked = table("unmarked", &design.unmarked, &cells[0], Quantity::UnmarkedDispersion)?;
        let unidentified = table("unidentified", &design.unidentified, &cells[1], Quantity::UnidentifiedDispersion)?;
        let phases = if unidentified.is_some() { phases.into_items() } else { Vec::new() };
        let marking = match design.is_sighting_only() {
            true => Marking::Beforehand {
                marked: design.marked,
                population: self.centres(Quantity::Population, context) as usize,
            },
            false => Marking::During,
        };
        // A count far from every marked animal needs its expectation to a relative accuracy, however small that is.
        let (curves, [cells, _]) = (unidentified.is_none().then(|| self.shapes()), cells);
        self.draft.sightings = Some(Sightings {
            probe_count: probes.len(),
            probes: Probes::new(probes.into_items(), curves, stages.len() + phases.len()),
            stages: stages.into_items(),
            centres: self.centres(Quantity::Centres, context) as usize,
            identification: self.slot(Quantity::Identification, context),
            missed: self.missed(&met),
            marking,
            stage_of_occasion,
            phases,
            cells,
            unmarked,
            unidentified,
        });
        Ok(())
    }

    /// The wide node of the chance of an empty record on these occasions.
    fn missed(&mut self, occasions: &[crate::compile::Occasion]) -> u32 {
        let exposure = self.exposure(occasions);
        let node = self.draft.program.apply(Unary::Exp, exposure, -1.0);
        self.draft.program.widen(node)
    }
}
