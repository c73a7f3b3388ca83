//! One session of a survey.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Detection, DetectorKind, Detectors};
use crate::error::{Cause, Error, check_length};
use crate::limits;

/// A run of occasions over which the population is closed, with the detectors used in it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Session {
    label: String,
    occasions: usize,
    pub(crate) detectors: Option<Arc<Detectors>>,
    /// One kind for all occasions, or one for each.
    kinds: Vec<DetectorKind>,
}

impl Session {
    /// A session without detectors, as in non-spatial data.
    pub fn new(label: impl Into<String>, occasions: usize) -> Self {
        Self { label: label.into(), occasions, detectors: None, kinds: vec![DetectorKind::Multi] }
    }

    /// Gives it detectors of one kind.
    pub fn with_detectors(self, detectors: impl Into<Arc<Detectors>>, kind: DetectorKind) -> Self {
        Self { detectors: Some(detectors.into()), kinds: vec![kind], ..self }
    }

    /// Sets the kind of the detectors on each occasion.
    pub fn with_kinds(self, kinds: Vec<DetectorKind>) -> Self {
        Self { kinds, ..self }
    }

    /// The label in the capture file, or the position from 1.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// The number of occasions.
    pub fn occasions(&self) -> usize {
        self.occasions
    }

    /// The detectors, unless the data are non-spatial.
    pub fn detectors(&self) -> Option<&Detectors> {
        self.detectors.as_deref()
    }

    /// The detectors as a handle that other sessions can share.
    pub fn shared_detectors(&self) -> Option<&Arc<Detectors>> {
        self.detectors.as_ref()
    }

    /// The kind of the detectors on an occasion. Non-spatial data count as [`DetectorKind::Multi`].
    pub fn kind(&self, occasion: usize) -> DetectorKind {
        self.kinds.get(occasion).or(self.kinds.first()).copied().unwrap_or_default()
    }

    /// Checks the session, and marks the detector covariates that have too few occasions for it.
    pub(crate) fn check(&mut self) -> Result<(), Error> {
        let (label, occasions) = (&self.label, self.occasions);
        if occasions == 0 {
            return Err(Cause::setting("occasions", format!("must be 1 or more in session {label}")).into());
        }
        if occasions > limits::OCCASIONS {
            let what = format!("{occasions} occasions in session {label}");
            return Err(Cause::limit(what, limits::OCCASIONS, "check `occasions`, or raise `occasion_days`").into());
        }
        if self.kinds.len() != 1 {
            check_length(
                "kinds of `detector`",
                self.kinds.len(),
                occasions,
                &format!("one for each occasion of session {label}"),
            )?;
        }
        let Some(detectors) = &mut self.detectors else { return Ok(()) };
        if let Some(given) = detectors.usage_occasions() {
            check_length("columns of usage", given, occasions, &format!("one for each occasion of session {label}"))?;
        }
        let count = detectors.len();
        let is_short = |column: &crate::Column| column.len() < occasions * count;
        if detectors.covariates_by_occasion().iter().any(is_short) {
            for column in Arc::make_mut(detectors).by_occasion_mut().iter_mut().filter(|column| is_short(column)) {
                let what = format!("columns of detector covariate {}", column.name());
                let rule = format!("one for each occasion of session {label}");
                column.add_fault(Cause::wrong_length(what, column.len() / count, occasions, rule));
            }
        }
        Ok(())
    }

    /// Why `detection` cannot be in this session, following `previous` in the history of `animal`, if it cannot.
    pub(crate) fn objection(&self, animal: &str, previous: Option<Detection>, detection: Detection) -> Option<Cause> {
        let (index, detector) = (detection.occasion as usize, detection.detector as usize);
        let names = || (animal.to_owned(), self.label.clone());
        let label = |detector: u32| self.detectors().map_or("", |all| all.label(detector as usize)).to_owned();
        if index >= self.occasions {
            let ((animal, session), occasion) = (names(), index as u64 + 1);
            return Some(Cause::OccasionOutOfRange { animal, session, occasion, occasions: self.occasions });
        }
        let occasion = detection.occasion + 1;
        if detector >= self.detectors().map_or(1, Detectors::len) {
            let detector = format!("index {detector}");
            return Some(Cause::UnknownDetector { animal: animal.to_owned(), detector, hint: String::new() });
        }
        if self.detectors().is_some_and(|all| all.usage(index, detector) == 0.0) {
            let (animal, session) = names();
            return Some(Cause::DetectorUnused { animal, detector: label(detection.detector), session, occasion });
        }
        if let Some(previous) = previous.filter(|p| p.time() == detection.time() && self.kind(index).holds_animals()) {
            let ((animal, session), first, second) = (names(), label(previous.detector), label(detection.detector));
            return Some(Cause::TwoTraps { animal, first, second, session, occasion });
        }
        if detection.count == 0 || (detection.count > 1 && self.kind(index) != DetectorKind::Count) {
            let what = format!("the count of animal {animal} on occasion {occasion} of session {}", self.label);
            return Some(Cause::bad_value(what, detection.count, "1, or more only at count detectors"));
        }
        None
    }
}
