//! Where the unmarked and the marked animals are expected to be, and so the expected counts of each.

use super::counts::{Cell, Table};
use crate::{
    Block,
    chain::Fault,
    field::{Adjoint, Inputs, Probes, ProbesScratch, Slot, Target},
    likelihood::{Slopes, Surface},
};

/// When the animals were marked.
pub(super) enum Marking {
    /// On the marking occasions.
    During,
    /// Before the survey: this many if it is known. `population` is the distribution of all animals.
    Beforehand { marked: Option<u64>, population: usize },
}

/// The sighting terms of one session.
///
/// The probes have a weight field for each *stage*, the unmarked animals after some of the marking occasions, and then one
/// for each *phase*, the marked animals at large on some of the sighting occasions.
pub(crate) struct Sightings {
    pub(super) marking: Marking,
    /// For each stage, the wide node of the chance of being still unmarked, if marking goes on.
    pub(super) stages: Vec<Option<u32>>,
    pub(super) stage_of_occasion: Vec<Option<usize>>,
    /// For each phase, which cohorts are at large.
    pub(super) phases: Vec<Vec<bool>>,
    pub(super) centres: usize,
    /// The wide node of the chance of an empty history.
    pub(super) missed: u32,
    pub(super) identification: Slot,
    pub(super) probes: Probes,
    pub(super) probe_count: usize,
    /// Those of the unmarked animals.
    pub(super) cells: Vec<Cell>,
    pub(super) unmarked: Option<Table>,
    pub(super) unidentified: Option<Table>,
}

/// The population at one set of values.
pub(crate) struct Population<'a> {
    pub inputs: &'a Inputs<'a>,
    pub centres: &'a [Surface],
    pub abundance: Slot,
    pub naive: usize,
    /// The chance of having a history.
    pub detected: f64,
    /// The number of animals that have one.
    pub identified: f64,
}

#[derive(Default)]
pub(crate) struct SightingScratch {
    weights: Vec<Block>,
    weight_slopes: Vec<Block>,
    probes: ProbesScratch,
    sums: Vec<f64>,
    sum_slopes: Vec<f64>,
    tilts: Vec<Vec<Block>>,
}

impl SightingScratch {
    /// For each cohort, the derivative of the sighting terms in the distribution of an animal's centre.
    pub fn tilts(&self) -> &[Vec<Block>] {
        &self.tilts
    }
}

/// The expected numbers of a mark-resight session. Lists by cell are in the order of the mask.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Resighting {
    /// The number of marked animals: known, or estimated as the number identified over `identified`.
    pub marked: f64,
    /// The chance that an animal has a capture history: any animal if there are marking occasions, and else a marked one.
    pub identified: f64,
    /// The expected number of sightings of unmarked animals.
    pub unmarked_sightings: f64,
    /// The expected number in each cell that are never marked.
    pub never_marked: Vec<f64>,
    /// For each occasion, the expected number in each cell that are unmarked. Empty but for sighting occasions.
    pub unmarked: Vec<Vec<f64>>,
    /// The distribution of the centre of an animal with an empty history.
    pub unseen_centres: Vec<f64>,
}

/// The marked animals of a survey without marking occasions.
#[derive(Clone, Copy, Default)]
struct Marked {
    count: f64,
    /// The chance of an empty history.
    missed: f64,
    /// Those never identified are this times `centres × missed`.
    unseen: f64,
}

impl Sightings {
    /// Whether the terms depend on where the identified animals are.
    pub fn needs_centres(&self) -> bool {
        self.unidentified.is_some()
    }

    pub fn is_sighting_only(&self) -> bool {
        matches!(self.marking, Marking::Beforehand { .. })
    }

    fn width(&self) -> usize {
        self.stages.len() + self.phases.len()
    }

    fn marked(&self, Population { inputs, centres, detected, identified, .. }: &Population) -> Marked {
        let tiles = (0..).zip(centres[self.centres].blocks());
        let missed = tiles.map(|(tile, centres)| inputs.vectors.dot(centres, inputs.wide(self.missed, tile))).sum();
        let (count, unseen) = match self.marking {
            Marking::During => (*identified, 0.0),
            Marking::Beforehand { marked: None, .. } => (identified / detected, identified / detected),
            Marking::Beforehand { marked: Some(count), .. } => (count as f64, (count as f64 - identified) / missed),
        };
        Marked { count, missed, unseen }
    }

    /// Sets the expected number of unmarked animals in a tile.
    fn unmarked_in(
        &self,
        population: &Population,
        (marked, missed): (Marked, Option<u32>),
        tile: usize,
        out: &mut Block,
    ) {
        let (inputs, centres) = (population.inputs, &population.centres[self.centres].blocks()[tile]);
        let abundance = inputs.values[population.abundance.index()];
        match (&self.marking, missed) {
            (Marking::Beforehand { population: all, .. }, _) => {
                let terms = [(abundance, &population.centres[*all].blocks()[tile]), (-marked.count, centres)];
                inputs.vectors.combine(out, terms.into_iter());
            }
            (_, missed) => inputs.vectors.set_product(
                out,
                abundance,
                centres,
                inputs.wide(missed.unwrap_or(self.missed), tile as u32),
            ),
        }
    }

    /// Sets the weights, but for the identified animals.
    fn set_weights(&self, population: &Population, marked: Marked, weights: &mut Vec<Block>) {
        let (inputs, centres) = (population.inputs, population.centres[self.centres].blocks());
        weights.resize(centres.len() * self.width(), Block::ZERO);
        for (tile, weights) in weights.chunks_mut(self.width()).enumerate() {
            let (stages, phases) = weights.split_at_mut(self.stages.len());
            stages
                .iter_mut()
                .zip(&self.stages)
                .for_each(|(out, &missed)| self.unmarked_in(population, (marked, missed), tile, out));
            for out in phases {
                inputs.vectors.set_product(out, marked.unseen, &centres[tile], inputs.wide(self.missed, tile as u32));
            }
        }
    }

    /// The terms for the counts, and for the marked animals that were never identified if their number is known.
    pub fn evaluate<'a>(
        &self,
        population: &Population,
        cohorts: impl Iterator<Item = &'a Adjoint>,
        scratch: &mut SightingScratch,
        slopes: Option<&mut Slopes>,
    ) -> Result<f64, Fault> {
        let (inputs, marked) = (population.inputs, self.marked(population));
        self.set_weights(population, marked, &mut scratch.weights);
        for (target, tile, block) in cohorts.filter(|_| self.needs_centres()).flat_map(Adjoint::blocks) {
            let Target::Cohort(cohort) = target else { continue };
            let weights = &mut scratch.weights[tile as usize * self.width() + self.stages.len()..];
            for (weight, _) in weights.iter_mut().zip(&self.phases).filter(|phase| phase.1[cohort as usize]) {
                inputs.vectors.add_scaled(weight, 1.0, block);
            }
        }
        self.probes.integrate(inputs, &scratch.weights, &mut scratch.probes, &mut scratch.sums);
        scratch.sum_slopes.clear();
        scratch.sum_slopes.resize(self.probe_count, 0.0);
        let unidentified = 1.0 - inputs.values[self.identification.index()];
        let mut terms = [(0.0, 0.0); 2];
        for (term, (table, scale)) in terms.iter_mut().zip([(&self.unmarked, 1.0), (&self.unidentified, unidentified)])
        {
            let Some(table) = table else { continue };
            let weight = inputs.values[table.dispersion.index()].recip();
            let (value, by_scale) = table.evaluate(&scratch.sums, (scale, weight), &mut scratch.sum_slopes)?;
            *term = (weight * value, by_scale);
        }
        let mut total = terms[0].0 + terms[1].0;
        if let Marking::Beforehand { marked: Some(_), .. } = self.marking {
            let unseen = marked.count - population.identified;
            total += population.identified * population.detected.ln()
                + if unseen > 0.0 { unseen * marked.missed.ln() } else { 0.0 };
        }
        if let Some(slopes) = slopes {
            slopes.adjoint.add(self.identification, -terms[1].1);
            let weights = (&scratch.weights[..], &mut scratch.weight_slopes);
            self.probes.pull_back(inputs, &scratch.sum_slopes, weights, &mut scratch.probes);
            scratch.probes.tasks.iter().for_each(|task| slopes.absorb(inputs.vectors, task));
            self.pull_back_weights(population, marked, &scratch.weight_slopes, slopes);
            self.set_tilts(inputs, scratch);
        }
        Ok(total)
    }

    fn pull_back_weights(&self, population: &Population, marked: Marked, weight_slopes: &[Block], slopes: &mut Slopes) {
        let (inputs, centres) = (population.inputs, population.centres[self.centres].blocks());
        let (vectors, abundance) = (inputs.vectors, inputs.values[population.abundance.index()]);
        // Adds the derivatives of `Σ factor × slope × centres × wide` over a tile, and returns that in `factor`.
        let through_product = |slopes: &mut Slopes, (factor, slope): (f64, &Block), wide: u32, tile: usize| {
            let mut product = Block::ZERO;
            vectors.set_product(&mut product, 1.0, slope, inputs.wide(wide, tile as u32));
            vectors.add_scaled(&mut slopes.centres[self.centres][tile], factor, &product);
            vectors.add_product(slopes.wide.block(wide, tile as u32), factor, slope, &centres[tile]);
            vectors.dot(&product, &centres[tile])
        };
        let (mut by_abundance, mut by_count, mut by_unseen) = (0.0, 0.0, 0.0);
        for (tile, weights) in weight_slopes.chunks(self.width()).enumerate() {
            let (stages, phases) = weights.split_at(self.stages.len());
            for (slope, missed) in stages.iter().zip(&self.stages) {
                if let Marking::Beforehand { population: all, .. } = self.marking {
                    by_abundance += vectors.dot(slope, &population.centres[all].blocks()[tile]);
                    by_count -= vectors.dot(slope, &centres[tile]);
                    vectors.add_scaled(&mut slopes.centres[all][tile], abundance, slope);
                    vectors.add_scaled(&mut slopes.centres[self.centres][tile], -marked.count, slope);
                } else {
                    by_abundance += through_product(slopes, (abundance, slope), missed.unwrap_or(self.missed), tile);
                }
            }
            by_unseen += phases
                .iter()
                .map(|slope| through_product(slopes, (marked.unseen, slope), self.missed, tile))
                .sum::<f64>();
        }
        slopes.adjoint.add(population.abundance, by_abundance);
        match self.marking {
            Marking::During => {}
            Marking::Beforehand { marked: None, .. } => {
                slopes.detected[population.naive] -= (by_count + by_unseen) * marked.count / population.detected;
            }
            Marking::Beforehand { marked: Some(_), .. } => {
                slopes.detected[population.naive] += population.identified / population.detected;
                let by_missed = marked.unseen * (1.0 - by_unseen / marked.missed);
                (0..centres.len())
                    .for_each(|tile| _ = through_product(slopes, (by_missed, &Block::filled(1.0)), self.missed, tile));
            }
        }
    }

    fn set_tilts(&self, inputs: &Inputs, scratch: &mut SightingScratch) {
        scratch.tilts.resize_with(self.phases.first().map_or(0, Vec::len), Vec::new);
        for (cohort, tilt) in scratch.tilts.iter_mut().enumerate() {
            tilt.resize(scratch.weight_slopes.len() / self.width(), Block::ZERO);
            for (tilt, slopes) in tilt.iter_mut().zip(scratch.weight_slopes.chunks(self.width())) {
                let phases = slopes[self.stages.len()..].iter().zip(&self.phases);
                inputs.vectors.combine(tilt, phases.filter(|phase| phase.1[cohort]).map(|phase| (1.0, phase.0)));
            }
        }
    }

    pub fn expected(&self, population: &Population, scratch: &mut SightingScratch) -> Resighting {
        let (inputs, marked) = (population.inputs, self.marked(population));
        let tiling = &inputs.geometry.space.tiling;
        let by_cell = |set: &dyn Fn(usize, &mut Block)| {
            let mut blocks = vec![Block::ZERO; tiling.tiles()];
            blocks.iter_mut().enumerate().for_each(|(tile, block)| set(tile, block));
            tiling.to_cells(&blocks).collect::<Vec<f64>>()
        };
        let unmarked = |missed| by_cell(&|tile, out| self.unmarked_in(population, (marked, missed), tile, out));
        self.set_weights(population, marked, &mut scratch.weights);
        self.probes.integrate(inputs, &scratch.weights, &mut scratch.probes, &mut scratch.sums);
        let centres = population.centres[self.centres].blocks();
        Resighting {
            marked: marked.count,
            identified: population.detected,
            unmarked_sightings: self.cells.iter().map(|cell| cell.factor * scratch.sums[cell.probe]).sum(),
            never_marked: unmarked(None),
            unmarked: self
                .stage_of_occasion
                .iter()
                .map(|stage| stage.map_or(Vec::new(), |at| unmarked(self.stages[at])))
                .collect(),
            unseen_centres: by_cell(&|tile, out| {
                inputs.vectors.set_product(
                    out,
                    marked.missed.recip(),
                    &centres[tile],
                    inputs.wide(self.missed, tile as u32),
                );
            }),
        }
    }

    pub fn rates(&self, inputs: &Inputs, mut visit: impl FnMut((usize, usize), usize, f64)) {
        let mut cells_of_probe = vec![Vec::new(); self.probe_count];
        self.cells.iter().for_each(|cell| cells_of_probe[cell.probe].push(cell));
        self.probes.for_each(inputs, |probe, tile, block| {
            for cell in &cells_of_probe[probe] {
                let rates = inputs.geometry.space.tiling.cells_of(tile, block);
                rates.for_each(|(place, rate)| visit((cell.occasion, cell.detector), place, cell.factor * rate));
            }
        });
    }
}
