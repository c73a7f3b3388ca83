//! The parts of a life that animals share, over the whole mask: what precedes the first detection and follows the last.
//!
//! Each is a tree with a level for each session. The stages of one level are independent, and are taken in parallel.

use rayon::prelude::*;

use super::{Link, LinkScratch, Links};
use crate::{
    Block, Patch,
    field::{Adjoint, Inputs, Slot, WideSlopes},
    likelihood::Surface,
    pool::Pool,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Stage {
    pub level: u32,
    pub index: u32,
}

/// The chance of being present in each cell and not yet detected: `entry × centres + s Tᵀ(earlier × missed)`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Prior {
    pub entry: Slot,
    pub centres: u32,
    /// Whether it depends on no value, and so needs no derivative.
    pub is_constant: bool,
    /// The stage of the level before, the wide node of the chance of being missed then, and the link from there.
    pub survivors: Option<(u32, u32, Link)>,
}

/// The chance of never being detected again: the link applied to `missed × later`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Sequel {
    pub link: Link,
    /// The wide node of the chance of being missed in the next session.
    pub missed: u32,
    /// The stage of the level before, which is the next session's.
    pub later: Option<u32>,
}

/// What the stages read.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub inputs: &'a Inputs<'a>,
    pub links: Links<'a>,
    pub scratch: &'a Pool<LinkScratch>,
}

impl Setting<'_> {
    fn whole<'b>(&'b self, blocks: &'b [Block]) -> Patch<'b> {
        Patch { tiles: self.inputs.geometry.space.tiling.all(), blocks }
    }

    /// `out = missed × field`, where no field stands for 1.
    fn missed_times(&self, missed: u32, field: Option<&[Block]>, out: &mut Vec<Block>) {
        let tiles = self.inputs.geometry.space.tiling.tiles();
        out.resize(tiles, Block::ZERO);
        for (tile, out) in out.iter_mut().enumerate() {
            match (self.inputs.wide(missed, tile as u32), field) {
                (missed, Some(field)) => self.inputs.vectors.set_product(out, 1.0, missed, &field[tile]),
                (missed, None) => *out = *missed,
            }
        }
    }
}

#[derive(Default)]
struct Value {
    field: Vec<Block>,
    /// `missed` times the field of the level before.
    product: Vec<Block>,
    /// The sum of the absolute values of a prior.
    mass: f64,
}

#[derive(Default)]
pub(crate) struct Stages(Vec<Vec<Value>>);

fn fit<T: Default, N>(levels: &mut Vec<Vec<T>>, nodes: &[Vec<N>]) {
    levels.resize_with(levels.len().max(nodes.len()), Vec::new);
    for (level, nodes) in levels.iter_mut().zip(nodes) {
        level.resize_with(level.len().max(nodes.len()), T::default);
    }
}

impl Stages {
    #[inline]
    pub fn field(&self, stage: Stage) -> &[Block] {
        &self.0[stage.level as usize][stage.index as usize].field
    }

    pub fn mass(&self, stage: Stage) -> f64 {
        self.0[stage.level as usize][stage.index as usize].mass
    }

    fn evaluate<N: Sync>(&mut self, nodes: &[Vec<N>], set: impl Fn(&N, &[Value], &mut Value) + Sync) {
        fit(&mut self.0, nodes);
        for (level, nodes) in nodes.iter().enumerate() {
            let (before, rest) = self.0.split_at_mut(level);
            let before = before.last().map_or(&[][..], Vec::as_slice);
            rest[0].par_iter_mut().zip(nodes).for_each(|(value, node)| set(node, before, value));
        }
    }

    pub fn evaluate_priors(&mut self, setting: Setting, priors: &[Vec<Prior>], centres: &[Surface]) {
        let (vectors, tiles) = (setting.inputs.vectors, setting.inputs.geometry.space.tiling.all());
        self.evaluate(priors, |prior, before, Value { field, product, mass }| {
            let (entry, centres) =
                (setting.inputs.values[prior.entry.index()], centres[prior.centres as usize].blocks());
            field.resize(tiles.len(), Block::ZERO);
            if let Some((earlier, missed, link)) = prior.survivors {
                setting.missed_times(missed, Some(&before[earlier as usize].field), product);
                setting.scratch.with(|scratch| {
                    setting.links.spread(link, setting.whole(product), tiles, field, &mut scratch.kernel)
                });
                for (field, centres) in field.iter_mut().zip(centres) {
                    vectors.rescale(field, setting.links.survival(link), 0.0);
                    vectors.add_scaled(field, entry, centres);
                }
            } else {
                field.iter_mut().zip(centres).for_each(|(field, centres)| vectors.set_scaled(field, entry, centres));
            }
            *mass = vectors.absolute_sum(field);
        });
    }

    pub fn evaluate_sequels(&mut self, setting: Setting, sequels: &[Vec<Sequel>]) {
        let tiles = setting.inputs.geometry.space.tiling.all();
        self.evaluate(sequels, |sequel, before, Value { field, product, .. }| {
            setting.missed_times(sequel.missed, sequel.later.map(|later| &before[later as usize].field[..]), product);
            setting
                .scratch
                .with(|scratch| setting.links.back(sequel.link, setting.whole(product), tiles, field, scratch));
        });
    }
}

#[derive(Default)]
struct Slope {
    field: Vec<Block>,
    product: Vec<Block>,
    arrived: Vec<Block>,
    adjoint: Adjoint,
}

/// The derivatives in [`Stages`].
#[derive(Default)]
pub(crate) struct StageSlopes(Vec<Vec<Slope>>);

impl StageSlopes {
    pub fn reset<N>(&mut self, nodes: &[Vec<N>], tiles: usize) {
        fit(&mut self.0, nodes);
        for slope in self.0.iter_mut().zip(nodes).flat_map(|(level, nodes)| &mut level[..nodes.len()]) {
            slope.field.clear();
            slope.field.resize(tiles, Block::ZERO);
        }
    }

    #[inline]
    pub fn field(&mut self, stage: Stage) -> &mut [Block] {
        &mut self.0[stage.level as usize][stage.index as usize].field
    }

    /// Takes the levels from the last to the first. `reverse` gives the derivative in a stage's product, and `factors` its
    /// wide node and its stage of the level before.
    fn reverse<N: Sync>(
        &mut self,
        (setting, nodes, values): (Setting, &[Vec<N>], &Stages),
        reverse: impl Fn(&N, &Value, &mut Slope, &mut LinkScratch) + Sync,
        factors: impl Fn(&N) -> Option<(u32, Option<u32>)> + Sync,
    ) {
        for (level, nodes) in nodes.iter().enumerate().rev() {
            let (before, rest) = self.0.split_at_mut(level);
            rest[0].par_iter_mut().zip(&values.0[level]).zip(nodes).for_each(|((slope, value), node)| {
                slope.adjoint.reset(setting.inputs);
                setting.scratch.with(|scratch| reverse(node, value, slope, scratch));
            });
            for (slope, node) in rest[0].iter().zip(nodes) {
                let Some((missed, Some(index))) = factors(node) else { continue };
                for (tile, (sum, product)) in
                    (0..).zip(before[level - 1][index as usize].field.iter_mut().zip(&slope.product))
                {
                    setting.inputs.vectors.add_product(sum, 1.0, product, setting.inputs.wide(missed, tile));
                }
            }
        }
    }

    /// Hands on what [`reverse`](Self::reverse) found.
    fn hand_on<N>(
        &self,
        (setting, nodes, values): (Setting, &[Vec<N>], &Stages),
        factors: impl Fn(&N) -> Option<(u32, Option<u32>)>,
        wide: &mut WideSlopes,
        adjoint: &mut Adjoint,
    ) {
        let vectors = setting.inputs.vectors;
        for (level, nodes) in nodes.iter().enumerate() {
            for (slope, node) in self.0[level].iter().zip(nodes) {
                adjoint.absorb(vectors, &slope.adjoint);
                let Some((missed, before)) = factors(node) else { continue };
                for (tile, product) in slope.product.iter().enumerate() {
                    let sum = wide.block(missed, tile as u32);
                    match before {
                        Some(index) => {
                            vectors.add_product(sum, 1.0, product, &values.0[level - 1][index as usize].field[tile])
                        }
                        None => vectors.add_scaled(sum, 1.0, product),
                    }
                }
            }
        }
    }

    pub fn reverse_priors(&mut self, setting: Setting, priors: &[Vec<Prior>], values: &Stages) {
        let (vectors, links, tiles) =
            (setting.inputs.vectors, setting.links, setting.inputs.geometry.space.tiling.all());
        let reverse = |prior: &Prior, value: &Value, slope: &mut Slope, scratch: &mut LinkScratch| {
            let Some((_, _, link)) = prior.survivors else { return };
            let (step, survival) = (Link { survival: None, ..link }, links.survival(link));
            let Slope { field, product, arrived, adjoint } = slope;
            // Σ field × s Tᵀ product is also Σ product × T(s field), which is a step backwards.
            links.back(step, setting.whole(field), tiles, product, scratch);
            if let Some(slot) = link.survival {
                adjoint.add(slot, product.iter().zip(&value.product).map(|(a, b)| vectors.dot(a, b)).sum());
            }
            if link.mover.is_some() {
                let mut mass = std::mem::take(&mut scratch.mass);
                mass.resize(tiles.len(), Block::ZERO);
                mass.iter_mut()
                    .zip(&value.product)
                    .for_each(|(mass, product)| vectors.set_scaled(mass, survival, product));
                if links.has_settlement(step) {
                    links.spread(step, setting.whole(&mass), tiles, arrived, &mut scratch.kernel);
                }
                let (slope, later) = ((setting.whole(&mass), &product[..]), (setting.whole(field), &arrived[..]));
                links.pull_back_parameters(step, slope, later, scratch, adjoint);
                scratch.mass = mass;
            }
            product.iter_mut().for_each(|block| vectors.rescale(block, survival, 0.0));
        };
        self.reverse((setting, priors, values), reverse, Prior::factors);
    }

    pub fn reverse_sequels(&mut self, setting: Setting, sequels: &[Vec<Sequel>], values: &Stages) {
        let reverse = |sequel: &Sequel, value: &Value, slope: &mut Slope, scratch: &mut LinkScratch| {
            let later = (setting.whole(&value.product), &mut slope.product);
            setting.links.pull_back(
                sequel.link,
                (setting.whole(&slope.field), &value.field),
                later,
                scratch,
                &mut slope.adjoint,
            );
        };
        self.reverse((setting, sequels, values), reverse, Sequel::factors);
    }

    pub fn hand_on_priors(
        &self,
        (setting, priors, values): (Setting, &[Vec<Prior>], &Stages),
        (centres, centre_slopes): (&[Surface], &mut [Vec<Block>]),
        wide: &mut WideSlopes,
        adjoint: &mut Adjoint,
    ) {
        self.hand_on((setting, priors, values), Prior::factors, wide, adjoint);
        let vectors = setting.inputs.vectors;
        let stages = self.0.iter().zip(priors).flat_map(|(slopes, priors)| slopes.iter().zip(priors));
        for (slope, prior) in stages.filter(|stage| !stage.1.is_constant) {
            let (entry, index) = (setting.inputs.values[prior.entry.index()], prior.centres as usize);
            for ((slope, centres), sum) in
                slope.field.iter().zip(centres[index].blocks()).zip(&mut centre_slopes[index])
            {
                adjoint.add(prior.entry, vectors.dot(slope, centres));
                vectors.add_scaled(sum, entry, slope);
            }
        }
    }

    pub fn hand_on_sequels(
        &self,
        sequels: (Setting, &[Vec<Sequel>], &Stages),
        wide: &mut WideSlopes,
        adjoint: &mut Adjoint,
    ) {
        self.hand_on(sequels, Sequel::factors, wide, adjoint);
    }
}

impl Prior {
    fn factors(&self) -> Option<(u32, Option<u32>)> {
        self.survivors.map(|(earlier, missed, _)| (missed, Some(earlier)))
    }
}

impl Sequel {
    fn factors(&self) -> Option<(u32, Option<u32>)> {
        Some((self.missed, self.later))
    }
}
