//! Design data, fixes and counts as text.

use super::captures::Labelled;
use super::rows::Rows;
use crate::covariates::Covariates;
use crate::observations::Telemetry;
use crate::survey::{DesignTable, Identity};

pub(super) fn design_table(table: &DesignTable, labelled: &Labelled) -> String {
    let (by_animal, by_session, by_occasion) =
        (table.varies_by_animal(), table.varies_by_session(), table.varies_by_occasion());
    let mut rows = Rows::new(',');
    let keys = [("id", by_animal), ("session", by_session), ("occasion", by_occasion)];
    rows.labels(keys.iter().filter(|(_, used)| *used).map(|(key, _)| key)).labels(table.covariates().names()).end();
    let (survey, nobody) = (labelled.survey, [(0, String::new())]);
    for (animal, id) in if by_animal { &labelled.animals[..] } else { &nobody[..] } {
        let is_own = |at: &usize| {
            !by_animal
                || !by_session
                || survey.identity() == Identity::AcrossSessions
                || survey.animals()[*animal].first_session() == *at
        };
        for at in (0..if by_session { labelled.sessions.len() } else { 1 }).filter(is_own) {
            for occasion in 0..if by_occasion { survey.sessions()[at].occasions() } else { 1 } {
                rows.labels(by_animal.then_some(id)).labels(by_session.then_some(&labelled.sessions[at]));
                rows.labels(by_occasion.then(|| (occasion + 1).to_string()))
                    .values(table.covariates(), table.row(*animal, at, occasion))
                    .end();
            }
        }
    }
    rows.finish()
}

pub(super) fn fixes(telemetry: &[Telemetry], sessions: &[String]) -> String {
    let mut rows = Rows::new(',');
    let named = telemetry.iter().map(Telemetry::covariates).max_by_key(|table| table.columns().len());
    rows.labels(["session", "id", "x", "y"]).labels(named.into_iter().flat_map(Covariates::names)).end();
    for (collared, session) in telemetry.iter().zip(sessions) {
        for (at, collar) in collared.collars().iter().enumerate() {
            collar.fixes().iter().for_each(|fix| {
                rows.label(session).label(collar.id()).plain(fix.x).plain(fix.y).values(collared.covariates(), at).end()
            });
        }
    }
    rows.finish()
}

/// A row for each detector of a session.
pub(super) fn count_rows(counts: &[u32], session: usize, labelled: &Labelled) -> String {
    let detectors = labelled.survey.sessions()[session].detectors().map_or(1, |detectors| detectors.len());
    let mut rows = Rows::new(' ');
    for k in 0..detectors {
        counts
            .iter()
            .skip(k)
            .step_by(detectors)
            .fold(rows.label(&labelled.sessions[session]), |rows, count| rows.plain(count))
            .end();
    }
    rows.finish()
}
