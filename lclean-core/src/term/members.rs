//! A few values, listed one by one.

const MOST_MEMBERS: usize = 8;

/// Signed values in rising order. Those beyond 32 bits are not listed, which keeps a range small.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Members {
    count: u8,
    values: [i32; MOST_MEMBERS],
}

impl Members {
    /// `None` if there are too many, or one is too large.
    pub fn of(values: impl IntoIterator<Item = i64>) -> Option<Members> {
        let mut members = Members::default();
        for value in values {
            let (value, count) = (i32::try_from(value).ok()?, usize::from(members.count));
            let Err(position) = members.values[..count].binary_search(&value) else { continue };
            if count == MOST_MEMBERS {
                return None;
            }
            members.values.copy_within(position..count, position + 1);
            members.values[position] = value;
            members.count += 1;
        }
        Some(members)
    }

    /// All from `low` to `high`.
    pub fn between(low: i64, high: i64) -> Option<Members> {
        if high.abs_diff(low) < MOST_MEMBERS as u64 { Members::of(low..=high) } else { None }
    }

    pub fn iter(self) -> impl Iterator<Item = i64> {
        self.values.into_iter().take(self.count.into()).map(i64::from)
    }
}
