//! Threads with stacks large enough for the deepest code that the front end lets through.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{Builder, Scope, ScopedJoinHandle, scope};

/// Only the pages in use take memory.
const STACK: u64 = 512 << 20;
/// Under a limit on address space, a stack gets at most this part of it.
const STACKS_IN_LIMIT: u64 = 32;

/// Runs `work` once on each of `count` threads.
pub fn run<T: Send>(count: usize, work: impl Fn() -> T + Sync) -> Vec<T> {
    scope(|scope| (0..count).map(|_| spawn(scope, &work)).collect::<Vec<_>>().into_iter().map(join).collect())
}

/// Runs `own` on this thread and `other` on a new one or, with one job, after it.
pub fn both<A, B: Send>(jobs: usize, own: impl FnOnce() -> A, other: impl FnOnce() -> B + Send) -> (A, B) {
    if jobs == 1 {
        return (own(), other());
    }
    scope(|scope| {
        let thread = spawn(scope, other);
        (own(), join(thread))
    })
}

/// Maps the items in parallel and keeps their order. Each thread has a state of its own.
pub fn map<I: Sync, S: Default, T: Send>(jobs: usize, items: &[I], work: impl Fn(&mut S, &I) -> T + Sync) -> Vec<T> {
    let next = AtomicUsize::new(0);
    let each_thread = || {
        let mut state = S::default();
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        indices.map_while(|index| Some((index, work(&mut state, items.get(index)?)))).collect::<Vec<_>>()
    };
    let mut results: Vec<(usize, T)> = match jobs.min(items.len()) {
        1 => each_thread(),
        count => run(count, each_thread).into_iter().flatten().collect(),
    };
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}

/// Like [`map`], but starts with the largest items, as one that came last would keep the other threads waiting.
pub fn map_largest_first<I: Sync, S: Default, T: Send>(
    jobs: usize,
    items: &[I],
    size: impl Fn(&I) -> u64,
    work: impl Fn(&mut S, &I) -> T + Sync,
) -> Vec<T> {
    let mut results = map(jobs, &largest_first(items, size), |state, &index| (index, work(state, &items[index])));
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}

/// The indices of the items.
pub fn largest_first<I>(items: &[I], size: impl Fn(&I) -> u64) -> Vec<usize> {
    let mut order: Vec<usize> = (0..items.len()).collect();
    order.sort_by_cached_key(|&index| std::cmp::Reverse(size(&items[index])));
    order
}

fn spawn<'s, T: Send + 's>(scope: &'s Scope<'s, '_>, work: impl FnOnce() -> T + Send + 's) -> ScopedJoinHandle<'s, T> {
    let limit = rustix::process::getrlimit(rustix::process::Resource::As).current;
    let size = limit.map_or(STACK, |bytes| STACK.min(bytes / STACKS_IN_LIMIT));
    Builder::new().stack_size(size as usize).spawn_scoped(scope, work).expect("the system refuses to start a thread")
}

fn join<T>(thread: ScopedJoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
