//! Dispersal kernels by name: a law, and perhaps a chance of not moving at all.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::{Error, Law};

/// A dispersal kernel, named as openCR names them: `BVN`, `BVEzi`, `IND` and so on.
///
/// A zero-inflated kernel (`zi`) stays put with the chance `b`, or `a` if its law has no parameter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Kernel {
    law: Law,
    zero_inflated: bool,
}

const NAMES: [(&str, Law, bool); 14] = [
    ("static", Law::Static, false),
    ("BVN", Law::Bvn, false),
    ("BVE", Law::Bve, false),
    ("BVT", Law::Bvt, false),
    ("RDE", Law::Rde, false),
    ("RDG", Law::Rdg, false),
    ("RDL", Law::Rdl, false),
    ("UNI", Law::Uniform, false),
    ("IND", Law::Independent, false),
    ("BVNzi", Law::Bvn, true),
    ("BVEzi", Law::Bve, true),
    ("RDEzi", Law::Rde, true),
    ("UNIzi", Law::Uniform, true),
    ("INDzi", Law::Independent, true),
];

const OLDER_NAMES: [(&str, Law); 7] = [
    ("normal", Law::Bvn),
    ("Gaussian", Law::Bvn),
    ("exponential", Law::Bve),
    ("Laplace", Law::Bve),
    ("t2D", Law::Bvt),
    ("uniform", Law::Uniform),
    ("uncorrelated", Law::Independent),
];

impl Kernel {
    /// The law of the steps that are taken.
    pub fn law(self) -> Law {
        self.law
    }

    /// Whether some animals do not move at all.
    pub fn is_zero_inflated(self) -> bool {
        self.zero_inflated
    }

    /// How many of `move.a` and `move.b` the kernel has in a likelihood.
    pub fn parameters(self) -> usize {
        self.law.parameters() + usize::from(self.zero_inflated)
    }

    /// Which of `a` (0) and `b` (1) is the chance of staying put, for a zero-inflated kernel.
    pub fn staying_parameter(self) -> Option<usize> {
        self.zero_inflated.then(|| self.law.parameters())
    }

    /// The chance of staying put: 0 unless the kernel is zero-inflated.
    pub fn staying(self, a: f64, b: f64) -> f64 {
        self.staying_parameter().map_or(0.0, |index| if index == 0 { a } else { b })
    }

    /// Off a lattice the uniform law needs `a` for its radius, so `UNIzi` there stays with the chance `b`.
    fn staying_in_plane(self, a: f64, b: f64) -> f64 {
        self.staying(if self.law == Law::Uniform { b } else { a }, b)
    }

    /// The density in the plane, per square metre, of the steps that are taken, at the distance `r`.
    pub fn density(self, r: f64, a: f64, b: f64) -> f64 {
        self.law.ln_density(r, a, b).0.exp()
    }

    /// The chance that a centre ends within `r` of where it was, those that stay put included.
    ///
    /// Here, and for the mean and the quantiles, `UNI` has the radius `a` and `UNIzi` stays with the chance `b`, as in a
    /// simulation. `IND` depends on the habitat, and gives NaN.
    pub fn distribution(self, r: f64, a: f64, b: f64) -> f64 {
        let staying = self.staying_in_plane(a, b);
        staying + (1.0 - staying) * self.law.distribution(r, a, b).0
    }

    /// The mean distance moved, those that stay put included. It is infinite for `BVT` with `b ≤ 1/2`.
    pub fn mean_distance(self, a: f64, b: f64) -> f64 {
        (1.0 - self.staying_in_plane(a, b)) * self.law.mean(a, b)
    }

    /// The distance within which this share of centres end; 0 if that many stay put.
    pub fn quantile(self, share: f64, a: f64, b: f64) -> f64 {
        if (share + self.distribution(a, a, b)).is_nan() {
            return f64::NAN;
        } else if self.distribution(0.0, a, b) >= share {
            return 0.0;
        }
        // Bisection on log(r / a), which covers every distance that a float can hold.
        let (mut low, mut high) = (-700.0_f64, 700.0_f64);
        for _ in 0..64 {
            let middle = 0.5 * (low + high);
            if self.distribution(a * middle.exp(), a, b) < share { low = middle } else { high = middle }
        }
        a * (0.5 * (low + high)).exp()
    }
}

impl From<Law> for Kernel {
    fn from(law: Law) -> Self {
        Self { law, zero_inflated: false }
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = NAMES.iter().find(|&&(_, law, zero_inflated)| *self == Self { law, zero_inflated });
        formatter.pad(named.map_or("", |entry| entry.0))
    }
}

impl FromStr for Kernel {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        NAMES
            .into_iter()
            .chain(OLDER_NAMES.map(|(name, law)| (name, law, false)))
            .find(|entry| entry.0.eq_ignore_ascii_case(name))
            .map(|(_, law, zero_inflated)| Self { law, zero_inflated })
            .ok_or_else(|| Error::UnknownKernel { name: name.to_owned(), known: NAMES.map(|entry| entry.0).join(", ") })
    }
}

impl TryFrom<String> for Kernel {
    type Error = Error;

    fn try_from(name: String) -> Result<Self, Error> {
        name.parse()
    }
}

impl From<Kernel> for String {
    fn from(kernel: Kernel) -> Self {
        kernel.to_string()
    }
}

/// What a likelihood does with the steps that would end outside the mask.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Edge {
    /// They do not happen: each cell's kernel is rescaled to sum to 1 over the mask.
    #[default]
    Truncate,
    /// They re-enter from the opposite side. The mask must fill a rectangle.
    Wrap,
    /// The animal leaves for good, and is never detected again.
    None,
}
