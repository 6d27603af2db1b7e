//! Ends a run with advice before the system ends it without any.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::time::Duration;

const ADVICE: &str = "error: lclean has run out of memory\n\
    help: run it again with `-j 1`, on fewer files, or in the open world; the cache has what is done so far\n";
const EXIT_CODE: i32 = 2;
const PAUSE: Duration = Duration::from_millis(250);
/// With less than this left, the kernel is about to kill the largest process.
const RESERVE: u64 = 96 << 20;

/// The system's allocator, which fails under a limit such as `ulimit -v`.
struct Advising;

#[global_allocator]
static ALLOCATOR: Advising = Advising;

// SAFETY: each method passes its arguments and its result on unchanged.
unsafe impl GlobalAlloc for Advising {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        or_give_up(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        or_give_up(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        or_give_up(unsafe { System.realloc(pointer, layout, size) })
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

fn or_give_up(pointer: *mut u8) -> *mut u8 {
    if pointer.is_null() { give_up() } else { pointer }
}

/// It allocates nothing. The lock keeps a second thread from saying the same.
fn give_up() -> ! {
    let mut errors = std::io::stderr().lock();
    let _ = errors.write_all(ADVICE.as_bytes());
    std::process::exit(EXIT_CODE)
}

/// Without a limit no allocation fails, so a thread watches what the machine or the container has left.
pub fn watch() {
    let _ = std::thread::Builder::new().spawn(|| {
        loop {
            std::thread::sleep(PAUSE);
            let is_large = field("/proc/self/status", "VmRSS:").is_some_and(|kib| kib << 10 > 4 * RESERVE);
            if is_large && bytes_left().is_some_and(|left| left < RESERVE) {
                give_up();
            }
        }
    });
}

fn bytes_left() -> Option<u64> {
    let on_machine = (field("/proc/meminfo", "MemAvailable:")? + field("/proc/meminfo", "SwapFree:")?) << 10;
    let in_container =
        || Some(field("/sys/fs/cgroup/memory.max", "")?.saturating_sub(field("/sys/fs/cgroup/memory.stat", "anon ")?));
    Some(on_machine.min(in_container().unwrap_or(u64::MAX)))
}

/// The number after `name` at the start of a line.
fn field(path: &str, name: &str) -> Option<u64> {
    let text = std::fs::read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}
