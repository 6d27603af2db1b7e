//! What is known about a variable of static duration.

use rustc_hash::FxHashSet;

use crate::ir::Exposure;
use crate::term::Range;
use crate::tree::{ExprId, ExprKind, Function, SymbolKey, Variable};

/// Nothing is known of the values of a variable that is written in more different places than this.
const MOST_PLACES: usize = 64;

#[derive(Clone)]
pub struct VariableSummary<'a> {
    definition: Option<&'a Variable>,
    pub exposure: Exposure,
    /// Something other than the functions that lclean has read may name it.
    pub is_named_outside: bool,
    /// Its bytes, if it never changes.
    contents: Option<&'a [Option<u8>]>,
    /// Every write, if only known code can reach it.
    stores: Option<Vec<Store>>,
    /// The offsets and the sizes of the pointers among its `contents` that are not null.
    addresses: Vec<(u64, u8)>,
    big_endian: bool,
}

/// A write to a variable by its name.
#[derive(Clone, Copy, Hash)]
pub struct Store {
    pub offsets: Range,
    /// `None` for any part of the variable.
    pub size: Option<u64>,
    pub value: Option<Range>,
}

impl Store {
    /// Whether it misses a read at each of the offsets.
    fn misses(&self, offsets: &Range, size: u8) -> bool {
        let is_before = |first: &Range, size: u64, second: &Range| first.umax.saturating_add(size) <= second.umin;
        self.size.is_some_and(|own| is_before(&self.offsets, own, offsets))
            || self.size.is_some() && is_before(offsets, size.into(), &self.offsets)
            || self.is_in_step(offsets, size) && self.offsets.meet(offsets).is_none()
    }

    /// Whether it writes all or nothing of a read at each of the offsets.
    fn is_in_step(&self, offsets: &Range, size: u8) -> bool {
        let (own, below) = (&self.offsets, u64::from(size) - 1);
        let are_aligned = size.is_power_of_two() && own.zeros & offsets.zeros & below == below;
        self.size == Some(size.into()) && (are_aligned || own.value().is_some() && own.value() == offsets.value())
    }
}

impl<'a> VariableSummary<'a> {
    pub(super) fn unknown() -> Self {
        VariableSummary {
            definition: None,
            exposure: Exposure::Exposed,
            is_named_outside: true,
            contents: None,
            stores: None,
            addresses: vec![],
            big_endian: false,
        }
    }

    pub(super) fn defined(variable: &'a Variable) -> Self {
        VariableSummary { definition: Some(variable), big_endian: variable.big_endian, ..VariableSummary::unknown() }
    }

    /// A string literal is a constant without a name.
    pub fn literal(function: &'a Function, text: ExprId) -> Option<Self> {
        let ExprKind::Text(Some(bytes)) = &function[text].kind else { return None };
        let big_endian = function.dialect.big_endian;
        Some(VariableSummary { contents: Some(bytes), big_endian, ..VariableSummary::unknown() })
    }

    pub(super) fn classify(
        &mut self,
        is_named_outside: impl Fn(SymbolKey, bool) -> bool,
        is_address_taken: impl Fn(SymbolKey) -> bool,
        is_written: impl Fn(SymbolKey) -> bool,
        is_sheltered: impl Fn(SymbolKey) -> bool,
        [defined, irregular]: [&FxHashSet<SymbolKey>; 2],
    ) {
        let Some(variable) = self.definition.filter(|variable| !irregular.contains(&variable.key)) else { return };
        self.is_named_outside = is_named_outside(variable.key, variable.external || variable.in_header);
        let exposed = self.is_named_outside || is_address_taken(variable.key);
        self.exposure = match (exposed, is_sheltered(variable.key)) {
            (true, _) => Exposure::Exposed,
            (_, true) => Exposure::Sheltered,
            _ => Exposure::Named,
        };
        let unchanging = (variable.constant || !exposed) && !is_written(variable.key);
        self.contents = variable.contents.as_deref().filter(|_| unchanging);
        let exists = |key: SymbolKey| defined.contains(&key) && !irregular.contains(&key);
        let addresses = variable.pointers.iter().filter(|each| each.is_text || each.function.is_some_and(exists));
        self.addresses = addresses.filter(|_| unchanging).map(|each| (each.offset, each.size)).collect();
    }

    /// `stores` are all the writes by name that a run can reach.
    pub(super) fn bound_by(&mut self, stores: Vec<Store>) {
        let mut joined: Vec<Store> = Vec::new();
        self.stores = None;
        for store in stores {
            match joined.iter_mut().find(|known| (known.offsets, known.size) == (store.offsets, store.size)) {
                Some(known) => known.value = known.value.zip(store.value).map(|(a, b)| a.join(&b)),
                None => joined.push(store),
            }
            if joined.len() > MOST_PLACES {
                return;
            }
        }
        self.stores = Some(joined).filter(|_| self.exposure != Exposure::Exposed);
    }

    /// That of its definition. A declaration may understate it: think of `extern char start;` from a linker script.
    pub fn size(&self) -> Option<u64> {
        self.definition?.size
    }

    pub(super) fn has_known_stores(&self) -> bool {
        self.stores.is_some()
    }

    /// For a constant, what is known of the `size` bytes at the offset.
    pub fn entry(&self, offset: u64, size: u8) -> Option<Range> {
        let contents = self.contents.filter(|all| offset + u64::from(size) <= all.len() as u64)?;
        let address = || self.addresses.contains(&(offset, size)).then(|| Range::non_zero(size * 8));
        self.read(contents, offset as usize, size).map(|value| Range::constant(size * 8, value)).or_else(address)
    }

    pub fn is_constant(&self) -> bool {
        self.contents.is_some()
    }

    /// For a constant, the string that starts at the offset, without its terminator.
    pub fn string_at(&self, offset: u64) -> Option<Vec<u8>> {
        let rest = self.contents?.get(usize::try_from(offset).ok()?..)?;
        rest[..rest.iter().position(|&byte| byte == Some(0))?].iter().copied().collect()
    }

    /// For a constant, each offset in the range that lies inside it, with the `size` bytes there.
    pub fn entries(&self, offsets: &Range, size: u8) -> Option<Vec<(u64, u64)>> {
        self.entries_of(self.contents?, offsets, size)
    }

    /// What a read of `size` bytes at one of the offsets can give.
    pub fn values(&self, offsets: &Range, size: u8) -> Option<Range> {
        let stores = self.stores.iter().flatten().filter(|store| !store.misses(offsets, size));
        let stored =
            stores.map(|store| store.value.filter(|value| !value.is_full() && store.is_in_step(offsets, size)));
        let stored: Vec<Range> = stored.collect::<Option<_>>()?;
        let first = self.entries_of(self.initial()?, offsets, size)?;
        first.iter().map(|&(_, value)| Range::constant(size * 8, value)).chain(stored).reduce(|a, b| a.join(&b))
    }

    /// What the bytes hold when the program starts.
    pub(super) fn initial_value(&self, offset: u64, size: u8) -> Option<Range> {
        let contents =
            self.definition?.contents.as_deref().filter(|all| offset + u64::from(size) <= all.len() as u64)?;
        Some(Range::constant(size * 8, self.read(contents, offset as usize, size)?))
    }

    /// Its first bytes, if all that happens to them is known.
    fn initial(&self) -> Option<&'a [Option<u8>]> {
        self.contents.or_else(|| self.stores.as_ref().and(self.definition)?.contents.as_deref())
    }

    fn entries_of(&self, contents: &[Option<u8>], offsets: &Range, size: u8) -> Option<Vec<(u64, u64)>> {
        let last = (contents.len() as u64).checked_sub(size.into())?;
        let inside = (offsets.umin..=offsets.umax.min(last)).filter(|&offset| offsets.contains(offset));
        inside.map(|offset| Some((offset, self.read(contents, offset as usize, size)?))).collect()
    }

    fn read(&self, contents: &[Option<u8>], offset: usize, size: u8) -> Option<u64> {
        let mut bytes = contents[offset..][..size.into()].iter();
        let append = |value: u64, byte: &Option<u8>| Some(value << 8 | u64::from((*byte)?));
        if self.big_endian { bytes.try_fold(0, append) } else { bytes.try_rfold(0, append) }
    }
}

impl std::hash::Hash for VariableSummary<'_> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        let contents = self.initial().and(self.definition).map(|variable| variable.digest);
        (self.size(), self.exposure, contents, &self.stores, &self.addresses).hash(state);
    }
}
