//! What is known at the start or the end of a call, in terms that caller and callee share.

use crate::ir::Exposure;
use crate::term::{Range, TermId};
use crate::tree::SymbolKey;

#[derive(Clone, Debug, Default, PartialEq, Hash)]
pub struct Knowledge {
    pub arguments: Vec<Option<Range>>,
    /// Only of globals, and of what the arguments point to.
    pub contents: Vec<Content>,
}

/// The values that a scalar in memory can have. Its size is the range's width.
#[derive(Clone, Copy, Debug, PartialEq, Hash)]
pub struct Content {
    pub base: Base,
    pub offset: u64,
    pub range: Range,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Base {
    /// The pointer that the function was given.
    Argument(usize),
    Global {
        key: SymbolKey,
        exposure: Exposure,
    },
    Local {
        object: u32,
        exposure: Exposure,
    },
    /// The pointer that a register holds now.
    Register(TermId),
}

/// What is known after a call that returned zero, and after one that returned anything else. `None` if none does.
#[derive(Clone, Debug, Default, Hash)]
pub struct Outcomes(pub [Option<Knowledge>; 2]);

impl Knowledge {
    pub fn is_empty(&self) -> bool {
        self.contents.is_empty() && self.arguments.iter().all(Option::is_none)
    }

    pub fn join(&mut self, other: &Knowledge) {
        self.arguments = self.arguments.iter().zip(&other.arguments).map(|(&a, &b)| join(a, b)).collect();
        combine(&mut self.contents, &other.contents, Range::join);
    }

    /// Without what the other says too.
    pub fn beyond(&self, other: &Knowledge) -> Knowledge {
        let is_new = |index: usize| other.arguments.get(index) != self.arguments.get(index);
        Knowledge {
            arguments: self
                .arguments
                .iter()
                .enumerate()
                .map(|(index, range)| range.filter(|_| is_new(index)))
                .collect(),
            contents: self.contents.iter().filter(|content| !other.contents.contains(content)).copied().collect(),
        }
    }

    /// Joins into what may not have been reached yet.
    pub fn add_to(&self, known: &mut Option<Knowledge>) {
        match known {
            Some(known) => known.join(self),
            None => *known = Some(self.clone()),
        }
    }
}

impl Content {
    pub fn size(&self) -> u8 {
        self.range.width / 8
    }

    pub fn is_same_cell(&self, other: &Content) -> bool {
        (self.base, self.offset, self.range.width) == (other.base, other.offset, other.range.width)
    }
}

impl Base {
    pub fn is_shared(self) -> bool {
        matches!(self, Base::Argument(_) | Base::Global { .. })
    }
}

impl Outcomes {
    /// What holds whatever the result.
    pub fn common(&self) -> Knowledge {
        let mut common = None;
        for each in self.0.iter().flatten() {
            each.add_to(&mut common);
        }
        common.unwrap_or_default()
    }
}

/// Keeps the cells that both know of.
pub(super) fn combine(contents: &mut Vec<Content>, others: &[Content], join: impl Fn(&Range, &Range) -> Range) {
    contents.retain_mut(|content| {
        let Some(other) = others.iter().find(|other| other.is_same_cell(content)) else { return false };
        content.range = join(&content.range, &other.range);
        !content.range.is_full()
    });
}

fn join(a: Option<Range>, b: Option<Range>) -> Option<Range> {
    a.zip(b).filter(|(a, b)| a.width == b.width).map(|(a, b)| a.join(&b)).filter(|range| !range.is_full())
}
