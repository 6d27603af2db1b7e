//! What a test asserts: the result, what the call wrote, and how often it called its stubs.

use std::collections::BTreeMap;

use lclean_core::tree::Type;
use lclean_core::tree::declarations::TypeId;

use super::spelling::string;
use super::storage::{Lvalue, Storage};
use crate::machine::{Cell, ObjectId, Origin, Value, is_address};

const MOST_ON_RESULT: usize = 8;
const MOST_ON_MEMORY: usize = 8;
const MOST_ON_STUBS: usize = 4;
const MOST_UNCHANGED: usize = 3;
const LONGEST_TEXT: usize = 100;

#[derive(Clone, PartialEq)]
pub enum Check {
    Equal { actual: String, expected: String, ty: Type },
    NotNull(String),
    Text { actual: String, expected: String },
}

fn check(storage: &Storage, actual: String, cell: Cell, bits: u64) -> Option<Check> {
    let is_loose =
        storage.machine.has_loose_result && cell.value.is_signed() && cell.size() == 4 && matches!(bits as i32, 1 | -1);
    let is_nan = match cell.value {
        Type::Float { bits: 32 } => f32::from_bits(bits as u32).is_nan(),
        ty => ty.is_float() && f64::from_bits(bits).is_nan(),
    };
    match storage.value(cell, bits) {
        _ if is_loose || is_nan || !cell.value.is_pointer() && is_address(bits) => None,
        Some(expected) => Some(Check::Equal { actual, expected, ty: cell.value }),
        None => {
            let pointee = cell.ty.and_then(|ty| storage.speller.0.pointee(ty));
            let text = pointee
                .filter(|&ty| storage.speller.is_character(ty))
                .and_then(|_| storage.machine.text_at(bits, LONGEST_TEXT));
            Some(text.map_or(Check::NotNull(actual.clone()), |text| Check::Text { actual, expected: string(&text) }))
        }
    }
}

pub fn of_result(storage: &Storage, ty: TypeId, value: Value) -> Vec<Check> {
    let (speller, mut checks) = (storage.speller, Vec::new());
    let Some((id, _)) = storage.machine.split(value.bits).filter(|_| speller.0[ty].value.is_aggregate()) else {
        let cell = Cell { ty: Some(ty), ..Cell::bare(speller.0[ty].value) };
        return cell
            .value
            .width()
            .and_then(|_| check(storage, "result".into(), cell, value.bits))
            .into_iter()
            .collect();
    };
    for offset in 0..speller.0.size(ty).unwrap_or(0).min(256) as i32 {
        for leaf in speller.leaves_for(ty, offset, Cell::BYTE).into_iter().filter(|leaf| leaf.offset == offset) {
            let bits = speller.value_of(&leaf, |size| storage.machine.peek(id, offset, size));
            checks.extend(
                bits.and_then(|bits| check(storage, format!("result{}", leaf.path), speller.cell_of(&leaf), bits)),
            );
        }
    }
    checks.truncate(MOST_ON_RESULT);
    checks
}

pub fn with_effects(storage: &Storage, mut checks: Vec<Check>, written: &[(ObjectId, i32, Cell)]) -> Vec<Check> {
    let machine = storage.machine;
    checks.extend(of_memory(storage, written.iter().copied(), false));
    let mut stubs = Vec::new();
    for call in &machine.calls {
        if !stubs.contains(&call.stub) && stubs.len() < MOST_ON_STUBS {
            stubs.push(call.stub);
        }
    }
    let count = |actual: String, count: usize| Check::Equal {
        actual,
        expected: count.to_string(),
        ty: Type::Int { bits: 32, signed: true },
    };
    for stub in stubs {
        let calls = machine.calls.iter().filter(|call| call.stub == stub).count();
        checks.push(count(format!("CALLS({})", machine.program.stub_name(stub)), calls));
    }
    // Of a call that changes nothing, that is what there is to say.
    if checks.is_empty() {
        let inputs = machine.drawn.iter().map(|drawn| (drawn.object, drawn.offset, drawn.cell));
        checks.extend(of_memory(storage, written.iter().copied().chain(inputs), true).into_iter().take(MOST_UNCHANGED));
        checks.push(count("support_calls(NULL)".into(), 0));
    }
    checks
}

/// Members by name come before mere bytes, and no one array takes all the room.
fn of_memory(
    storage: &Storage,
    cells: impl Iterator<Item = (ObjectId, i32, Cell)>,
    shows_unchanged: bool,
) -> Vec<Check> {
    let machine = storage.machine;
    let is_there = |id: ObjectId| {
        !machine.objects[id.index()].is_freed && !matches!(machine.objects[id.index()].origin, Origin::Source(_))
    };
    let first_values: BTreeMap<_, _> =
        machine.drawn.iter().map(|drawn| ((drawn.object, drawn.offset), drawn.bits)).collect();
    let mut cells: Vec<_> = cells.filter(|cell| is_there(cell.0)).collect();
    let is_unchanged = |&(id, offset, cell): &(ObjectId, i32, Cell)| {
        let is_blank = !matches!(machine.objects[id.index()].origin, Origin::Global(_));
        let first = first_values.get(&(id, offset)).copied().or(is_blank.then_some(0));
        first.is_some() && first == machine.peek(id, offset, cell.size())
    };
    if !shows_unchanged {
        cells.retain(|cell| !is_unchanged(cell));
    }
    cells.sort_by_key(|&(id, offset, cell)| (cell.ty.is_none(), id, offset));
    cells.dedup_by_key(|cell| (cell.0, cell.1));
    let mut found: Vec<(Lvalue, Check)> = Vec::new();
    for (id, offset, cell) in cells.into_iter().take(4096) {
        for lvalue in storage.lvalues(id, offset, cell) {
            let array = |text: &str| text.rsplit_once('[').map(|(whole, _)| whole.to_string());
            let siblings = found
                .iter()
                .filter(|(other, _)| array(&lvalue.text).is_some() && array(&other.text) == array(&lvalue.text));
            let is_padding = cell.ty.is_none() && lvalue.text.starts_with('*');
            if found.len() < MOST_ON_MEMORY
                && siblings.count() < MOST_ON_MEMORY / 2
                && !is_padding
                && found.iter().all(|(other, _)| other.text != lvalue.text)
            {
                let bits = lvalue.bits(storage.speller, |offset, size| machine.peek(id, offset, size));
                found.extend(
                    bits.and_then(|bits| check(storage, lvalue.text.clone(), lvalue.cell, bits))
                        .map(|check| (lvalue, check)),
                );
            }
        }
        if found.len() == MOST_ON_MEMORY {
            break;
        }
    }
    found.into_iter().map(|(_, check)| check).collect()
}
