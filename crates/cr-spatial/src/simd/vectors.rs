//! The choice of vector instructions.

use std::fmt;

use fearless_simd::{Level, Simd};

/// A set of vector instructions that this processor has. The default is the widest.
///
/// Results agree between sets to rounding error, and to the bit between runs with the same set.
#[derive(Clone, Copy, Debug)]
pub struct Vectors {
    level: Level,
    name: &'static str,
}

impl Vectors {
    /// Every set that this processor can run, from the widest to the portable one.
    pub fn available() -> Vec<Self> {
        let best = Level::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let wide = [("AVX-512", best.as_avx512().map(Simd::level)), ("AVX2", best.as_avx2().map(Simd::level))];
        #[cfg(target_arch = "aarch64")]
        let wide = [("NEON", best.as_neon().map(Simd::level))];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
        let wide = [("native", Some(best))];
        let wide = wide.into_iter().filter_map(|(name, level)| Some(Self { level: level?, name }));
        wide.chain([Self::portable()]).collect()
    }

    /// The instructions that every processor of this architecture has.
    pub fn portable() -> Self {
        Self { level: Level::baseline(), name: "portable" }
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn level(self) -> Level {
        self.level
    }
}

impl Default for Vectors {
    fn default() -> Self {
        Self::available().first().copied().unwrap_or_else(Self::portable)
    }
}

impl fmt::Display for Vectors {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name)
    }
}
