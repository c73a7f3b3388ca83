//! Independent tasks that each need large scratch storage.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

/// Runs tasks `0..count` in the current rayon pool and returns their results in order.
///
/// At most one scratch is made for each thread. `map_init` gives no such bound, least of all when the tasks are
/// themselves parallel.
pub(crate) fn map_with<S, T: Send>(
    count: usize,
    scratch: impl Fn() -> S + Sync,
    task: impl Fn(&mut S, usize) -> T + Sync,
) -> Vec<T> {
    let next = AtomicUsize::new(0);
    let work = |_| {
        let mut own = None;
        let claimed =
            std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&index| index < count);
        claimed.map(|index| (index, task(own.get_or_insert_with(&scratch), index))).collect::<Vec<_>>()
    };
    let workers = rayon::current_num_threads().min(count);
    let mut results: Vec<_> = (0..workers).into_par_iter().flat_map_iter(work).collect();
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}
