//! Pradel's likelihood, which reads each history both forwards and backwards in time.

use cr_data::Animal;

use crate::count::times_log;
use crate::turnover::Growth;
use crate::{Error, MArray, Recruitment, over_interval};

/// The powers to which the likelihood raises the quantities of one session.
#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    first: f64,
    caught: f64,
    missed: f64,
    /// Last captures that ended in a release.
    vanished: f64,
    lost: f64,
    first_by_now: f64,
    first_later: f64,
    last_later: f64,
}

/// The quantities of one session and the interval after it, in the notation of [`Pradel`].
#[derive(Clone, Copy, Debug, Default)]
struct State {
    survival: f64,
    d_survival: f64,
    growth: Growth,
    g: f64,
    c: f64,
    xi: f64,
    chi: f64,
    /// `Π S c` over the earlier sessions.
    carried: f64,
    /// The sum `W` as far as this session.
    total: f64,
}

/// Where [`Pradel::evaluate`] adds the derivatives. Each slice is as long as the values that it belongs to.
#[derive(Debug)]
pub struct PradelGradient<'a> {
    /// In the chance of capture.
    pub p: &'a mut [f64],
    /// In survival.
    pub phi: &'a mut [f64],
    /// In the recruitment parameter.
    pub recruitment: &'a mut [f64],
}

/// The likelihood of Pradel (1996), conditional on the number caught, with losses on capture.
///
/// `μ` is the observed share of a session's catch that was released, `c = 1 − p (1 − μ)`, and `g = S / G` is the
/// seniority over an interval. The chances of no capture before and after a session are
///
/// ```text
/// ξ[j+1] = 1 − g[j] + g[j] ξ[j] (1 − p[j]) / c[j]        χ[j] = 1 − S[j] + S[j] (1 − p[j+1]) χ[j+1]
/// ```
///
/// and each history is divided by `W = Σ ξ[j] p[j] Π(k < j) S[k] c[k] Π(k ≥ j) g[k]`.
#[derive(Clone, Debug)]
pub struct Pradel {
    form: Recruitment,
    intervals: Vec<f64>,
    /// `1 − μ` in each session.
    loss: Vec<f64>,
    tallies: Vec<Tally>,
    states: Vec<State>,
}

impl Pradel {
    /// The likelihood of these counts, with recruitment written as `form`.
    ///
    /// # Errors
    /// Unless the form is growth, seniority or recruits per head, and the intervals join the sessions.
    pub fn new(array: &MArray, intervals: &[f64], form: Recruitment) -> Result<Self, Error> {
        let counts = array.counts();
        Error::check_length("sessions joined by intervals", intervals.len() + 1, counts.len())?;
        if !matches!(form, Recruitment::Growth | Recruitment::Seniority | Recruitment::PerCapita) {
            return Err(Error::Inconsistent("Pradel's model needs a form of recruitment that gives a rate of growth"));
        }
        let sessions = counts.iter().map(|row| {
            [row.caught - row.marked, row.caught, row.missed, row.caught - row.recaptured, row.caught - row.released]
                .map(|n| n as f64)
        });
        let tallies = tally(&sessions.collect::<Vec<_>>());
        let loss = tallies.iter().map(|tally| tally.lost / tally.caught.max(1.0)).collect();
        Ok(Self { form, intervals: intervals.to_vec(), loss, states: vec![State::default(); tallies.len()], tallies })
    }

    /// The factor of this likelihood that is due to one animal.
    pub fn of_animal(&self, animal: &Animal) -> Self {
        let (first, last) = (animal.first_session(), animal.last_session());
        let counts = |j: usize| {
            let caught = !animal.detections_in(j).is_empty();
            [j == first, caught, !caught && (first..last).contains(&j), j == last, j == last && animal.is_lost()]
                .map(f64::from)
        };
        Self { tallies: tally(&(0..self.tallies.len()).map(counts).collect::<Vec<_>>()), ..self.clone() }
    }

    /// The log likelihood at a `p` for each session, and a `phi` and a recruitment rate per unit time for each interval.
    ///
    /// # Errors
    /// If a slice has the wrong length, or [`Error::Infeasible`] if the data are impossible.
    pub fn evaluate(
        &mut self,
        p: &[f64],
        phi: &[f64],
        recruitment: &[f64],
        gradient: Option<PradelGradient<'_>>,
    ) -> Result<f64, Error> {
        self.check([p, phi, recruitment])?;
        self.recur(p, phi, recruitment);
        let mut loglik = -self.animals() * self.states[phi.len()].total.ln();
        for (((tally, state), &p), &loss) in self.tallies.iter().zip(&self.states).zip(p).zip(&self.loss) {
            let powers = [
                (tally.first, state.xi),
                (tally.caught, p),
                (tally.missed, 1.0 - p),
                (tally.vanished, state.chi),
                (tally.first_by_now, state.g),
                (tally.last_later, state.survival),
                (tally.first_later, state.c),
                (tally.caught - tally.lost, 1.0 - loss),
                (tally.lost, loss),
            ];
            loglik += powers.iter().map(|&(count, value)| times_log(count, value).0).sum::<f64>();
        }
        if let Some(gradient) = gradient {
            self.check([gradient.p, gradient.phi, gradient.recruitment])?;
            self.pull_back(p, gradient);
        }
        if loglik.is_finite() { Ok(loglik) } else { Err(Error::Infeasible) }
    }

    fn recur(&mut self, p: &[f64], phi: &[f64], recruitment: &[f64]) {
        let (mut xi, mut carried, mut total) = (1.0, 1.0, 0.0);
        for (j, state) in self.states.iter_mut().enumerate() {
            total += xi * p[j] * carried;
            *state =
                State { survival: 1.0, g: 1.0, c: 1.0 - p[j] * self.loss[j], xi, chi: 1.0, carried, total, ..*state };
            let Some(&interval) = self.intervals.get(j) else { break };
            (state.survival, state.d_survival) = over_interval(phi[j], interval);
            state.growth = Growth::new(self.form, phi[j], recruitment[j], interval);
            state.g = state.survival / state.growth.value;
            xi = 1.0 - state.g + state.g * xi * (1.0 - p[j]) / state.c;
            carried *= state.survival * state.c;
            total *= state.g;
        }
        for j in (0..phi.len()).rev() {
            let survival = self.states[j].survival;
            self.states[j].chi = 1.0 - survival + survival * (1.0 - p[j + 1]) * self.states[j + 1].chi;
        }
    }

    fn pull_back(&self, p: &[f64], gradient: PradelGradient<'_>) {
        let slope = |count, value| times_log(count, value).1;
        let last = self.intervals.len();
        let mut d_chi = 0.0;
        for j in 0..last {
            let (state, next) = (self.states[j], self.states[j + 1]);
            d_chi += slope(self.tallies[j].vanished, state.chi);
            gradient.phi[j] += d_chi * ((1.0 - p[j + 1]) * next.chi - 1.0) * state.d_survival;
            gradient.p[j + 1] -= d_chi * state.survival * next.chi;
            d_chi *= state.survival * (1.0 - p[j + 1]);
        }
        // On entering session j these are the derivatives in the quantities of session j + 1.
        let (mut d_total, mut d_xi, mut d_carried) = (-self.animals() / self.states[last].total, 0.0, 0.0);
        for (j, (state, tally)) in self.states.iter().zip(&self.tallies).enumerate().rev() {
            let spared = (1.0 - p[j]) / state.c;
            if j < last {
                let d_g = slope(tally.first_by_now, state.g) + d_total * state.total + d_xi * (state.xi * spared - 1.0);
                let d_survival = slope(tally.last_later, state.survival) + d_carried * state.carried * state.c;
                let d_growth = -d_g * state.g / state.growth.value;
                gradient.phi[j] +=
                    (d_survival + d_g / state.growth.value) * state.d_survival + d_growth * state.growth.d_phi;
                gradient.recruitment[j] += d_growth * state.growth.d_recruitment;
                let d_spared = d_xi * state.g * state.xi / state.c;
                let d_c =
                    slope(tally.first_later, state.c) + d_carried * state.carried * state.survival - d_spared * spared;
                gradient.p[j] -= d_spared + d_c * self.loss[j];
                (d_total, d_xi, d_carried) =
                    (d_total * state.g, d_xi * state.g * spared, d_carried * state.survival * state.c);
            }
            gradient.p[j] +=
                slope(tally.caught, p[j]) - slope(tally.missed, 1.0 - p[j]) + d_total * state.xi * state.carried;
            d_xi += slope(tally.first, state.xi) + d_total * p[j] * state.carried;
            d_carried += d_total * state.xi * p[j];
        }
    }

    fn animals(&self) -> f64 {
        self.tallies.iter().map(|tally| tally.first).sum()
    }

    fn check(&self, [p, phi, recruitment]: [&[f64]; 3]) -> Result<(), Error> {
        Error::check_length("p", p.len(), self.tallies.len())?;
        Error::check_length("phi", phi.len(), self.intervals.len())?;
        Error::check_length("recruitment", recruitment.len(), self.intervals.len())
    }
}

/// From each session's first captures, captures, misses, last captures and losses. Losses in the last session tell
/// nothing, and are not counted.
fn tally(sessions: &[[f64; 5]]) -> Vec<Tally> {
    let animals: f64 = sessions.iter().map(|counts| counts[0]).sum();
    let (mut first_by_now, mut last_later) = (0.0, animals);
    let tally = |(j, &[first, caught, missed, last, lost]): (usize, &[f64; 5])| {
        (first_by_now, last_later) = (first_by_now + first, last_later - last);
        let lost = if j + 1 == sessions.len() { 0.0 } else { lost };
        Tally {
            first,
            caught,
            missed,
            vanished: last - lost,
            lost,
            first_by_now,
            first_later: animals - first_by_now,
            last_later,
        }
    };
    sessions.iter().enumerate().map(tally).collect()
}
