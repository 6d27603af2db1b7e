//! Puts text around ranges of other text.

use crate::tree::Span;

/// Ranges must nest. Of two wraps on one range, the deeper goes inside.
pub struct Wrap {
    pub bytes: Span,
    pub depth: u64,
    pub before: Vec<u8>,
    pub after: Vec<u8>,
}

pub fn apply<'a>(text: &[u8], wraps: impl IntoIterator<Item = &'a Wrap>) -> Vec<u8> {
    let mut wraps = Vec::from_iter(wraps);
    wraps.sort_by_key(|wrap| (wrap.bytes.start, std::cmp::Reverse(wrap.bytes.end), wrap.depth));
    let mut inserts: Vec<(u32, bool, isize, &[u8])> = Vec::new();
    for (order, wrap) in (0..).zip(&wraps) {
        inserts.push((wrap.bytes.start, true, order, &wrap.before));
        inserts.push((wrap.bytes.end, false, -order, &wrap.after));
    }
    inserts.sort_unstable();
    let (mut out, mut done) = (Vec::with_capacity(text.len()), 0);
    for (at, _, _, insert) in inserts {
        out.extend(&text[done..at as usize]);
        out.extend(insert);
        done = at as usize;
    }
    out.extend(&text[done..]);
    out
}
