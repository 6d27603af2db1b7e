//! Seeded random edits of sample input, for the tests of lclean's parsers.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::{Duration, Instant};

use fastrand::Rng;

const ROUNDS: u64 = 1500;
const MOST_EDITS: usize = 12;

/// Checks a property of the samples and of edits of them. With `FUZZ_SECONDS` set, it goes on for that long.
pub fn each_variation(samples: &[&[u8]], check: impl Fn(&[u8])) {
    let seconds = std::env::var("FUZZ_SECONDS").map_or(0, |text| text.parse().expect("FUZZ_SECONDS is a number"));
    let (end, mut seed) = (Instant::now() + Duration::from_secs(seconds), 0);
    while seed < ROUNDS || Instant::now() < end {
        let input = variation(samples, &mut Rng::with_seed(seed));
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| check(&input))) {
            eprintln!("seed {seed} gave: {}", input.escape_ascii());
            resume_unwind(panic);
        }
        seed += 1;
    }
    eprintln!("{seed} inputs");
}

fn variation(samples: &[&[u8]], random: &mut Rng) -> Vec<u8> {
    let mut input = samples[random.usize(..samples.len())].to_vec();
    for _ in 0..random.usize(..MOST_EDITS) {
        let (other, at) = (samples[random.usize(..samples.len())], random.usize(..=input.len()));
        let from = random.usize(..=other.len());
        let piece = &other[from..other.len().min(from + random.usize(1..24))];
        let (length, new) = match random.u8(..5) {
            0 => (random.usize(1..16), vec![]),
            1 => (1, vec![random.u8(..)]),
            2 => (
                random.usize(..4),
                [0, 0xff, b'9'].map(|byte| vec![byte; random.usize(1..12)])[random.usize(..3)].clone(),
            ),
            3 => (piece.len(), piece.to_vec()),
            _ => (0, piece.to_vec()),
        };
        input.splice(at..input.len().min(at + length), new);
    }
    input
}
