//! What is known about a variable of static duration.

use rustc_hash::FxHashSet;

use crate::term::Range;
use crate::tree::{SymbolKey, Variable};

#[derive(Clone)]
pub struct VariableFacts<'a> {
    definition: Option<&'a Variable>,
    /// A pointer, or code that lclean cannot see, may reach it.
    pub exposed: bool,
    /// Its bytes, if it never changes.
    contents: Option<&'a [Option<u8>]>,
    /// Every value of a scalar that only known code writes.
    pub(super) range: Option<Range>,
    pub(super) big_endian: bool,
}

impl<'a> VariableFacts<'a> {
    pub(super) fn unknown() -> Self {
        VariableFacts { definition: None, exposed: true, contents: None, range: None, big_endian: false }
    }

    pub(super) fn defined(variable: &'a Variable) -> Self {
        VariableFacts { definition: Some(variable), big_endian: variable.big_endian, ..VariableFacts::unknown() }
    }

    pub(super) fn classify(
        &mut self,
        is_exposed: impl Fn(SymbolKey, bool) -> bool,
        is_written: impl Fn(SymbolKey) -> bool,
        irregular: &FxHashSet<SymbolKey>,
    ) {
        let Some(variable) = self.definition.filter(|variable| !irregular.contains(&variable.key)) else { return };
        self.exposed = is_exposed(variable.key, variable.external);
        let unchanging = (variable.constant || !self.exposed) && !is_written(variable.key);
        self.contents = variable.contents.as_deref().filter(|_| unchanging);
    }

    /// The first value of a scalar that only known code writes.
    pub(super) fn initial_value(&self) -> Option<Range> {
        let contents = self.definition.filter(|_| !self.exposed)?.contents.as_deref()?;
        let size = u8::try_from(contents.len()).ok().filter(|size| (1..=8).contains(size))?;
        Some(Range::constant(size * 8, self.read(contents, 0, size)?))
    }

    pub fn is_defined(&self) -> bool {
        self.definition.is_some()
    }

    pub fn is_constant(&self) -> bool {
        self.contents.is_some()
    }

    /// For a constant, each offset in the range that lies inside it, with the `size` bytes there.
    pub fn entries(&self, offsets: &Range, size: u8) -> Option<Vec<(u64, u64)>> {
        let contents = self.contents?;
        let last = (contents.len() as u64).checked_sub(size.into())?;
        let inside = (offsets.umin..=offsets.umax.min(last)).filter(|&offset| offsets.contains(offset));
        inside.map(|offset| Some((offset, self.read(contents, offset as usize, size)?))).collect()
    }

    /// What a read of `size` bytes at one of the offsets can give.
    pub fn values(&self, offsets: &Range, size: u8) -> Option<Range> {
        match self.entries(offsets, size) {
            Some(entries) => {
                entries.iter().map(|&(_, value)| Range::constant(size * 8, value)).reduce(|a, b| a.join(&b))
            }
            None => self.range.filter(|range| range.width == size * 8),
        }
    }

    fn read(&self, contents: &[Option<u8>], offset: usize, size: u8) -> Option<u64> {
        let mut bytes = contents[offset..][..size.into()].iter();
        let append = |value: u64, byte: &Option<u8>| Some(value << 8 | u64::from((*byte)?));
        if self.big_endian { bytes.try_fold(0, append) } else { bytes.try_rfold(0, append) }
    }
}

impl std::hash::Hash for VariableFacts<'_> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        let contents = self.contents.and(self.definition).map(|variable| variable.digest);
        (self.is_defined(), self.exposed, contents, self.range).hash(state);
    }
}
