//! Scratch storage that parallel tasks borrow and give back.

use std::sync::{Arc, Mutex, PoisonError, Weak};

/// Holds as many items as were ever in use at once. What a task computes must not depend on which item it is lent.
pub(crate) struct Pool<T>(Mutex<Vec<T>>);

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self(Mutex::new(Vec::new()))
    }
}

impl<T: Default> Pool<T> {
    pub fn with<R>(&self, task: impl FnOnce(&mut T) -> R) -> R {
        let idle = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut item = idle().pop().unwrap_or_default();
        let result = task(&mut item);
        idle().push(item);
        result
    }
}

/// A pool that lasts only while someone holds it.
#[derive(Default)]
pub(crate) struct SharedPool<T>(Mutex<Weak<Pool<T>>>);

impl<T> SharedPool<T> {
    pub fn hold(&self) -> Arc<Pool<T>> {
        let mut weak = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let pool = weak.upgrade().unwrap_or_default();
        *weak = Arc::downgrade(&pool);
        pool
    }
}
