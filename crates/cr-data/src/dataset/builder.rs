//! Putting a dataset together and checking it.

use std::path::PathBuf;
use std::sync::Arc;

use serde::Deserialize;

use super::{Dataset, Stratum, of_session};
use crate::covariates::{Column, Covariates, share_levels};
use crate::error::{Cause, Error, Problem, check_length};
use crate::observations::{Counts, Sightings, Telemetry};
use crate::space::Mask;
use crate::survey::{Identity, Survey, share_detector_levels};

/// The parts of a [`Dataset`], not yet checked. Each list of masks or grids has one for all sessions or one for each.
#[derive(Clone, Debug, Default, Deserialize)]
#[must_use]
pub struct DatasetBuilder {
    pub(super) strata: Vec<Stratum>,
    pub(super) stratum_covariates: Covariates,
    pub(super) masks: Vec<Arc<Mask>>,
    pub(super) region: Option<Arc<Mask>>,
    pub(super) cost_grids: Vec<Arc<Mask>>,
    pub(super) telemetry: Vec<Telemetry>,
    pub(super) telemetry_grids: Vec<Arc<Mask>>,
    pub(super) sightings: Vec<Sightings>,
    pub(super) nontarget: Vec<Vec<bool>>,
    pub(crate) warnings: Vec<Problem>,
    #[serde(skip)]
    pub(crate) files: Vec<PathBuf>,
}

impl TryFrom<DatasetBuilder> for Dataset {
    type Error = Error;

    fn try_from(builder: DatasetBuilder) -> Result<Self, Error> {
        builder.build()
    }
}

fn shared(grids: impl IntoIterator<Item = impl Into<Arc<Mask>>>) -> Vec<Arc<Mask>> {
    grids.into_iter().map(Into::into).collect()
}

impl DatasetBuilder {
    /// Replaces the strata by one survey.
    pub fn survey(self, survey: Survey) -> Self {
        self.strata(vec![Stratum::new("", survey)])
    }

    /// Replaces the strata.
    pub fn strata(self, strata: Vec<Stratum>) -> Self {
        Self { strata, ..self }
    }

    /// Sets the covariates with a row for each stratum.
    pub fn stratum_covariates(self, stratum_covariates: Covariates) -> Self {
        Self { stratum_covariates, ..self }
    }

    /// Sets one mask for all sessions.
    pub fn mask(self, mask: impl Into<Arc<Mask>>) -> Self {
        self.masks([mask])
    }

    /// Sets the masks. Only independent sessions may have one each.
    pub fn masks(self, masks: impl IntoIterator<Item = impl Into<Arc<Mask>>>) -> Self {
        Self { masks: shared(masks), ..self }
    }

    /// Sets the region over which abundance is summed.
    pub fn region(self, region: impl Into<Arc<Mask>>) -> Self {
        Self { region: Some(region.into()), ..self }
    }

    /// Sets the grids for least-cost distance.
    pub fn cost_grids(self, grids: impl IntoIterator<Item = impl Into<Arc<Mask>>>) -> Self {
        Self { cost_grids: shared(grids), ..self }
    }

    /// Sets the collared animals of each session.
    pub fn telemetry(self, telemetry: Vec<Telemetry>) -> Self {
        Self { telemetry, ..self }
    }

    /// Sets the grids to which fixes go.
    pub fn telemetry_grids(self, grids: impl IntoIterator<Item = impl Into<Arc<Mask>>>) -> Self {
        Self { telemetry_grids: shared(grids), ..self }
    }

    /// Sets the mark-resight tables of each session.
    pub fn sightings(self, sightings: Vec<Sightings>) -> Self {
        Self { sightings, ..self }
    }

    /// Sets the non-target table of each session, indexed by occasion * K + detector.
    pub fn nontarget(self, nontarget: Vec<Vec<bool>>) -> Self {
        Self { nontarget, ..self }
    }

    /// Drops the warnings that came from reading files.
    pub fn without_warnings(self) -> Self {
        Self { warnings: Vec::new(), ..self }
    }

    /// Checks the parts against each other, and gives factors their shared levels.
    ///
    /// # Errors
    /// If there is no stratum, two have one name, or a list or table does not match the sessions and their detectors.
    pub fn build(mut self) -> Result<Dataset, Error> {
        self.check()?;
        self.share_levels();
        self.lend_grid_covariates()?;
        Ok(Dataset {
            stratum_covariates: self.stratum_covariates.fitted_to(self.strata.len(), "stratum")?,
            strata: self.strata,
            masks: self.masks,
            region: self.region,
            cost_grids: self.cost_grids,
            telemetry: self.telemetry,
            telemetry_grids: self.telemetry_grids,
            sightings: self.sightings,
            nontarget: self.nontarget,
            warnings: self.warnings,
            files: self.files,
        })
    }

    fn check(&self) -> Result<(), Error> {
        let survey = &self.strata.first().ok_or_else(|| Cause::setting("strata", "is empty"))?.survey;
        let mut names = rustc_hash::FxHashSet::default();
        if let Some(stratum) = self.strata.iter().find(|stratum| !names.insert(&stratum.name)) {
            return Err(Cause::duplicate("stratum", &stratum.name).into());
        }
        if survey.identity() == Identity::AcrossSessions && self.masks.len() > 1 {
            return Err(Cause::setting("mask", "must be one mask for all sessions in an open model").into());
        }
        let sessions = survey.sessions();
        let grids =
            [("masks", &self.masks), ("cost grids", &self.cost_grids), ("telemetry grids", &self.telemetry_grids)];
        for (what, grids) in grids.into_iter().filter(|(_, grids)| grids.len() > 1) {
            check_length(what, grids.len(), sessions.len(), "one for each session, or one for all")?;
        }
        let tables = [
            ("telemetry", self.telemetry.len()),
            ("sightings", self.sightings.len()),
            ("nontarget", self.nontarget.len()),
        ];
        for (what, given) in tables.into_iter().filter(|&(_, given)| given > 0) {
            check_length(&format!("tables of `{what}`"), given, sessions.len(), "one for each session")?;
        }
        for (tables, session) in self.sightings.iter().zip(sessions) {
            tables.unmarked().map_or(Ok(()), |counts| counts.check("unmarked", session))?;
            tables.unidentified().map_or(Ok(()), |counts| counts.check("unidentified", session))?;
        }
        for (table, session) in self.nontarget.iter().zip(sessions) {
            Counts::ByCell(table.iter().copied().map(u32::from).collect()).check("nontarget", session)?;
        }
        Ok(())
    }

    fn share_levels(&mut self) {
        let collared = self.telemetry.iter_mut().flat_map(|session| session.covariates.columns_mut());
        share_levels(self.strata.iter_mut().flat_map(|s| s.survey.covariates.columns_mut()).chain(collared));
        if self.strata.len() > 1 {
            let strata = &mut self.strata;
            share_levels(strata.iter_mut().flat_map(|s| s.survey.session_covariates.columns_mut()));
            share_levels(strata.iter_mut().flat_map(|s| s.survey.occasion_covariates.columns_mut()));
            crate::survey::share_design_levels(strata.iter_mut().flat_map(|s| &mut s.survey.design_data).collect());
            share_detector_levels(strata.iter_mut().flat_map(|s| &mut s.survey.sessions));
        }
        share_grid_levels(self.masks.iter_mut().chain(&mut self.region).collect());
        share_grid_levels(self.cost_grids.iter_mut().collect());
        share_grid_levels(self.telemetry_grids.iter_mut().collect());
    }

    /// With telemetry, gives the detectors the covariates of its grid that they lack, and both the same levels.
    fn lend_grid_covariates(&mut self) -> Result<(), Error> {
        let grids = if self.telemetry_grids.is_empty() { &mut self.masks } else { &mut self.telemetry_grids };
        if self.telemetry.is_empty() || grids.iter().all(|grid| grid.covariates().columns().is_empty()) {
            return Ok(());
        }
        let survey: &mut Survey = &mut self.strata[0].survey;
        for (position, session) in survey.sessions.iter_mut().enumerate() {
            let (Some(detectors), Some(grid)) = (&mut session.detectors, of_session(grids, position)) else { continue };
            let cells: Vec<usize> = detectors.points().iter().map(|&point| grid.nearest(point)).collect();
            for column in grid.covariates().columns() {
                let name = column.name();
                if detectors.covariates().get(name).or(detectors.covariate_by_occasion(name)).is_none() {
                    Arc::make_mut(detectors).covariates_mut().push(column.select(&cells))?;
                }
            }
        }
        let detectors = || survey.sessions.iter().filter_map(|session| session.detectors());
        let columns =
            detectors().flat_map(|all| all.all_columns()).chain(grids.iter().flat_map(|g| g.covariates().columns()));
        if !Column::are_coded_alike(columns) {
            let detectors = survey.sessions.iter_mut().filter_map(|session| session.detectors.as_mut());
            let of_grids = grids.iter_mut().flat_map(|grid| Arc::make_mut(grid).covariates_mut().columns_mut());
            share_levels(detectors.flat_map(|all| Arc::make_mut(all).all_columns_mut()).chain(of_grids));
            share_grid_levels(self.masks.iter_mut().chain(&mut self.region).collect());
        }
        Ok(())
    }
}

fn share_grid_levels(grids: Vec<&mut Arc<Mask>>) {
    if !Column::are_coded_alike(grids.iter().flat_map(|grid| grid.covariates().columns())) {
        share_levels(grids.into_iter().flat_map(|grid| Arc::make_mut(grid).covariates_mut().columns_mut()));
    }
}
