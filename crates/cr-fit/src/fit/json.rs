//! The JSON form of a fit.

use serde::{Serialize, Serializer};

use crate::inference::Criteria;
use crate::{Coefficient, Convergence, Estimates, Fit, Identifiability, Method, ModelType};

#[derive(Serialize)]
struct Form<'a> {
    #[serde(rename = "type")]
    model_type: ModelType,
    formulas: &'a [String],
    method: Method,
    n: u64,
    loglik: Option<f64>,
    npar: usize,
    rank: Option<usize>,
    aic: Option<f64>,
    aicc: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    c_hat: Option<f64>,
    converged: Option<bool>,
    warnings: Vec<&'a str>,
    coefficients: &'a [Coefficient],
    #[serde(serialize_with = "Estimates::serialize_all")]
    real: &'a [Estimates],
    #[serde(serialize_with = "Estimates::serialize_all")]
    derived: &'a [Estimates],
    identifiability: Option<Counted<'a>>,
    convergence: Option<&'a Convergence>,
    #[serde(flatten)]
    extra: &'a serde_json::Map<String, serde_json::Value>,
}

/// With the criteria that count only the estimable parameters.
#[derive(Serialize)]
struct Counted<'a> {
    #[serde(flatten)]
    found: &'a Identifiability,
    #[serde(flatten)]
    criteria: Option<Criteria>,
}

impl Serialize for Fit {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let form = Form {
            model_type: self.model.spec().model_type,
            formulas: &self.model.spec().formulas,
            method: self.method,
            n: self.n(),
            loglik: self.loglik(),
            npar: self.npar(),
            rank: self.rank(),
            aic: self.aic(),
            aicc: self.aicc(),
            c_hat: self.solution.c_hat,
            converged: self.converged(),
            warnings: self.warnings.iter().map(|warning| warning.message()).collect(),
            coefficients: &self.coefficients,
            real: &self.real,
            derived: &self.derived,
            identifiability: self
                .identifiability()
                .map(|found| Counted { found, criteria: self.criteria(found.estimable) }),
            convergence: self.convergence(),
            extra: &self.extra,
        };
        form.serialize(serializer)
    }
}
