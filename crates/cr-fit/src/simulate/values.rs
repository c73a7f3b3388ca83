//! The value of every parameter for any animal that a simulation may meet.

use cr_data::Dataset;

use crate::Error;
use crate::predictor::{Axes, Grid, Kinds, ParameterId, Parameters, Reals, Responses, Sessions, Site};

/// The most values of one parameter that are kept for a session.
const MOST_VALUES: usize = 100_000_000;
/// The sites that go through a formula at a time.
const BATCH: usize = 1 << 16;

const ANYWHERE: [Responses; 4] = [Responses::EVER, Responses::RECENT, Responses::IN_SESSION, Responses::PREVIOUS];

/// The parameters of one stratum, by name.
#[derive(Debug)]
pub(super) struct Values(Vec<(String, Lookup)>);

/// One parameter at every combination of the things that it depends on.
#[derive(Debug)]
pub(super) struct Lookup {
    pub axes: Axes,
    responses: Vec<Responses>,
    /// Empty for a session that the parameter lacks.
    sessions: Vec<Block>,
}

/// An array whose axes are, from the slowest: animal, class, cell, naive, responses, occasion and detector.
#[derive(Debug, Default)]
struct Block {
    sizes: [usize; 7],
    values: Vec<f64>,
    /// The least and greatest value for each animal, class and cell.
    ranges: Vec<[f64; 2]>,
}

impl Values {
    pub fn new(parameters: &Parameters, reals: &Reals, data: &Dataset, stratum: usize) -> Result<Self, Error> {
        let source = Source { parameters, reals, data, stratum };
        let lookups = parameters.iter().map(|(id, parameter)| Ok((parameter.name().to_owned(), source.lookup(id)?)));
        lookups.collect::<Result<_, Error>>().map(Self)
    }

    pub fn get(&self, name: &str) -> Option<&Lookup> {
        self.0.iter().find(|(known, _)| known == name).map(|(_, lookup)| lookup)
    }

    pub fn needed(&self, name: &str) -> Result<&Lookup, Error> {
        self.get(name).ok_or_else(|| Error::unsuitable(format!("a simulation needs the parameter `{name}`")))
    }

    /// A parameter's value at a site, or `default` if there is no such parameter.
    pub fn or(&self, name: &str, site: &Site, default: f64) -> f64 {
        self.get(name).map_or(default, |lookup| lookup.at(site))
    }
}

impl Lookup {
    /// The value at a site, which is 0 in a session that the parameter lacks.
    #[inline]
    pub fn at(&self, site: &Site) -> f64 {
        let block = &self.sessions[site.session];
        let responses =
            self.responses.iter().rev().fold(0, |bits, &flag| 2 * bits + usize::from(site.responses.intersects(flag)));
        let inner = [usize::from(site.naive), responses, site.occasion, site.detector.unwrap_or(0)];
        block.values.get(position(block.individual(site), &block.sizes[3..], &inner)).copied().unwrap_or(0.0)
    }

    /// The least and greatest value that the site's animal can meet in its session.
    pub fn range(&self, site: &Site) -> [f64; 2] {
        let block = &self.sessions[site.session];
        block.ranges.get(block.individual(site)).copied().unwrap_or_default()
    }

    /// The value at a site, averaged over the cells if it varies between them.
    pub fn mean(&self, site: &Site) -> f64 {
        let cells = self.sessions[site.session].sizes[2].max(1);
        (0..cells).map(|cell| self.at(&Site { cell: Some(cell), ..*site })).sum::<f64>() / cells as f64
    }

    /// The value in each of `cells` cells in a session.
    pub fn surface(&self, session: usize, cells: usize) -> Vec<f64> {
        (0..cells).map(|cell| self.at(&Site { cell: Some(cell), ..Site::in_session(session) })).collect()
    }
}

impl Block {
    #[inline]
    fn individual(&self, site: &Site) -> usize {
        position(0, &self.sizes[..3], &[site.animal.unwrap_or(0), site.class, site.cell.unwrap_or(0)])
    }
}

/// An index along an axis of size 1 is ignored.
#[inline]
fn position(outer: usize, sizes: &[usize], indices: &[usize]) -> usize {
    sizes
        .iter()
        .zip(indices)
        .fold(outer, |position, (&size, &index)| if size > 1 { position * size + index } else { position })
}

struct Source<'a> {
    parameters: &'a Parameters,
    reals: &'a Reals,
    data: &'a Dataset,
    stratum: usize,
}

impl Source<'_> {
    fn lookup(&self, id: ParameterId) -> Result<Lookup, Error> {
        let (axes, sessions) = (self.parameters[id].axes, self.data.strata()[self.stratum].survey().sessions().len());
        let flags = ANYWHERE.into_iter().chain(ANYWHERE.map(Responses::at_detector));
        let responses: Vec<_> = flags.filter(|&flag| axes.responses.intersects(flag)).collect();
        let own = self.parameters[id].declaration.sessions.range(sessions);
        let block =
            |session| if own.contains(&session) { self.block(id, session, &responses) } else { Ok(Block::default()) };
        Ok(Lookup { axes, sessions: (0..sessions).map(block).collect::<Result<_, _>>()?, responses })
    }

    fn block(&self, id: ParameterId, session: usize, responses: &[Responses]) -> Result<Block, Error> {
        let (parameter, survey) = (&self.parameters[id], self.data.strata()[self.stratum].survey());
        let (axes, declaration, own) = (parameter.axes, &parameter.declaration, &survey.sessions()[session]);
        let grid = if declaration.grid == Grid::Cost { self.data.cost_grid(session) } else { self.data.mask(session) };
        let sizes = [
            (axes.animal, survey.animals().len()),
            (axes.class, self.parameters.classes().count()),
            (axes.cell, grid.map_or(1, |grid| grid.len())),
            (axes.naive, 2),
            (true, 1 << responses.len()),
            (axes.occasion && declaration.by_occasion, own.occasions()),
            (axes.detector, own.detectors().map_or(1, |detectors| detectors.len())),
        ]
        .map(|(varies, size)| if varies { size.max(1) } else { 1 });
        let total = sizes
            .iter()
            .try_fold(1, |total: usize, &size| total.checked_mul(size))
            .filter(|&total| total <= MOST_VALUES);
        let total = total.ok_or_else(|| {
            Error::unsuitable(format!(
                "`{}` takes over {MOST_VALUES} values in a session, too many to simulate",
                parameter.name()
            ))
        })?;
        // An animal has no age class until the parameter first acts on it.
        let delay = usize::from(declaration.sessions == Sessions::AllButFirst);
        let has_begun = |&animal: &usize| {
            !parameter.uses(Kinds::AGE)
                || survey.animals().get(animal).is_some_and(|own| own.first_session() + delay <= session)
        };
        let site = |mut position: usize| {
            let mut indices = [0; 7];
            for (index, size) in indices.iter_mut().zip(sizes).rev() {
                (*index, position) = (position % size, position / size);
            }
            let [animal, class, cell, naive, bits, occasion, detector] = indices;
            let learned = responses.iter().enumerate().filter(|(bit, _)| bits >> bit & 1 == 1);
            Site {
                stratum: self.stratum,
                animal: Some(animal).filter(|animal| *animal < survey.animals().len()).filter(has_begun),
                session,
                occasion,
                detector: Some(detector),
                cell: Some(cell),
                class,
                responses: learned.fold(Responses::NONE, |all, (_, &flag)| all | flag),
                naive: naive == 1,
            }
        };
        let mut values = Vec::with_capacity(total);
        for first in (0..total).step_by(BATCH) {
            let sites: Vec<Site> = (first..total.min(first + BATCH)).map(site).collect();
            values.extend(self.parameters.at_sites(id, &sites)?.values(self.reals));
        }
        let added = declaration.added.get(self.stratum).copied().unwrap_or(0.0);
        values.iter_mut().for_each(|value| *value += added);
        let range = |own: &[f64]| {
            own.iter().fold([f64::MAX, f64::MIN], |[low, high], &value| [low.min(value), high.max(value)])
        };
        Ok(Block { ranges: values.chunks(sizes[3..].iter().product()).map(range).collect(), sizes, values })
    }
}
