//! What a spatial model refuses before it is fitted.

use cr_data::{Dataset, Mask, Point};
use cr_spatial::CostGrid;

use crate::{Error, ModelSpec, Overdispersion, Structure};

pub(super) fn refuse_unsuitable(spec: &ModelSpec, data: &Dataset) -> Result<(), Error> {
    let (model_type, survey) = (spec.model_type, data.survey());
    let (is_closed, sessions) = (model_type.structure() == Structure::Closed, survey.sessions().len());
    let is_open = !is_closed && model_type.structure() != Structure::Pooled;
    let refusals = [
        (!survey.is_spatial(), "needs detectors: give `traps` and `detector` under [data]"),
        (data.mask(0).is_none(), "needs a [mask] table, with a `buffer` or a `file`"),
        (data.is_stratified(), "cannot have strata; only the non-spatial types can"),
        (survey.animals().is_empty() && spec.sightings.is_none(), "needs detections, and the data have none"),
        (
            is_open && sessions < 2 && spec.movement.is_some(),
            "with movement needs at least two sessions, but the data have one",
        ),
        (is_open && sessions < 2, "needs at least two sessions, but the data have one"),
        (!is_open && !is_closed && sessions > 1, "needs its sessions joined into one"),
        (
            !is_closed && spec.detectfn.is_probability(),
            "takes only hazard functions for `detectfn`: HHN, HEX, HHR, HAN, HCG or HVP",
        ),
        (!is_closed && !data.telemetry().is_empty(), "cannot use `telemetry`; the closed types can"),
        (!is_closed && data.region().is_some(), "cannot use a `region`; the closed types can"),
        (
            spec.telemetry.is_some() && data.telemetry().is_empty(),
            "with [model.telemetry] needs fixes: give `telemetry` under [data]",
        ),
        (spec.sightings.is_some() && !model_type.is_full(), "cannot have [sightings], which need the type closed"),
    ];
    if let Some((_, problem)) = refusals.into_iter().find(|refusal| refusal.0) {
        return Err(Error::unsuitable(format!("a {model_type} model {problem}")));
    }
    let Some(sightings) = &spec.sightings else { return Ok(()) };
    let (is_marking, occasions) =
        (!sightings.marking_occasions.is_empty(), survey.sessions().iter().map(|session| session.occasions()));
    let occasions = occasions.min().unwrap_or(0);
    let is_bad = |c: f64| !(c >= 1e-6 && c.is_finite());
    let refusals = [
        ("marked", is_marking && !sightings.marked.is_empty(), "is for surveys without marking occasions".to_owned()),
        (
            "marking_covariate",
            is_marking && sightings.marking_covariate.is_some(),
            "is for surveys without marking occasions".to_owned(),
        ),
        (
            "marked",
            ![0, 1, sessions].contains(&sightings.marked.len()),
            format!("needs one number, or one for each of the {sessions} sessions"),
        ),
        (
            "unmarked",
            !is_marking && data.sightings().iter().filter(|tables| tables.unmarked().is_some()).count() < sessions,
            "is needed without marking occasions, since nothing else tells of density".to_owned(),
        ),
        (
            "marking_occasions",
            sightings.marking_occasions.iter().any(|occasion| !(1..=occasions).contains(occasion)),
            format!("must be from 1 to {occasions}, the number of occasions"),
        ),
        (
            "chat",
            matches!(sightings.chat, Some(Overdispersion::Given { unmarked, unidentified }) if is_bad(unmarked) || is_bad(unidentified)),
            "must hold positive numbers".to_owned(),
        ),
    ];
    refusals.into_iter().find(|refusal| refusal.1).map_or(Ok(()), |(key, _, problem)| Err(Error::setting(key, problem)))
}

/// Refuses a detector or a mask cell off the cost grid, and an animal whose detectors no path joins.
pub(super) fn refuse_unconnected(
    graph: &CostGrid,
    spec: &ModelSpec,
    data: &Dataset,
    session: usize,
) -> Result<(), Error> {
    let (survey, is_closed) = (data.survey(), spec.model_type.structure() == Structure::Closed);
    let files = spec.cost.as_ref().map_or(&[][..], |cost| &cost.grid);
    let grid = files
        .get(session)
        .or(files.first())
        .map_or("the cost grid".to_owned(), |file| format!("the cost grid {}", file.display()));
    let outside =
        |what: String, at: Point| Error::unsuitable(format!("{what} at ({}, {}) is outside {grid}", at.x, at.y));
    let cells = data.mask(session).map_or(&[][..], Mask::points);
    for position in (0..survey.sessions().len()).filter(|&position| !is_closed || position == session) {
        let Some(detectors) = survey.sessions()[position].detectors() else { continue };
        let regions = graph.regions(&[detectors.points(), cells].concat());
        match regions.iter().position(Option::is_none) {
            Some(at) if at < detectors.len() => {
                return Err(outside(format!("detector {}", detectors.label(at)), detectors.points()[at]));
            }
            Some(at) => return Err(outside("the mask cell".to_owned(), cells[at - detectors.len()])),
            None => {}
        }
        for animal in survey.animals() {
            let pairs =
                animal.detections_in(position).windows(2).map(|pair| [0, 1].map(|end| pair[end].detector as usize));
            if let Some(ends) = pairs.into_iter().find(|&[from, to]| regions[from] != regions[to]) {
                let [from, to] = ends.map(|detector| detectors.label(detector));
                return Err(Error::unsuitable(format!(
                    "animal {} was at {from} and {to}, but no path over {grid} joins them",
                    animal.id()
                )));
            }
        }
    }
    Ok(())
}
