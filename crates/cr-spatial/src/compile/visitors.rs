//! The chance that an animal is ever found at each detector.

use super::{Compiler, Law, exposure::Occasion};
use crate::{
    Context, Error,
    field::{Curve, Node, Probe, Probes, Term, Unary},
    interner::Interner,
};

impl Compiler<'_> {
    /// A probe for each detector of the one session, in their order.
    pub(super) fn visitors(&mut self) -> Result<Probes, Error> {
        let (context, mut distinct, mut uses) = (self.any_animal(), Interner::default(), Vec::new());
        for occasion in 0..self.plan.efforts(context.session).len() {
            uses.extend(
                self.occasion(Context { occasion, ..context })?.map(|occasion| (distinct.intern(occasion), 1.0)),
            );
        }
        let mut hazards = vec![Vec::new(); self.plan.first_grid_source as usize];
        for Term { index, weight: times } in Term::collect(uses) {
            let occasion = distinct[index as usize];
            for (detector, at) in self.detectors(&occasion) {
                let (hazard, weight) = self.hazard_of_visit(&occasion, at);
                hazards[detector].push((hazard, weight * times.0));
            }
        }
        let program = &mut self.draft.program;
        let probe = |(source, hazards): (u32, Vec<(Node, f64)>)| {
            let hazard = program.sum(hazards);
            Probe { source, node: program.apply(Unary::Chance, hazard, 1.0), weight: 0 }
        };
        let probes = (0..).zip(hazards).map(probe).collect();
        Ok(Probes::new(probes, Some(self.shapes()), 1))
    }

    /// Minus the log chance of not being found at this detector on this occasion, as a node and its weight.
    fn hazard_of_visit(&mut self, occasion: &Occasion, (source, usage, curve): (u32, f64, Curve)) -> (Node, f64) {
        let law = occasion.effort.law;
        if !matches!(law, Law::Competing | Law::Logit) {
            let (hazard, weight) = self.part(occasion, (source, usage, curve));
            return (hazard, weight * law.repeats());
        }
        let (summed, shape, is_chance) = (self.summed(occasion), self.shape(source, curve), self.is_chance(law));
        let program = &mut self.draft.program;
        let mut terms = vec![(program.ln_shape(source, curve), 1.0)];
        match law {
            Law::Logit => terms.push((program.apply(Unary::Ln1p, summed, 1.0), -1.0)),
            _ => terms.extend([(program.apply(Unary::LnOddsRatio, summed, 1.0), 1.0), (summed, -1.0)]),
        }
        if is_chance {
            terms.push((program.apply_scaled(Unary::LnHazardRatio, shape, 1.0, curve.intercept), 1.0));
        }
        let ln_share = program.sum(terms);
        let share = program.apply(Unary::Exp, ln_share, 1.0);
        (program.apply_scaled(Unary::Hazard, share, usage, curve.intercept), 1.0)
    }
}
