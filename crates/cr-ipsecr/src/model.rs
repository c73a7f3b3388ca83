//! The specification of a model.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use cr_data::{Dataset, Point};
use cr_formula::{Contrasts, Formula, Link};
use cr_sim::{DetectionFunction, Interference, Resident, Stream};

use crate::problem::Problem;
use crate::search::Search;
use crate::{Catch, Error, Fit, Setting, Tuning};

type PopulationFn = dyn Fn(&Setting<'_>, &mut Stream) -> Result<Vec<Point>, Error> + Send + Sync;
type SamplerFn = dyn for<'a> Fn(&Setting<'a>, &[Resident], &mut Stream) -> Result<Catch<'a>, Error> + Send + Sync;
type ProxyFn = dyn Fn(&[Catch<'_>]) -> Vec<f64> + Send + Sync;

/// A closed spatial model with independent sessions, to be fitted by simulation.
///
/// Its parameters are `D`, `lambda0` or `g0`, `sigma`, `NT` if the data have a table of interference, and any extra ones.
/// The first three may depend on `session`, `Session`, session covariates, `x`, `y` and covariates of the mask, and `NT`
/// on the same with the detectors in place of the mask. The simulator, the sampler and the proxies can each be replaced.
#[derive(Clone)]
pub struct Model {
    pub(crate) function: DetectionFunction,
    pub(crate) formulas: Vec<Formula>,
    pub(crate) contrasts: BTreeMap<String, Contrasts>,
    pub(crate) links: BTreeMap<String, Link>,
    pub(crate) fixed: BTreeMap<String, f64>,
    pub(crate) fixed_coefficients: BTreeMap<String, f64>,
    pub(crate) start: BTreeMap<String, f64>,
    pub(crate) start_coefficients: BTreeMap<String, f64>,
    pub(crate) extra: Vec<String>,
    pub(crate) interference: Option<Interference>,
    pub(crate) fixed_number: bool,
    pub(crate) population: Option<Arc<PopulationFn>>,
    pub(crate) sampler: Option<Arc<SamplerFn>>,
    pub(crate) standard_proxies: bool,
    pub(crate) proxies: Vec<(Vec<String>, Arc<ProxyFn>)>,
}

/// How far a fit has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The boxes finished.
    pub boxes: usize,
    /// The simulations made, for boxes and variances together.
    pub simulations: usize,
}

impl fmt::Debug for Model {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = out.debug_struct("Model");
        fields
            .field("function", &self.function)
            .field("formulas", &self.formulas)
            .field("extra", &self.extra)
            .finish_non_exhaustive()
    }
}

impl Model {
    /// Constant parameters, with a detection function that has two: `HHN`, `HEX`, `HN`, `EX` or `UN`.
    pub fn new(function: DetectionFunction) -> Self {
        Self {
            function,
            formulas: Vec::new(),
            contrasts: BTreeMap::new(),
            links: BTreeMap::new(),
            fixed: BTreeMap::new(),
            fixed_coefficients: BTreeMap::new(),
            start: BTreeMap::new(),
            start_coefficients: BTreeMap::new(),
            extra: Vec::new(),
            interference: None,
            fixed_number: false,
            population: None,
            sampler: None,
            standard_proxies: true,
            proxies: Vec::new(),
        }
    }

    /// Adds a parameter's formula, such as `D ~ x`.
    #[must_use]
    pub fn formula(mut self, formula: Formula) -> Self {
        self.formulas.push(formula);
        self
    }

    /// Chooses the contrasts of a factor.
    #[must_use]
    pub fn contrasts(mut self, variable: &str, contrasts: Contrasts) -> Self {
        self.contrasts.insert(variable.to_owned(), contrasts);
        self
    }

    /// Chooses a parameter's link: by default logit for `g0`, and log for the others.
    #[must_use]
    pub fn link(mut self, parameter: &str, link: Link) -> Self {
        self.links.insert(parameter.to_owned(), link);
        self
    }

    /// Holds a parameter at a real value. It then has no coefficient and no proxy.
    #[must_use]
    pub fn fixed(mut self, parameter: &str, value: f64) -> Self {
        self.fixed.insert(parameter.to_owned(), value);
        self
    }

    /// Holds a coefficient at a value on the link scale, and drops its standard proxy.
    #[must_use]
    pub fn fixed_coefficient(mut self, coefficient: &str, value: f64) -> Self {
        self.fixed_coefficients.insert(coefficient.to_owned(), value);
        self
    }

    /// Starts a parameter at a real value.
    #[must_use]
    pub fn start(mut self, parameter: &str, value: f64) -> Self {
        self.start.insert(parameter.to_owned(), value);
        self
    }

    /// Starts a coefficient at a value on the link scale.
    #[must_use]
    pub fn start_coefficient(mut self, coefficient: &str, value: f64) -> Self {
        self.start_coefficients.insert(coefficient.to_owned(), value);
        self
    }

    /// Sets the type of interference: by default exclusive at single and capped detectors, and truncated at the others.
    #[must_use]
    pub fn interference(mut self, interference: Interference) -> Self {
        self.interference = Some(interference);
        self
    }

    /// Whether the variances take the number of animals on the mask as fixed (binomial n), and not as Poisson.
    #[must_use]
    pub fn fixed_number(mut self, fixed: bool) -> Self {
        self.fixed_number = fixed;
        self
    }

    /// Declares a parameter for the caller's own simulator or sampler, which read it with [`Setting::extra`]. It starts at
    /// `start`, unless it is [`fixed`](Self::fixed), and has a log [`link`](Self::link) by default. It needs a proxy.
    #[must_use]
    pub fn extra_parameter(mut self, name: &str, start: f64) -> Self {
        self.extra.push(name.to_owned());
        self.start(name, start)
    }

    /// Replaces the simulator of a session's activity centres. An error counts as a failed simulation.
    #[must_use]
    pub fn population(
        mut self,
        simulate: impl Fn(&Setting<'_>, &mut Stream) -> Result<Vec<Point>, Error> + Send + Sync + 'static,
    ) -> Self {
        self.population = Some(Arc::new(simulate));
        self
    }

    /// Replaces the sampling of a session's animals. It makes its result with [`Setting::catch`] or [`Setting::sample`].
    /// An error counts as a failed simulation.
    #[must_use]
    pub fn sampler(
        mut self,
        sample: impl for<'a> Fn(&Setting<'a>, &[Resident], &mut Stream) -> Result<Catch<'a>, Error> + Send + Sync + 'static,
    ) -> Self {
        self.sampler = Some(Arc::new(sample));
        self
    }

    /// Adds proxies, after the standard ones: `values` gives one for each name, from the catch of each session.
    #[must_use]
    pub fn proxies(
        mut self,
        names: &[&str],
        values: impl Fn(&[Catch<'_>]) -> Vec<f64> + Send + Sync + 'static,
    ) -> Self {
        self.proxies.push((names.iter().map(|&name| name.to_owned()).collect(), Arc::new(values)));
        self
    }

    /// Leaves out the standard proxies, so that only the caller's are used.
    #[must_use]
    pub fn without_standard_proxies(mut self) -> Self {
        self.standard_proxies = false;
        self
    }

    /// Checks the model against the data, and names its free coefficients.
    ///
    /// # Errors
    /// If the data or the model are refused.
    pub fn coefficient_names(&self, data: &Dataset) -> Result<Vec<String>, Error> {
        let tuning = Tuning::default();
        let parameters = Problem::new(self, data, &tuning)?.parameters;
        Ok(parameters.free(&parameters.names))
    }

    /// Makes every check that [`fit`](Self::fit) makes before it simulates.
    ///
    /// # Errors
    /// If the data, the model or the tuning are refused.
    pub fn check(&self, data: &Dataset, tuning: &Tuning) -> Result<(), Error> {
        Search::new(&Problem::new(self, data, tuning)?, 0, &mut |_| ControlFlow::Continue(())).map(drop)
    }

    /// Fits the model on rayon's current pool. The result depends on `seed`, and not on the number of threads.
    ///
    /// # Errors
    /// If the data, the model or the tuning are refused. A search that fails is no error: see [`Fit::converged`].
    pub fn fit(&self, data: &Dataset, tuning: &Tuning, seed: u64) -> Result<Fit, Error> {
        self.fit_with_progress(data, tuning, seed, |_| ControlFlow::Continue(()))
    }

    /// The same, calling `progress` after each batch of simulations.
    ///
    /// # Errors
    /// As for [`fit`](Self::fit), and [`Error::Cancelled`] if `progress` breaks.
    pub fn fit_with_progress(
        &self,
        data: &Dataset,
        tuning: &Tuning,
        seed: u64,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Fit, Error> {
        Search::new(&Problem::new(self, data, tuning)?, seed, &mut progress)?.run()
    }
}
