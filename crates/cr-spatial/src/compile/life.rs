//! An animal's life as a chain: a shared prior up to its first detection, steps of its own, and a shared sequel.

use super::{
    Compiler, History, Naive,
    record::{Record, Subject},
};
use crate::{
    Conditioning, Context, Error, Quantity,
    chain::{Hit, Link, Mover, Path, Prior, Sequel, Stage, Step},
    field::{Slot, Term, Unary},
    interner::{Interner, Number},
};

impl Compiler<'_> {
    /// Adds the naive animal that stands for any, if the likelihood has a chance of being detected at all.
    pub(super) fn add_population(&mut self) -> Result<(), Error> {
        let model = self.plan.model;
        let abundance = match model.conditioning {
            Conditioning::Full(_) => self.required(Quantity::Abundance, self.any_animal())?,
            Conditioning::Detected => Slot::ONE,
            Conditioning::FirstSession | Conditioning::Release => return Ok(()),
        };
        self.draft.population = Some((self.naive(None)?, abundance));
        if !model.has_histories && model.sessions.len() == 1 && model.classes == 1 {
            self.draft.visitors = Some(self.visitors()?);
        }
        Ok(())
    }

    pub(super) fn add_animal(&mut self, position: usize) -> Result<(), Error> {
        let model = self.plan.model;
        let (animal, detections) = (&model.survey.animals()[position], self.plan.detections(position));
        let is_lost = animal.is_lost() && detections.len() == animal.detections().len();
        let collars =
            || model.telemetry.iter().flat_map(|(_, all)| all).filter(|collar| collar.animal == Some(position));
        let known =
            model.known_classes.get(position).copied().flatten().or_else(|| collars().find_map(|collar| collar.class));
        let mut paths = Vec::new();
        for class in (0..model.classes).filter(|&class| known.is_none_or(|known| known == class)) {
            let subject = Subject {
                context: Context { animal: Some(position), class, ..Context::default() },
                detections,
                is_lost,
            };
            let mut first = Record { logs: vec![(self.class_share(class)?, 1.0)], ..Record::default() };
            for collar in collars() {
                first.absorb(self.fixes(collar, class)?);
            }
            paths.push(self.path(subject, first)?);
        }
        let naive = if self.plan.is_conditional_on_detection() { Some(self.naive(Some(position))?) } else { None };
        let cohort = self.cohort(animal)?;
        self.add_history(History { paths, naive, cohort }, animal.frequency().into(), Some(position));
        Ok(())
    }

    pub(super) fn class_share(&mut self, class: usize) -> Result<Slot, Error> {
        if self.plan.model.classes == 1 {
            return Ok(Slot::ONE);
        }
        self.required(Quantity::Share, Context { class, ..self.any_animal() })
    }

    /// `own` is whatever else the first step should hold.
    fn path(&mut self, subject: Subject, mut own: Record) -> Result<Path, Error> {
        let model = self.plan.model;
        let session_of = |detection: Option<&cr_data::Detection>| detection.map_or(0, |d| d.session as usize);
        let (first, last) = (session_of(subject.detections.first()), session_of(subject.detections.last()));
        let is_released = model.conditioning == Conditioning::Release;
        let prior = match model.conditioning {
            Conditioning::FirstSession | Conditioning::Release => self.known_entry(subject.at(first, 0)),
            _ => self.prior(subject, first)?,
        };
        if !is_released {
            own.absorb(self.record(subject, first)?);
        }
        let mut records = vec![(own, None)];
        let sequel_from = self.last_private_session(subject, last)?;
        for session in first..sequel_from {
            let mut link = self.link(subject, session, is_released && session == first)?;
            let mut record = self.record(subject, session + 1)?;
            if session < last {
                record.logs.extend(link.survival.take().map(|survival| (survival, 1.0)));
            }
            match records.last_mut() {
                Some((previous, _)) if link == Link::default() => previous.absorb(record),
                _ => records.push((record, Some(link))),
            }
        }
        let stays_first = is_released && sequel_from == first;
        let sequel = if subject.is_lost { None } else { self.sequel(subject, sequel_from, stays_first)? };
        Ok(Self::assemble(subject.context.class, (prior, sequel), records))
    }

    pub(super) fn assemble(
        class: usize,
        (prior, sequel): (Stage, Option<Stage>),
        records: Vec<(Record, Option<Link>)>,
    ) -> Path {
        let logs = records.iter().flat_map(|entry| &entry.0.logs).filter(|entry| entry.0 != Slot::ONE);
        let logs = Term::collect(logs.map(|&(slot, weight)| (slot.0, weight)));
        let constant = Number(records.iter().map(|entry| entry.0.constant).sum());
        let step = |(mut record, link): (Record, Option<Link>)| {
            record.hits.sort_by_key(|hit| (hit.source, hit.curve));
            let add = |equal: &[Hit]| Hit { count: Number(equal.iter().map(|hit| hit.count.0).sum()), ..equal[0] };
            let mut hits: Vec<Hit> =
                record.hits.chunk_by(|a, b| (a.source, a.curve) == (b.source, b.curve)).map(add).collect();
            hits.sort_by(|a, b| b.count.0.total_cmp(&a.count.0));
            let terms = Term::collect(record.fields.into_iter().map(|(node, weight)| (node.0, weight)));
            Step { link: link.unwrap_or_default(), terms, hits, is_unbounded: record.is_unbounded }
        };
        Path { class, prior, steps: records.into_iter().map(step).collect(), sequel, logs, constant }
    }

    /// The last session whose record is the animal's own: that of its last detection, or of its last response to a detector.
    fn last_private_session(&mut self, subject: Subject, last_detected: usize) -> Result<usize, Error> {
        if !subject.is_lost && self.detection.responses.intersects(crate::Responses::AT_DETECTOR) {
            for session in (last_detected + 1..self.plan.model.sessions.end).rev() {
                if self.record(subject, session)?.is_private {
                    return Ok(session);
                }
            }
        }
        Ok(last_detected)
    }

    /// Survival and movement from a session to the next.
    fn link(&mut self, subject: Subject, session: usize, stays: bool) -> Result<Link, Error> {
        let context = subject.at(session, 0);
        let survival = Some(self.slot(Quantity::Survival, context));
        let Some(movement) = self.plan.model.movement.as_ref().filter(|_| !stays) else {
            return Ok(Link { survival, mover: None });
        };
        let mut parameters = [Slot::ONE; 2];
        for (slot, quantity) in
            parameters.iter_mut().zip([Quantity::MoveA, Quantity::MoveB]).take(movement.parameters())
        {
            *slot = self.required(quantity, context)?;
        }
        let mover = Mover { parameters, settlement: self.settlement(context) };
        Ok(Link { survival, mover: Some(self.draft.movers.intern(mover)) })
    }

    /// The wide node of a function of the exposure in a session that has no record of the animal's own.
    fn of_exposure(&mut self, subject: Subject, session: usize, function: Unary, sign: f64) -> Result<u32, Error> {
        let fields = self.record(subject, session)?.fields;
        let program = &mut self.draft.program;
        let exposure = program.sum(fields.into_iter().map(|(node, weight)| (node, -weight)));
        let node = program.apply(function, exposure, sign);
        Ok(program.widen(node))
    }

    /// The context by which work that depends on no detection is shared.
    fn key(&self, subject: Subject, session: usize) -> Context {
        let Context { animal, class, naive, .. } = subject.context;
        Context {
            animal: animal.filter(|_| self.by_animal),
            class,
            naive: naive && self.by_animal,
            session,
            ..Context::default()
        }
    }

    /// The prior of an animal that is known to enter in this session.
    pub(super) fn known_entry(&mut self, context: Context) -> Stage {
        let centres = self.centres(Quantity::Centres, context);
        let prior = Prior { entry: Slot::ONE, centres, is_constant: self.are_uniform(centres), survivors: None };
        intern(&mut self.draft.priors, 0, prior)
    }

    /// The chance of being present in each cell in a session, and not detected before it.
    fn prior(&mut self, subject: Subject, session: usize) -> Result<Stage, Error> {
        let sessions = self.plan.model.sessions.clone();
        if sessions.len() == 1 {
            return Ok(self.known_entry(subject.at(session, 0)));
        }
        let known = |at: usize| Some((at, *self.draft.known_priors.get(&self.key(subject, at))?));
        let known = (sessions.start..=session).rev().find_map(known);
        let mut stage = known.map(|entry| entry.1);
        for at in known.map_or(sessions.start, |entry| entry.0 + 1)..=session {
            let naive = Context { session: at, naive: true, ..subject.context };
            let survivors = match stage {
                Some(earlier) => {
                    let missed = self.of_exposure(subject, at - 1, Unary::Exp, -1.0)?;
                    Some((earlier.index, missed, self.link(subject, at - 1, false)?))
                }
                None => None,
            };
            let (entry, centres) = (self.required(Quantity::Entry, naive)?, self.centres(Quantity::Centres, naive));
            let new = intern(
                &mut self.draft.priors,
                at - sessions.start,
                Prior { entry, centres, is_constant: false, survivors },
            );
            self.draft.known_priors.insert(self.key(subject, at), new);
            stage = Some(new);
        }
        stage.ok_or(Error::NoSuch { what: "session", index: session })
    }

    /// The chance of no detection after a session, unless that is the last.
    fn sequel(&mut self, subject: Subject, session: usize, stays_first: bool) -> Result<Option<Stage>, Error> {
        let last = subject.detections.last().map_or(0, |detection| detection.session as usize);
        // The link out of the session of the last detection may respond to those in the session before.
        let responses = subject.at(session, 0).responses;
        let key = (Context { responses, occasion: usize::from(stays_first), ..self.key(subject, session) }, last);
        if let Some(&stage) = self.draft.known_sequels.get(&key) {
            return Ok(stage);
        }
        let (end, mut stage) = (self.plan.model.sessions.end, None::<Stage>);
        for at in (session..end - 1).rev() {
            let missed = self.of_exposure(subject, at + 1, Unary::Exp, -1.0)?;
            let link = self.link(subject, at, stays_first && at == session)?;
            stage = Some(intern(
                &mut self.draft.sequels,
                end - 2 - at,
                Sequel { link, missed, later: stage.map(|s| s.index) },
            ));
        }
        self.draft.known_sequels.insert(key, stage);
        Ok(stage)
    }

    fn naive(&mut self, animal: Option<usize>) -> Result<u32, Error> {
        let animal = animal.filter(|_| self.by_animal);
        if let Some(&naive) = self.draft.known_naives.get(&animal) {
            return Ok(naive);
        }
        let mut classes = Vec::new();
        for class in 0..self.plan.model.classes {
            let subject =
                Subject { context: Context { animal, class, ..self.any_animal() }, detections: &[], is_lost: false };
            let sessions = self.plan.model.sessions.clone();
            let visit =
                |session| Ok((self.prior(subject, session)?, self.of_exposure(subject, session, Unary::Chance, 1.0)?));
            let visits = sessions.map(visit).collect::<Result<_, Error>>()?;
            classes.push((self.class_share(class)?, visits));
        }
        let naive = self.draft.naives.intern(Naive(classes));
        self.draft.known_naives.insert(animal, naive);
        Ok(naive)
    }
}

fn intern<T: Clone + Eq + std::hash::Hash>(levels: &mut Vec<Interner<T>>, level: usize, item: T) -> Stage {
    levels.resize_with(levels.len().max(level + 1), Interner::default);
    Stage { level: level as u32, index: levels[level].intern(item) }
}
