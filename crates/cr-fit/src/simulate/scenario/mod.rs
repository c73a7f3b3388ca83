//! Surveys drawn from a description of a population and its sampling.

mod demography;
mod effects;
mod ground;
mod matching;
mod spec;
mod traits;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use cr_data::{Dataset, MaskSpec};
use cr_movement::Law;
use cr_sim::{Arena, Marks, Resident, Stream};

pub(crate) use spec::Spec;

use super::catch::Catch;
use super::curves::Individual;
use super::field::{Field, Plan};
use super::values::Values;
use super::{Analysis, Simulated, Truth};
use crate::inference::Inference;
use crate::predictor::Kinds;
use crate::{Error, FitOptions, Key, ModelSpec};
use demography::Demography;
use effects::Effects;
use ground::Ground;
use traits::Traits;

const VERSION: u32 = 1;
/// The stand-in animals over which the mean of a survival that varies between animals is taken.
const TYPICAL_ANIMALS: usize = 20_000;

pub(crate) struct Scenario {
    spec: Spec,
    folder: PathBuf,
    /// The detectors, schedule and mask.
    design: Arc<Dataset>,
    observation: ModelSpec,
    traits: Traits,
    /// The parameters of every animal, or with individual covariates, of typical ones.
    typical: (Effects, Values),
    demography: Demography,
    field: Field,
    pub analysis: Arc<Analysis>,
}

impl Scenario {
    pub fn new(spec: Spec, folder: &Path) -> Result<Self, Error> {
        if let Some(version) = spec.version.filter(|&version| version != VERSION) {
            return Err(Error::setting("version", format!("is {version}, but this program reads version {VERSION}")));
        }
        let ground = Ground { spec: &spec, folder };
        let (observation, design) = (matching::observation(&spec)?, Arc::new(ground.data()?));
        check_marking(&spec, &design)?;
        let traits = Traits::new(&spec.population.covariates)?;
        let size = if effects::formulas(&spec)?.iter().any(|(name, _)| name == "phi") { TYPICAL_ANIMALS } else { 10 };
        let data = if traits.is_empty() {
            design.clone()
        } else {
            Arc::new(traits.pool(&design, size, &mut Stream::new(0, 0))?)
        };
        let effects = Effects::new(&spec, &observation, &data)?;
        let values = Values::new(&effects.parameters, &effects.reals, &data, 0)?;
        let demography = Demography::new(&spec, &data, &values)?;
        let plan = Plan {
            spec: &observation,
            parameters: &effects.parameters,
            reals: &effects.reals,
            values: &values,
            loss: spec.survey.losses,
        };
        let field = Field::new(&design, 0, &plan)?;
        let (model, options) = match &spec.model {
            Some(model) => (matching::completed(model.clone(), &observation), spec.fit.clone().unwrap_or_default()),
            None => {
                let (model, method) = matching::model(&spec, &observation, &design, &values, demography.edge)?;
                let given = spec.fit.clone().unwrap_or_default();
                (
                    model,
                    FitOptions {
                        method: if given.method == crate::Method::default() { method } else { given.method },
                        ..given
                    },
                )
            }
        };
        model.check()?;
        let is_bare = design.masks().iter().all(|mask| mask.covariates().names().next().is_none());
        let mask_spec = ground.mask_spec().filter(|mask| ground::mask_files(mask).next().is_none() && is_bare);
        let analysis = Arc::new(Analysis { spec: model, options, masks: None, mask_spec });
        Ok(Self {
            folder: folder.to_owned(),
            spec,
            design,
            observation,
            traits,
            typical: (effects, values),
            demography,
            field,
            analysis,
        })
    }

    /// Another model for the same surveys, perhaps with its own options and mask.
    pub fn analysis_of(
        &self,
        model: ModelSpec,
        options: Option<FitOptions>,
        mask: Option<MaskSpec>,
    ) -> Result<Analysis, Error> {
        let spec = matching::completed(model, &self.observation);
        spec.check()?;
        let masks = mask.map(|mask| self.ground().masks(&mask, self.design.survey())).transpose()?;
        Ok(Analysis { spec, options: options.or(self.spec.fit.clone()).unwrap_or_default(), masks, mask_spec: None })
    }

    pub fn files(&self) -> Vec<PathBuf> {
        self.ground().files()
    }

    fn ground(&self) -> Ground<'_> {
        Ground { spec: &self.spec, folder: &self.folder }
    }

    pub fn truth(&self) -> Result<Truth, Error> {
        let ((Effects { parameters, coefficients, .. }, values), mut truth) = (&self.typical, Truth::default());
        let at = Inference::new(parameters, coefficients, None)?;
        for (id, parameter) in parameters.iter() {
            let (names, factors) = (parameter.design.formula().names(), parameter.design.factors());
            // A fit reports such a parameter at the mean of the animals that it caught.
            let has_rows =
                !parameter.declaration.drops_intercept && !names.iter().any(|name| self.traits.is_numeric(name));
            let rows = has_rows.then(|| at.real(id));
            let is_demographic = matches!(parameter.name(), "D" | "lambda" | "f");
            let is_first_only = is_demographic && self.spec.is_open();
            truth.add_parameter(parameters, id, coefficients, rows.as_ref().filter(|_| !is_first_only));
            if let Some(rows) = rows.as_ref().filter(|_| is_first_only && parameter.uses(Kinds::CELL)) {
                truth.add_multiple(rows, "superD", self.demography.turnover_factor());
            }
            let has_means = parameter.uses(Kinds::ANIMAL | Kinds::DETECTOR | Kinds::CELL | Kinds::OCCASION)
                && names.iter().any(|name| !factors.iter().any(|(label, _)| label == name));
            rows.iter().filter(|_| !has_means && !is_demographic).for_each(|rows| truth.add_table(rows));
        }
        self.demography.describe(&self.design, values, &mut truth);
        // A fit has no radius of a uniform kernel, and calls the ring of an open model z.
        if self.spec.kernel().law() == Law::Uniform {
            truth.remove("move.a");
            truth.rename("move.b", "move.a");
        }
        if self.spec.is_open() {
            truth.rename("w", "z");
        }
        let share = |(covariate, level, share): (&String, &String, f64)| {
            (vec![(covariate.clone(), Key::Text(level.clone()))], share)
        };
        if self.traits.levels().count() == 2 {
            truth.add_rows("pmix", self.traits.levels().map(share));
        }
        Ok(truth)
    }

    pub fn simulate(&self, stream: &mut Stream) -> Result<Simulated, Error> {
        // Covariates are drawn before the population, for many more animals than it is likely to have.
        let size = (1.5 * self.demography.expected()) as usize + 200;
        let own = (!self.traits.is_empty()).then(|| self.individuals(size, stream)).transpose()?;
        let (data, values) = own.as_ref().map_or((&self.design, &self.typical.1), |(data, values)| (data, values));
        let like = |id: usize| own.is_some().then_some(id % size);
        let population = self.demography.simulate(values, &like, stream)?;
        let individuals = (0..population.size()).map(|id| Individual { like: like(id), class: 0 }).collect();
        let mut catch =
            Catch { individuals, alive: population.sessions().map(<[_]>::to_vec).collect(), ..Catch::default() };
        for (session, alive) in population.sessions().enumerate() {
            self.field.observe(session, alive, values, &mut catch, stream)?;
            self.sight(session, alive, values, &mut catch, stream)?;
            let Some(telemetry) = &self.spec.telemetry else { continue };
            let chosen: Vec<bool> = stream.subset(alive.len(), telemetry.collars).collect();
            for (&animal, _) in alive.iter().zip(chosen).filter(|(_, is_collared)| *is_collared) {
                self.field.track((session, telemetry.fixes), animal, values, &mut catch, stream)?;
            }
        }
        let builder = Dataset::clone(data).into_builder().survey(catch.survey(data.survey(), None)?);
        Ok(Simulated::new(catch.tables(data, None, builder)?.build()?, self.analysis.clone(), vec![catch]))
    }

    fn individuals(&self, size: usize, stream: &mut Stream) -> Result<(Arc<Dataset>, Values), Error> {
        let data = Arc::new(self.traits.pool(&self.design, size, stream)?);
        let effects = Effects::new(&self.spec, &self.observation, &data)?;
        let values = Values::new(&effects.parameters, &effects.reals, &data, 0)?;
        Ok((data, values))
    }

    fn sight(
        &self,
        session: usize,
        alive: &[Resident],
        values: &Values,
        catch: &mut Catch,
        stream: &mut Stream,
    ) -> Result<(), Error> {
        let Some(marking) = &self.spec.sightings else { return Ok(()) };
        let marks = marking.marked.map_or(Marks::Chance(marking.mark_chance.unwrap_or(0.5)), Marks::Number);
        let Some(mut design) = self.field.resight(session, values, marks) else { return Ok(()) };
        if let Some((buffer, detectors)) =
            marking.marking_buffer.zip(self.design.survey().sessions()[session].detectors())
        {
            design = design.with_marking_region(Arena::around(detectors.points(), buffer)?);
        }
        self.field.identify(&design, session, alive, catch, stream)
    }
}

fn check_marking(spec: &Spec, design: &Dataset) -> Result<(), Error> {
    if spec.telemetry.as_ref().is_some_and(|telemetry| telemetry.collars == 0 || telemetry.fixes == 0) {
        return Err(Error::setting("telemetry", "needs `collars` and `fixes`, each 1 or more"));
    }
    let Some(marking) = &spec.sightings else { return Ok(()) };
    let occasions = design.survey().sessions().iter().map(|session| session.occasions()).min().unwrap_or(0);
    if marking.marking_occasions.iter().any(|occasion| !(1..=occasions).contains(occasion)) {
        return Err(Error::setting("marking_occasions", format!("must be from 1 to {occasions}")));
    }
    let beforehand = [
        marking.marked.is_some(),
        marking.mark_chance.is_some(),
        marking.marking_buffer.is_some(),
        marking.known.is_some(),
    ];
    if beforehand[0] && beforehand[1] || beforehand.contains(&true) && !marking.marking_occasions.is_empty() {
        return Err(Error::setting("sightings", "takes just one of `marking_occasions`, `marked` and `mark_chance`"));
    }
    Ok(())
}
