//! The chance of one capture history, and of being caught at all, by recursions over the sessions.

use crate::Error;

/// A product is folded into its logarithm when it falls below this.
const TINY: f64 = 1e-150;

/// When an animal was first and last caught, counting sessions from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    /// The session `F` of its first capture.
    pub first: usize,
    /// The session `L` of its last.
    pub last: usize,
    /// Whether it was not released after that.
    pub lost: bool,
}

/// The chances that apply to one animal over `J` sessions.
#[derive(Clone, Copy, Debug)]
pub struct Chances<'a> {
    /// `q`: for each session, the chance of exactly its captures and misses there, if it is present.
    pub detection: &'a [f64],
    /// `S`: the chance of surviving each of the `J − 1` intervals.
    pub survival: &'a [f64],
    /// `β`: the chance of first being present in each session. Without it, all is conditional on the first capture.
    pub entry: Option<&'a [f64]>,
}

/// The number `value · exp(log_scale)`, which may be too small for an `f64`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Scaled {
    /// The first factor.
    pub value: f64,
    /// The logarithm of the second, which is 0 unless it is needed.
    pub log_scale: f64,
}

impl Scaled {
    /// Its logarithm.
    pub fn ln(self) -> f64 {
        self.value.ln() + self.log_scale
    }
}

/// Derivatives from a [`Chain`]. With no entry probabilities, those before the first session of capture are stale.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ChainGradient {
    /// In the logarithm of each `q`.
    pub log_detection: Vec<f64>,
    /// In each `S`.
    pub survival: Vec<f64>,
    /// In each `β`.
    pub entry: Vec<f64>,
}

/// Storage for the recursions, which allocate nothing after the first.
///
/// With `χ[J] = 1` and `χ[j] = 1 − S[j] + S[j] q[j+1] χ[j+1]`, but `χ[L] = 1` for a loss, a history has the chance
///
/// ```text
/// P = w · S[F] q[F+1] ⋯ S[L−1] q[L] · χ[L]
/// ```
///
/// In the Cormack-Jolly-Seber model `w = 1`. In the Jolly-Seber model of Schwarz and Arnason (1996) `w = u[F] q[F]`,
/// where `u[1] = β[1]` and `u[j+1] = u[j] q[j] S[j] + β[j+1]`.
#[derive(Clone, Debug)]
pub struct Chain {
    sessions: usize,
    /// `u`: the chance of being present and not yet caught.
    waiting: Vec<f64>,
    unseen: Vec<f64>,
    gradient: ChainGradient,
}

impl Chain {
    /// Storage for this many sessions.
    pub fn new(sessions: usize) -> Self {
        let gradient = ChainGradient { log_detection: Vec::new(), survival: Vec::new(), entry: Vec::new() };
        Self { sessions, waiting: Vec::new(), unseen: Vec::new(), gradient }
    }

    /// The chance `P` of a history.
    ///
    /// # Errors
    /// If a slice has the wrong length, or the span does not lie within the sessions.
    #[inline]
    pub fn history(&mut self, span: Span, chances: Chances<'_>) -> Result<Scaled, Error> {
        self.prepare(Some(span), chances)?;
        let Chances { detection, survival, entry } = chances;
        let mut product = Scaled { value: 1.0, log_scale: 0.0 };
        if let Some(entry) = entry {
            self.wait(span.first, chances, entry);
            product.value = self.waiting[span.first] * detection[span.first];
        }
        for j in span.first..span.last {
            if product.value < TINY && product.value > 0.0 {
                product = Scaled { value: 1.0, log_scale: product.ln() };
            }
            product.value *= survival[j] * detection[j + 1];
        }
        if !span.lost {
            let mut unseen = 1.0;
            for j in (span.last..survival.len()).rev() {
                self.unseen[j + 1] = unseen;
                unseen = 1.0 - survival[j] + survival[j] * detection[j + 1] * unseen;
            }
            self.unseen[span.last] = unseen;
            product.value *= unseen;
        }
        Ok(product)
    }

    /// The derivatives of `weight · log P`, after a call of [`history`](Self::history) with the same arguments.
    ///
    /// # Errors
    /// As for `history`.
    #[inline]
    pub fn history_gradient(&mut self, span: Span, chances: Chances<'_>, weight: f64) -> Result<&ChainGradient, Error> {
        self.prepare(Some(span), chances)?;
        let (Chances { detection, survival, entry }, d) = (chances, &mut self.gradient);
        d.log_detection[span.first] = 0.0;
        if entry.is_some() {
            d.log_detection[span.first] = weight;
            d.entry[span.first..].fill(0.0);
            let mut d_waiting = weight / self.waiting[span.first];
            for j in (0..span.first).rev() {
                d.entry[j + 1] = d_waiting;
                d.survival[j] = d_waiting * self.waiting[j] * detection[j];
                d.log_detection[j] = d.survival[j] * survival[j];
                d_waiting *= detection[j] * survival[j];
            }
            d.entry[0] = d_waiting;
        }
        for (j, survival) in survival[..span.last].iter().enumerate().skip(span.first) {
            (d.survival[j], d.log_detection[j + 1]) = (weight / survival, weight);
        }
        let mut d_unseen = if span.lost { 0.0 } else { weight / self.unseen[span.last] };
        for (j, survival) in survival.iter().enumerate().skip(span.last) {
            let missed = if span.lost { 0.0 } else { detection[j + 1] * self.unseen[j + 1] };
            d.survival[j] = d_unseen * (missed - 1.0);
            d.log_detection[j + 1] = d_unseen * survival * missed;
            d_unseen *= survival * detection[j + 1];
        }
        Ok(&self.gradient)
    }

    /// The chance of being caught at all, `Σ u[j] (1 − q[j])`, where `q` is the chance of being missed throughout a
    /// session.
    ///
    /// # Errors
    /// If a slice has the wrong length, or there are no entry probabilities.
    pub fn detected(&mut self, chances: Chances<'_>) -> Result<f64, Error> {
        self.prepare(None, chances)?;
        let entry = chances.entry.ok_or(Error::Inconsistent("the chance of capture needs entry probabilities"))?;
        self.wait(chances.survival.len(), chances, entry);
        Ok(self.first_captures(chances.detection).sum())
    }

    /// The terms of the last [`detected`](Self::detected): the chance of a first capture in each session.
    pub fn first_captures<'a>(&'a self, missed: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.waiting.iter().zip(missed).map(|(waiting, missed)| waiting * (1.0 - missed))
    }

    /// The derivatives of `weight` times the chance of being caught, after [`detected`](Self::detected).
    ///
    /// # Errors
    /// If a slice has the wrong length.
    pub fn detected_gradient(&mut self, chances: Chances<'_>, weight: f64) -> Result<&ChainGradient, Error> {
        self.prepare(None, chances)?;
        let (d, mut d_next) = (&mut self.gradient, 0.0);
        for (j, (&waiting, &missed)) in self.waiting.iter().zip(chances.detection).enumerate().rev() {
            let carried = chances.survival.get(j).map_or(0.0, |survival| {
                d.survival[j] = d_next * waiting * missed;
                d_next * survival
            });
            d.log_detection[j] = (carried - weight) * waiting * missed;
            d_next = weight * (1.0 - missed) + carried * missed;
            d.entry[j] = d_next;
        }
        Ok(&self.gradient)
    }

    #[inline]
    fn wait(&mut self, until: usize, chances: Chances<'_>, entry: &[f64]) {
        self.waiting[0] = entry[0];
        for j in 0..until {
            self.waiting[j + 1] = self.waiting[j] * chances.detection[j] * chances.survival[j] + entry[j + 1];
        }
    }

    #[cold]
    fn allocate(&mut self) {
        let ChainGradient { log_detection, survival, entry } = &mut self.gradient;
        survival.resize(self.sessions - 1, 0.0);
        for storage in [&mut self.waiting, &mut self.unseen, log_detection, entry] {
            storage.resize(self.sessions, 0.0);
        }
    }

    /// Checks the arguments. Storage is taken only once their lengths bear out the number of sessions.
    #[inline]
    fn prepare(&mut self, span: Option<Span>, chances: Chances<'_>) -> Result<(), Error> {
        let sessions = self.sessions;
        Error::check_length("chances of detection", chances.detection.len(), sessions)?;
        Error::check_length("sessions joined by survival", chances.survival.len() + 1, sessions)?;
        Error::check_length("entry probabilities", chances.entry.map_or(sessions, <[f64]>::len), sessions)?;
        if self.waiting.is_empty() {
            self.allocate();
        }
        match span {
            Some(Span { first, last, .. }) if first > last || last >= sessions => {
                Err(Error::Inconsistent("a history must begin and end within the sessions, in that order"))
            }
            _ => Ok(()),
        }
    }
}

impl Span {
    /// The span of an animal's detections.
    pub fn of(animal: &cr_data::Animal) -> Self {
        Self { first: animal.first_session(), last: animal.last_session(), lost: animal.is_lost() }
    }
}
