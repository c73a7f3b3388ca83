//! The hazards that an animal runs on an occasion, whether or not it is detected.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Compiler, Law, plan::Effort};
use crate::{
    Context, Error, Quantity, Responses,
    field::{BySource, Curve, Node, Slot, Total, TotalKind, Unary},
    interner::{Interner, Number},
};

/// The detection functions of all the detectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Curves {
    Same(Curve),
    /// An index of a table by detector.
    Each(u32),
}

/// An occasion as one animal meets it, but for its responses to single detectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Occasion {
    pub effort: Effort,
    curves: Curves,
    /// The chance that a detection is identified.
    pub thinning: Slot,
}

/// One occasion's part in a total: its usage, curves and weight.
type Part = (u32, Curves, Number);

#[derive(Default)]
pub(super) struct Exposures {
    known: FxHashMap<Context, Occasion>,
    tables: Interner<Vec<Curve>>,
    totals: FxHashMap<(TotalKind, Vec<Part>), Node>,
    /// Totals that differ only in their curves share their lists of terms.
    terms: FxHashMap<Vec<(u32, Number)>, Arc<BySource>>,
    by_occasion: FxHashMap<Occasion, Node>,
    by_list: FxHashMap<Vec<Occasion>, Node>,
}

impl Compiler<'_> {
    /// The occasion of a context, unless no detector was in use.
    pub fn occasion(&mut self, context: Context) -> Result<Option<Occasion>, Error> {
        let Some(effort) = self.plan.efforts(context.session)[context.occasion] else { return Ok(None) };
        let key = self.detection.essence(context);
        if let Some(&occasion) = self.draft.exposures.known.get(&key) {
            return Ok(Some(occasion));
        }
        let usage = &self.plan.usages[effort.usage as usize];
        let first =
            self.curve(Context { detector: usage.iter().position(|entry| entry.1.0 > 0.0), ..context }, None)?;
        let mut curves = Curves::Same(first);
        if self.detection.detector {
            let mut table = vec![first; usage.len()];
            for (detector, curve) in table.iter_mut().enumerate().filter(|entry| usage[entry.0].1.0 > 0.0) {
                *curve =
                    self.curve(Context { detector: Some(detector), ..context }, Some((first, |on| on.detector)))?;
            }
            if table.iter().any(|&curve| curve != first) {
                curves = Curves::Each(self.draft.exposures.tables.intern(table));
            }
        }
        let whole_session = Context { session: context.session, ..self.any_animal() };
        let thinning = if effort.is_sighting { self.slot(Quantity::Identification, whole_session) } else { Slot::ONE };
        let occasion = Occasion { effort, curves, thinning };
        self.draft.exposures.known.insert(key, occasion);
        Ok(Some(occasion))
    }

    /// A detector's source, usage and curve.
    pub fn detector(&self, occasion: &Occasion, detector: usize) -> (u32, f64, Curve) {
        let (source, usage) = self.plan.usages[occasion.effort.usage as usize][detector];
        (source, usage.0, self.curve_of(occasion.curves, detector))
    }

    /// The same for every detector in use, after its position.
    pub fn detectors(&self, occasion: &Occasion) -> Vec<(usize, (u32, f64, Curve))> {
        let all = 0..self.plan.usages[occasion.effort.usage as usize].len();
        all.map(|detector| (detector, self.detector(occasion, detector))).filter(|entry| entry.1.1 > 0.0).collect()
    }

    fn curve_of(&self, curves: Curves, detector: usize) -> Curve {
        match curves {
            Curves::Same(curve) => curve,
            Curves::Each(table) => self.draft.exposures.tables[table as usize][detector],
        }
    }

    /// Whether `intercept × f` is a chance, to be turned into a hazard.
    pub(super) fn is_chance(&self, law: Law) -> bool {
        self.plan.model.shape.is_probability() && law != Law::Logit
    }

    /// `f` at the distance from a source.
    pub(super) fn shape(&mut self, source: u32, curve: Curve) -> Node {
        let ln_shape = self.draft.program.ln_shape(source, curve);
        self.draft.program.apply(Unary::Exp, ln_shape, 1.0)
    }

    /// One detector's hazard, or its odds under [`Law::Logit`], for a unit of usage.
    pub fn hazard(&mut self, law: Law, source: u32, curve: Curve) -> Node {
        let (shape, function) =
            (self.shape(source, curve), if self.is_chance(law) { Unary::Hazard } else { Unary::Identity });
        self.draft.program.apply_scaled(function, shape, 1.0, curve.intercept)
    }

    /// One detector's part in [`summed`](Self::summed), as a node and its weight.
    pub(super) fn part(&mut self, occasion: &Occasion, (source, usage, curve): (u32, f64, Curve)) -> (Node, f64) {
        let hazard = self.hazard(occasion.effort.law, source, curve);
        let program = &mut self.draft.program;
        match (occasion.thinning, occasion.effort.law) {
            (Slot::ONE, _) => (hazard, usage),
            (identified, Law::Poisson) => (program.apply_scaled(Unary::Identity, hazard, 1.0, identified), usage),
            (identified, _) => {
                let chance = program.apply(Unary::Chance, hazard, usage);
                (program.apply_scaled(Unary::Hazard, chance, 1.0, identified), 1.0)
            }
        }
    }

    /// The hazard of an identified detection, summed over the detectors of an occasion.
    pub(super) fn summed(&mut self, occasion: &Occasion) -> Node {
        if let Some(&node) = self.draft.exposures.by_occasion.get(occasion) {
            return node;
        }
        let node = if occasion.thinning == Slot::ONE || occasion.effort.law == Law::Poisson {
            let total = self.total(occasion.effort.law, vec![(occasion.effort.usage, occasion.curves, Number(1.0))]);
            self.draft.program.apply_scaled(Unary::Identity, total, 1.0, occasion.thinning)
        } else {
            let detectors = self.detectors(occasion);
            let curves = detectors.iter().map(|entry| entry.1.2.unscaled()).collect::<Interner<_>>().into_items();
            let term = |(_, detector): (usize, (u32, f64, Curve))| (detector.0, self.part(occasion, detector).0.0, 1.0);
            let terms = Arc::new(BySource::new(detectors.into_iter().map(term).collect()));
            self.draft.program.total(Total { terms, curves, kind: TotalKind::Nodes })
        };
        self.draft.exposures.by_occasion.insert(*occasion, node);
        node
    }

    /// Minus the log probability of an empty record on all these occasions.
    pub fn exposure(&mut self, occasions: &[Occasion]) -> Node {
        if let Some(&node) = self.draft.exposures.by_list.get(occasions) {
            return node;
        }
        let node = if self.should_merge(occasions) {
            let part =
                |occasion: &Occasion| (occasion.effort.usage, occasion.curves, Number(occasion.effort.law.repeats()));
            self.total(Law::Poisson, occasions.iter().map(part).collect())
        } else {
            let term = |occasion: &Occasion| match (self.summed(occasion), occasion.effort.law) {
                (odds, Law::Logit) => (self.draft.program.apply(Unary::Ln1p, odds, 1.0), 1.0),
                (hazard, law) => (hazard, law.repeats()),
            };
            let terms: Vec<(Node, f64)> = occasions.iter().map(term).collect();
            self.draft.program.sum(terms)
        };
        self.draft.exposures.by_list.insert(occasions.to_vec(), node);
        self.share(node)
    }

    /// Keeps a node over the whole mask, unless it may be one animal's own.
    pub(super) fn share(&mut self, node: Node) -> Node {
        if !self.detection.animal && !self.detection.responses.intersects(Responses::ANYWHERE) {
            self.draft.program.widen(node);
        }
        node
    }

    /// Whether one total over all the occasions is less work than one for each, which animals can combine as they need.
    fn should_merge(&self, occasions: &[Occasion]) -> bool {
        let is_plain = |occasion: &Occasion| {
            occasion.thinning == Slot::ONE && !matches!(occasion.effort.law, Law::Competing | Law::Logit)
        };
        let is_factored =
            |occasion: &Occasion| matches!(occasion.curves, Curves::Same(_)) && !self.is_chance(Law::Poisson);
        let base = |occasion: &Occasion| match occasion.curves {
            Curves::Same(curve) if is_factored(occasion) => (occasion.effort.usage, Curves::Same(curve.unscaled())),
            curves => (occasion.effort.usage, curves),
        };
        let [intercept, sigma, shape] = self.by_parameter.map(|on| on.animal);
        let animals_share_totals = intercept && !sigma && !shape && occasions.iter().all(is_factored);
        occasions.iter().all(is_plain)
            && occasions.iter().any(|occasion| base(occasion) != base(&occasions[0]))
            && !self.detection.responses.intersects(Responses::ANYWHERE)
            && !animals_share_totals
    }

    fn total(&mut self, law: Law, mut parts: Vec<Part>) -> Node {
        let kind = if self.is_chance(law) { TotalKind::Probabilities } else { TotalKind::Linear };
        let mut intercept = Slot::ONE;
        if let Some(&(_, common @ Curves::Same(curve), _)) = parts.first()
            && kind == TotalKind::Linear
            && parts.iter().all(|part| part.1 == common)
        {
            intercept = curve.intercept;
            parts.iter_mut().for_each(|part| part.1 = Curves::Same(curve.unscaled()));
        }
        let key = (kind, parts);
        let node = self.draft.exposures.totals.get(&key).copied().unwrap_or_else(|| {
            let total = self.new_total(kind, &key.1);
            *self.draft.exposures.totals.entry(key).or_insert(self.draft.program.total(total))
        });
        self.draft.program.apply_scaled(Unary::Identity, node, 1.0, intercept)
    }

    fn new_total(&mut self, kind: TotalKind, parts: &[Part]) -> Total {
        let curves_of = |part: &Part| match part.1 {
            Curves::Same(curve) => vec![curve],
            Curves::Each(table) => self.draft.exposures.tables[table as usize].clone(),
        };
        let mut curves: Vec<Curve> = parts.iter().flat_map(curves_of).collect();
        curves.sort_unstable();
        curves.dedup();
        let key = (curves.len() == 1).then(|| parts.iter().map(|part| (part.0, part.2)).collect::<Vec<_>>());
        if let Some(terms) = key.as_ref().and_then(|key| self.draft.exposures.terms.get(key)) {
            return Total { terms: Arc::clone(terms), curves, kind };
        }
        let mut entries = Vec::new();
        for &(usage, of_part, weight) in parts {
            for (detector, &(source, usage)) in
                self.plan.usages[usage as usize].iter().enumerate().filter(|entry| entry.1.1.0 > 0.0)
            {
                let curve = self.curve_of(of_part, detector);
                entries.push((source, curves.partition_point(|&other| other < curve) as u32, weight.0 * usage.0));
            }
        }
        let terms = Arc::new(BySource::new(entries));
        self.draft.exposures.terms.extend(key.map(|key| (key, Arc::clone(&terms))));
        Total { terms, curves, kind }
    }
}
