//! Threads with stacks large enough for the deepest code that the front end lets through.

use std::sync::atomic::{AtomicUsize, Ordering};

/// Only the pages in use take memory.
const STACK: usize = 512 << 20;
const REFUSED: &str = "the system refuses to start a thread";

/// Runs `work` once on each of `count` threads.
pub fn run<T: Send>(count: usize, work: impl Fn() -> T + Sync) -> Vec<T> {
    let joined = crossbeam::scope(|scope| {
        let spawn = |_| scope.builder().stack_size(STACK).spawn(|_| work()).expect(REFUSED);
        (0..count).map(spawn).collect::<Vec<_>>().into_iter().map(|thread| thread.join()).collect()
    });
    joined.and_then(|results| results).unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Runs `own` on this thread and `other` on a new one.
pub fn both<A, B: Send>(own: impl FnOnce() -> A, other: impl FnOnce() -> B + Send) -> (A, B) {
    let joined = crossbeam::scope(|scope| {
        let thread = scope.builder().stack_size(STACK).spawn(|_| other()).expect(REFUSED);
        Ok((own(), thread.join()?))
    });
    joined.and_then(|results| results).unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Maps the items in parallel and keeps their order. Each thread has a state of its own.
pub fn map<I: Sync, S: Default, T: Send>(jobs: usize, items: &[I], work: impl Fn(&mut S, &I) -> T + Sync) -> Vec<T> {
    let next = AtomicUsize::new(0);
    let each_thread = || {
        let mut state = S::default();
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        indices.map_while(|index| Some((index, work(&mut state, items.get(index)?)))).collect::<Vec<_>>()
    };
    let mut results: Vec<(usize, T)> = run(jobs.min(items.len()), each_thread).into_iter().flatten().collect();
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}
