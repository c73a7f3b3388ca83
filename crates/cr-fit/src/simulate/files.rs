//! A simulated survey as the files of a job.

use std::fmt::Write;

use cr_data::write::{Export, Layout};

use super::Simulated;
use crate::{Error, Job, Method, Overdispersion};

impl Simulated {
    /// The name and text of each file of the survey: `job.toml`, the data that it reads, and `population.csv`, which has
    /// every animal that was alive in each session, with its true centre.
    ///
    /// # Errors
    /// If the model cannot be written as a job.
    pub fn files(&self) -> Result<Vec<(String, String)>, Error> {
        let Export { mut files, data, mask, region, cost_grids, telemetry_grids, unmarked, unidentified, .. } =
            Export::new(&self.data, Layout::Long)?;
        let (mut job, mut spec) = (Job::new(data), self.spec(&self.analysis));
        if let Some(written) = mask.as_ref().filter(|_| self.analysis.mask_spec.is_some()) {
            files.retain(|(name, _)| !written.file.iter().any(|file| file.as_os_str() == name.as_str()));
        }
        (job.mask, job.derived.region) = (self.analysis.mask_spec.clone().or(mask), region);
        if let Some(cost) = &mut spec.cost {
            cost.grid = cost_grids.into();
        }
        if let Some(telemetry) = &mut spec.telemetry {
            telemetry.grid = telemetry_grids.into();
        }
        if let Some(sightings) = &mut spec.sightings {
            (sightings.unmarked, sightings.unidentified) = (unmarked, unidentified);
        }
        job.fit = self.options(&self.analysis);
        let simulates =
            spec.sightings.as_ref().is_some_and(|sightings| sightings.chat == Some(Overdispersion::Simulate));
        job.fit.seed = job.fit.seed.filter(|_| simulates || job.fit.method == Method::InversePrediction);
        job.model = Some(spec);
        files.insert(0, ("job.toml".to_owned(), job.to_toml()?));
        files.push(("population.csv".to_owned(), self.roster()));
        Ok(files)
    }

    /// Strata and sessions are given by position.
    fn roster(&self) -> String {
        let (is_stratified, is_spatial) = (self.data.is_stratified(), self.data.survey().is_spatial());
        let mut text = format!(
            "{}session,id{}\n",
            if is_stratified { "stratum," } else { "" },
            if is_spatial { ",x,y" } else { "" }
        );
        for stratum in 0..self.data.strata().len() {
            let start = if is_stratified { format!("{},", stratum + 1) } else { String::new() };
            for (session, alive) in (1..).zip(self.population(stratum)) {
                for animal in alive {
                    let place = if is_spatial {
                        format!(",{:.2},{:.2}", animal.centre.x, animal.centre.y)
                    } else {
                        String::new()
                    };
                    _ = writeln!(text, "{start}{session},{}{place}", animal.id + 1);
                }
            }
        }
        text
    }
}
