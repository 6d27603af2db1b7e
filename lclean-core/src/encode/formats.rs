//! How long the output of a `printf` format can be.

/// A library may allocate for more than this, and fail.
const LONGEST: u64 = 400;

/// The least and the most bytes, if the format has only integers, characters and strings of bounded length. `string`
/// gives a constant argument by its position after the format.
pub(super) fn printed_lengths(
    mut format: &[u8],
    int_bits: u8,
    string: impl Fn(usize) -> Option<Vec<u8>>,
) -> Option<(u64, u64)> {
    let (mut least, mut most, mut position) = (0, 0, 0);
    while let [first, rest @ ..] = format {
        let lengths;
        (lengths, format) = match (first, rest) {
            (b'%', [b'%', rest @ ..]) => ((1, 1), rest),
            (b'%', _) => {
                position += 1;
                conversion(rest, int_bits, || string(position - 1))?
            }
            // Other bytes may be an encoding error.
            (0..0x80, _) => ((1, 1), rest),
            _ => return None,
        };
        (least, most) = (least + lengths.0, most + lengths.1);
    }
    (most <= LONGEST).then_some((least, most))
}

/// The lengths of the conversion that follows a `%`, and the rest of the format.
fn conversion(text: &[u8], int_bits: u8, string: impl Fn() -> Option<Vec<u8>>) -> Option<((u64, u64), &[u8])> {
    let (flags, text) = split_while(text, b"-+ #0");
    let (width, text) = number(text)?;
    let (precision, text) = match text {
        [b'.', rest @ ..] => number(rest).map(|(precision, rest)| (Some(precision), rest))?,
        _ => (None, text),
    };
    let (modifier, text) = split_while(text, b"hlz");
    let bits = if modifier.is_empty() || modifier[0] == b'h' { u64::from(int_bits) } else { 64 };
    let (kind, rest) = text.split_first()?;
    let (digits, prefix) = match kind {
        b'd' | b'i' => (u64::from((1u64 << (bits - 1)).ilog10()) + 1, 1),
        b'u' => (u64::from((u64::MAX >> (64 - bits)).ilog10()) + 1, u64::from(!flags.is_empty())),
        b'o' => (bits.div_ceil(3), u64::from(flags.contains(&b'#'))),
        b'x' | b'X' => (bits / 4, 2 * u64::from(flags.contains(&b'#'))),
        b'c' if modifier.is_empty() => return Some(((width.max(1), width.max(1)), rest)),
        b's' if modifier.is_empty() => {
            let longest = string().map(|text| text.len() as u64).into_iter().chain(precision).min()?;
            return Some(((width, width.max(longest)), rest));
        }
        _ => return None,
    };
    let most = digits.max(precision.unwrap_or(0)) + prefix;
    Some(((width.max(precision.unwrap_or(1)), width.max(most)), rest))
}

fn split_while<'t>(text: &'t [u8], wanted: &[u8]) -> (&'t [u8], &'t [u8]) {
    text.split_at(text.iter().take_while(|byte| wanted.contains(byte)).count())
}

/// No digits are 0.
fn number(text: &[u8]) -> Option<(u64, &[u8])> {
    let (digits, rest) = split_while(text, b"0123456789");
    (digits.len() <= 3).then(|| (digits.iter().fold(0, |all, digit| all * 10 + u64::from(digit - b'0')), rest))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_are_those_of_the_extreme_arguments() {
        let lengths =
            |format: &str| printed_lengths(format.as_bytes(), 32, |index| (index == 1).then(|| b"abc".into()));
        assert_eq!(lengths("%d"), Some((1, 11)));
        assert_eq!(lengths("%lu%%"), Some((2, 21)));
        assert_eq!(lengths("%#x:%s"), Some((2, 14)));
        assert_eq!(lengths("%.0d|%20.3s"), Some((21, 32)));
        assert_eq!(lengths("%.15d"), Some((15, 16)));
        for unbounded in ["%s", "%*d", "%.*d", "%f", "%'d", "%1$d", "%lc", "%n", "%", "%999d"] {
            assert_eq!(lengths(unbounded), None, "{unbounded}");
        }
    }
}
