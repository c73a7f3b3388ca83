//! The log probability of one animal's record in one session, given its centre.
//!
//! It is that of an empty record, which animals share, plus a term for each detection and a correction for each detector
//! to which the animal has learned to respond.

use cr_data::Detection;
use statrs::function::factorial::{ln_binomial, ln_factorial};

use super::{Compiler, Law, exposure::Occasion};
use crate::{
    Context, Error, Metric, Responses,
    chain::Hit,
    field::{Curve, Node, Slot, Unary},
    interner::Number,
};

/// A sum of fields, of logarithms of real values, and of a constant.
#[derive(Default)]
pub(super) struct Record {
    pub fields: Vec<(Node, f64)>,
    pub logs: Vec<(Slot, f64)>,
    pub constant: f64,
    pub hits: Vec<Hit>,
    /// Whether it has fields that are the animal's own.
    pub is_private: bool,
    /// Whether the hits give no bound on it.
    pub is_unbounded: bool,
}

impl Record {
    pub fn absorb(&mut self, other: Self) {
        self.fields.extend(other.fields);
        self.logs.extend(other.logs);
        self.hits.extend(other.hits);
        self.constant += other.constant;
        self.is_private |= other.is_private;
        self.is_unbounded |= other.is_unbounded;
    }
}

/// Whose record is wanted.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    /// The animal, its class, and whether it is naive.
    pub context: Context,
    pub detections: &'a [Detection],
    pub is_lost: bool,
}

impl Subject<'_> {
    pub fn at(&self, session: usize, occasion: usize) -> Context {
        Context { session, occasion, responses: Responses::before(self.detections, session, occasion), ..self.context }
    }

    fn before(&self, session: usize, occasion: usize) -> usize {
        self.detections.partition_point(|d| (d.session as usize, d.occasion as usize) < (session, occasion))
    }
}

impl Compiler<'_> {
    pub(super) fn record(&mut self, subject: Subject, session: usize) -> Result<Record, Error> {
        let (mut record, mut occasions) = (Record::default(), Vec::new());
        let is_marked_beforehand = self.plan.model.resight.as_ref().is_some_and(|design| design.is_sighting_only());
        let mut latest: Vec<(u32, Detection)> = Vec::new();
        let mut remembered = 0;
        for position in 0..self.plan.efforts(session).len() {
            let (earlier, context) = (subject.before(session, position), subject.at(session, position));
            if subject.is_lost && earlier == subject.detections.len() {
                break;
            }
            let Some(occasion) = self.occasion(context)? else { continue };
            if occasion.effort.is_sighting && earlier == 0 && !is_marked_beforehand {
                continue;
            }
            if self.detection.responses.intersects(Responses::AT_DETECTOR) {
                for detection in &subject.detections[std::mem::replace(&mut remembered, earlier)..earlier] {
                    let source = self.plan.source(detection);
                    latest.retain(|entry| entry.0 != source);
                    latest.push((source, *detection));
                }
            }
            let learned = self.learned(&occasion, context, &latest)?;
            let detections = &subject.detections[earlier..subject.before(session, position + 1)];
            self.add_occasion(&mut record, &occasion, &learned, detections);
            occasions.push(occasion);
        }
        record.fields.push((self.exposure(&occasions), -1.0));
        Ok(record)
    }

    /// The detectors whose curves the animal's responses to them have changed, with the new curves.
    fn learned(
        &mut self,
        occasion: &Occasion,
        context: Context,
        latest: &[(u32, Detection)],
    ) -> Result<Vec<(usize, Curve)>, Error> {
        let mut learned = Vec::new();
        for (source, detection) in latest {
            let responses = Responses::after(detection, context.session, context.occasion).at_detector();
            let Some(detector) = self.plan.detector(context.session, *source) else { continue };
            let (_, usage, plain) = self.detector(occasion, detector);
            if usage > 0.0 && responses.intersects(self.detection.responses) {
                let context = Context { detector: Some(detector), responses: context.responses | responses, ..context };
                let curve = self.curve(context, Some((plain, |on| on.responses.intersects(Responses::AT_DETECTOR))))?;
                learned.extend((curve != plain).then_some((detector, curve)));
            }
        }
        Ok(learned)
    }

    fn add_occasion(
        &mut self,
        record: &mut Record,
        occasion: &Occasion,
        learned: &[(usize, Curve)],
        detections: &[Detection],
    ) {
        let law = occasion.effort.law;
        let mut corrections = Vec::new();
        for &(detector, curve) in learned {
            let (source, usage, plain) = self.detector(occasion, detector);
            let (before, after) =
                (self.part(occasion, (source, usage, plain)), self.part(occasion, (source, usage, curve)));
            corrections.extend([(before.0, -before.1), after]);
        }
        record.is_private |= !(learned.is_empty() && detections.is_empty());
        let mut corrected = |function: Unary, corrections: &[(Node, f64)]| {
            let summed = self.summed(occasion);
            let sum = self.draft.program.sum(corrections.iter().copied().chain([(summed, 1.0)]));
            let node = self.draft.program.apply(function, sum, 1.0);
            if corrections.is_empty() { self.share(node) } else { node }
        };
        if law == Law::Competing && !detections.is_empty() {
            record.fields.push((corrected(Unary::LnOddsRatio, &corrections), 1.0));
        }
        if law == Law::Logit && !corrections.is_empty() {
            record.fields.extend([(corrected(Unary::Ln1p, &[]), 1.0), (corrected(Unary::Ln1p, &corrections), -1.0)]);
        } else {
            record.fields.extend(corrections.iter().map(|&(node, weight)| (node, -law.repeats() * weight)));
        }
        for detection in detections {
            let (source, usage, plain) = self.detector(occasion, detection.detector as usize);
            let curve =
                learned.iter().find(|entry| entry.0 == detection.detector as usize).map_or(plain, |entry| entry.1);
            self.add_detection(record, occasion, (source, usage, curve), detection.count);
        }
    }

    /// Adds `count × log f`. If that is quadratic in the centre, the chain takes it from the hit itself.
    pub(super) fn add_hit(&mut self, record: &mut Record, hit: Hit) {
        record.hits.push(hit);
        if !(self.plan.model.shape.is_gaussian() && matches!(self.plan.model.metric, Metric::Euclidean)) {
            record.fields.push((self.draft.program.ln_shape(hit.source, hit.curve), hit.count.0));
        }
    }

    /// The log odds of `count` detections at a detector against none, but for the competition between traps.
    fn add_detection(&mut self, record: &mut Record, occasion: &Occasion, detector: (u32, f64, Curve), count: u32) {
        let ((source, usage, curve), law, times) = (detector, occasion.effort.law, f64::from(count));
        let per_trial = if law == Law::TrialPerUsage { 1.0 } else { usage };
        self.add_hit(record, Hit { source, curve, count: Number(times) });
        record.logs.extend([(curve.intercept, times), (occasion.thinning, times)]);
        record.constant += times * per_trial.ln();
        let is_trial = matches!(law, Law::Binomial(_) | Law::TrialPerUsage);
        // One trial with the chance `g0 f` has the odds `g0 f exp(hazard)`, so its two ratios come to the hazard itself.
        let has_plain_odds = is_trial && self.is_chance(law) && per_trial == 1.0;
        if self.is_chance(law) && !has_plain_odds {
            let shape = self.shape(source, curve);
            record
                .fields
                .push((self.draft.program.apply_scaled(Unary::LnHazardRatio, shape, 1.0, curve.intercept), times));
        }
        match law {
            Law::Competing | Law::Logit => {}
            Law::Poisson => record.constant -= ln_factorial(count.into()),
            Law::Binomial(_) | Law::TrialPerUsage => {
                record.constant += ln_binomial(law.trials(usage) as u64, count.into());
                let hazard = self.hazard(law, source, curve);
                let ratio = if has_plain_odds {
                    hazard
                } else {
                    self.draft.program.apply(Unary::LnOddsRatio, hazard, per_trial)
                };
                record.fields.push((ratio, times));
                if occasion.thinning != Slot::ONE {
                    record.fields.extend([(hazard, -usage), self.part(occasion, detector)]);
                }
            }
        }
    }
}
