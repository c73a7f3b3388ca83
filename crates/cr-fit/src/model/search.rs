//! Which searches a fit makes.

use crate::inference::Solution;
use crate::optimise::{self, Starts};
use crate::{Error, FitOptions, Model, StartValues, Warning, WarningKind};

/// The number of starts when the first ends at a suspect estimate.
const SUSPECT_STARTS: usize = 8;

impl Model {
    /// The best maximum from the start that the options give, and from others if that one is in doubt.
    pub(super) fn search(&self, options: &FitOptions) -> Result<Solution, Error> {
        let mut found = self.search_from_start(options)?;
        let is_saved = matches!(options.start, Some(StartValues::Saved(_)));
        // An earlier fit that is degenerate, or has no classes, can lead to a lower maximum than the model's own start.
        if (is_saved || !options.precedents.is_empty()) && self.is_in_doubt(&found) {
            let mut own = FitOptions { precedents: Vec::new(), ..options.clone() };
            own.start.take_if(|_| is_saved);
            match self.search_from_start(&own) {
                Ok(other) if other.loglik > found.loglik.map(|loglik| loglik + optimise::TIE) => found = other,
                Ok(_) | Err(Error::InfeasibleStart) => {}
                Err(error) => return Err(error),
            }
        }
        if let (Some(false), Some((_, parameter))) = (found.converged, self.parameters.walled().next()) {
            let (name, link) = (parameter.name(), parameter.link);
            let message = format!(
                "the {link} link lets `{name}` leave its range, and a search cannot converge on the edge of that; \
                 with the default link it can"
            );
            found.warnings.push(Warning::new(WarningKind::Model, message));
        }
        Ok(found)
    }

    fn search_from_start(&self, options: &FitOptions) -> Result<Solution, Error> {
        let starts = self.parameters.starts(self.start(options)?);
        let first = optimise::maximise(self, &starts, options)?;
        let may_add_starts = options.starts.is_none() && starts.count == 1 && first.converged.is_some();
        if may_add_starts && self.family.is_suspect(&self.parameters.reals(&first.coefficients)?) {
            return optimise::maximise(self, &Starts { count: SUSPECT_STARTS, ..starts }, options);
        }
        Ok(first)
    }

    fn is_in_doubt(&self, found: &Solution) -> bool {
        let is_flat = found.covariance.as_ref().is_some_and(|own| own.rank() < found.coefficients.len());
        found.converged.is_some_and(|converged| !converged || is_flat || self.parameters.classes().are_latent())
    }
}
