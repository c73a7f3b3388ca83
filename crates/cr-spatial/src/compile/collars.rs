//! The probability of a collared animal's fixes, given its centre.

use std::sync::Arc;

use super::{Compiler, History, record::Record};
use crate::{
    Collared, Context, Error, Quantity,
    chain::Hit,
    field::{BySource, Curve, Slot, Term, Total, TotalKind, Unary},
};

impl Compiler<'_> {
    /// Adds the collared animals that are not also among those detected.
    pub(super) fn add_collars(&mut self) -> Result<(), Error> {
        let model = self.plan.model;
        for collar in model.telemetry.iter().flat_map(|(_, all)| all).filter(|collar| collar.animal.is_none()) {
            let mut paths = Vec::new();
            for class in (0..model.classes).filter(|&class| collar.class.is_none_or(|known| known == class)) {
                let mut record = self.fixes(collar, class)?;
                if collar.class.is_none() {
                    record.logs.push((self.class_share(class)?, 1.0));
                }
                let prior = self.known_entry(Context { class, ..self.any_animal() });
                paths.push(Self::assemble(class, (prior, None), vec![(record, None)]));
            }
            self.add_history(History { paths, naive: None, cohort: 0 }, 1.0, None);
        }
        Ok(())
    }

    /// `Σ log(f(v) use(v) / Σ f(w) use(w))` over the cells `v` of the fixes, with `w` running over the grid.
    pub(super) fn fixes(&mut self, collar: &Collared, class: usize) -> Result<Record, Error> {
        let (first, cells) =
            (self.plan.first_grid_source, self.plan.sources.len() as u32 - self.plan.first_grid_source);
        let context = Context { class, ..self.any_animal() };
        let mut curve =
            Curve { sigma: self.required(Quantity::Sigma, context)?, shape: Slot::ONE, intercept: Slot::ONE };
        if self.plan.model.shape.has_third_parameter() {
            curve.shape = self.required(Quantity::Shape, context)?;
        }
        self.draft.shapes.intern(curve);
        let selection = self.run(Quantity::Selection, self.any_animal(), cells as usize);
        let program = &mut self.draft.program;
        let uses: Vec<Slot> = (0..cells as usize)
            .map(|cell| program.slot(selection.map(|at| at.saturating_add(cell)), 0.0..=1e100))
            .collect();
        let range = *self.draft.ranges.entry(curve).or_insert_with(|| {
            let distinct = if selection.is_some() { &uses[..] } else { &uses[..1] };
            let curves = distinct.iter().map(|&intercept| Curve { intercept, ..curve }).collect();
            let terms = (0..cells).map(|cell| (first + cell, cell % distinct.len() as u32, 1.0)).collect();
            let total =
                program.total(Total { terms: Arc::new(BySource::new(terms)), curves, kind: TotalKind::Complete });
            let range = program.apply(Unary::Ln, total, 1.0);
            program.widen(range);
            range
        });
        let mut record =
            Record { fields: vec![(range, -(collar.fixes.len() as f64))], is_unbounded: true, ..Record::default() };
        for Term { index: cell, weight } in Term::collect(collar.fixes.iter().map(|&cell| (cell as u32, 1.0))) {
            self.add_hit(&mut record, Hit { source: first + cell, curve, count: weight });
            record.logs.push((uses[cell as usize], weight.0));
        }
        Ok(record)
    }
}
