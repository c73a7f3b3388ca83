//! Parts of a spatial model that a Rust program supplies.

use std::fmt;
use std::sync::Arc;

use cr_movement::{DispersalKernel, Kernel};
use cr_spatial::{DetectionFunction, DetectionShape, Distance, Shape};

use crate::{ModelSpec, MovementSpec};

/// Code has no stored form, so a model with any of these can be neither saved nor written as a job.
#[derive(Clone, Default)]
pub(crate) struct CustomParts {
    detection: Option<Arc<dyn DetectionShape>>,
    pub(super) kernel: Option<Arc<dyn DispersalKernel>>,
    pub(super) distance: Option<Arc<dyn Distance>>,
}

impl CustomParts {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// The caller's detection function, or else this one.
    pub fn shape(&self, function: DetectionFunction) -> Shape {
        self.detection.clone().map_or(function.into(), Shape::Custom)
    }

    fn addresses(&self) -> [Option<*const ()>; 3] {
        fn address<T: ?Sized>(part: Option<&Arc<T>>) -> Option<*const ()> {
            part.map(|part| Arc::as_ptr(part).cast())
        }
        [address(self.detection.as_ref()), address(self.kernel.as_ref()), address(self.distance.as_ref())]
    }
}

impl PartialEq for CustomParts {
    fn eq(&self, other: &Self) -> bool {
        self.addresses() == other.addresses()
    }
}

impl fmt::Debug for CustomParts {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = ["detection", "kernel", "distance"].into_iter().zip(self.addresses());
        out.debug_list().entries(names.filter_map(|(name, address)| address.map(|_| name))).finish()
    }
}

impl ModelSpec {
    /// Uses a detection function of your own in place of `detectfn`. Its parameters are `lambda0`, `sigma` and perhaps `z`.
    ///
    /// A fit with a part of your own cannot be saved or simulated from.
    #[must_use]
    pub fn with_detection_function(mut self, function: impl DetectionShape + 'static) -> Self {
        self.custom.detection = Some(Arc::new(function));
        self.detectfn = DetectionFunction::default();
        self
    }

    /// Lets centres move by a kernel of your own, out to `radius` cells. Its parameters are `move.a` and `move.b`. The other
    /// settings of [`movement`](Self::movement) stay as they are, but its `kernel` is not used.
    #[must_use]
    pub fn with_dispersal_kernel(mut self, kernel: impl DispersalKernel + 'static, radius: u32) -> Self {
        self.movement.get_or_insert(MovementSpec::new(Kernel::default())).radius = radius;
        self.custom.kernel = Some(Arc::new(kernel));
        self
    }

    /// Measures the way from a centre to a detector by a distance of your own. Each of its parameters becomes a coefficient.
    #[must_use]
    pub fn with_distance(mut self, distance: impl Distance + 'static) -> Self {
        self.custom.distance = Some(Arc::new(distance));
        self
    }
}
