//! Parameters that share a name between models but not a meaning, and so have no average.

use super::Comparison;
use super::average::Weighted;
use crate::{Estimate, Model, Status};

/// What gives a real parameter its meaning in a model, beside its name, and the words for it.
fn scale(model: &Model, parameter: &str) -> Option<(&'static str, String)> {
    let (spec, strata) = (model.spec(), model.data().strata());
    Some(match parameter {
        "move.a" | "move.b" => {
            ("kernels", format!("{:?}", spec.movement.as_ref().map(|own| (own.kernel, own.brownian))))
        }
        // The curve at one set of values tells its form, which a hazard and a probability may share.
        "sigma" | "z" | "w" => ("detection functions", spec.detectfn.ln_shape(3.0, 2.0, 1.3).to_string()),
        "phi" | "f" | "gamma" | "lambda" => {
            let mut intervals: Vec<_> = strata.iter().map(|own| own.survey().intervals()).collect();
            intervals.dedup();
            ("intervals", format!("{intervals:?}"))
        }
        "expected_N" | "realised_N" => {
            let data = model.data();
            let area = |session| data.region().or(data.mask(session)).map(|own| format!("{:.2e}", own.area()));
            ("regions", format!("{:?}", (0..data.survey().sessions().len()).map(area).collect::<Vec<_>>()))
        }
        _ => return None,
    })
}

impl Comparison {
    /// Takes away the averages that mix scales, and says so. The estimates of each model stay.
    pub(super) fn without_mixed_averages(mut self, weighted: &[Weighted]) -> Self {
        let tables = weighted.iter().flat_map(|own| own.entrant.real.iter().chain(own.entrant.derived));
        let names: std::collections::BTreeSet<&str> = tables.map(|table| table.name.as_str()).collect();
        for name in names {
            let owners = || {
                let has = |own: &&Weighted| {
                    own.entrant.real.iter().chain(own.entrant.derived).any(|table| table.name == name)
                };
                weighted.iter().filter(has).filter_map(|own| own.entrant.models.first())
            };
            let scales: Vec<_> = owners().filter_map(|model| scale(model, name)).collect();
            let parameters: Vec<_> =
                owners().filter_map(|model| Some(&model.parameters()[model.parameters().find(name)?])).collect();
            let mut pairs =
                parameters.iter().enumerate().flat_map(|(at, a)| parameters[..at].iter().map(move |b| (a, b)));
            if let Some(pair) = scales.windows(2).find(|pair| pair[0] != pair[1]) {
                self.warnings.push(format!("`{name}` has no average, because the models' {} differ", pair[0].0));
                let tables = self.real.iter_mut().chain(&mut self.derived).filter(|table| table.name == name);
                for row in tables.flat_map(|table| &mut table.rows) {
                    row.average.value = Estimate::bare(f64::NAN, Status::Absent);
                }
            } else if parameters.windows(2).any(|pair| pair[0].link != pair[1].link) {
                self.warnings.push(format!("the coefficients of `{name}` have no average, because its links differ"));
            } else if let Some(covariate) = pairs.find_map(|(a, b)| a.conflict_with(b)) {
                self.warnings.push(format!(
                    "the coefficients of `{name}` have no average, because `{covariate}` has other values in another model; \
                     give each covariate a name of its own"
                ));
            } else {
                continue;
            }
            let is_own = |coefficient: &str| {
                coefficient.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
            };
            for own in self.coefficients.iter_mut().filter(|coefficient| is_own(&coefficient.name)) {
                (own.estimate, own.se, own.shrunk_estimate, own.shrunk_se) = (None, None, None, None);
            }
        }
        self
    }
}
