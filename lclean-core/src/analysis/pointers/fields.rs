//! Finds the cells of which every write can be seen, and what they hold before the first.

use rustc_hash::{FxHashMap, FxHashSet};

use super::classes::{OUTSIDE, Pointer};
use super::constructors::{Parts, covers};
use super::flow::Flow;
use crate::analysis::{FunctionId, VariableSummary};
use crate::term::Range;
use crate::tree::{Padding, Type};

/// A cell at one offset in all the objects of a class.
pub(in crate::analysis) struct Field {
    /// `None` if it has no value before a write gives it one.
    pub initial: Option<Range>,
    pub writers: Vec<FunctionId>,
}

fn padding((start, ty): (Pointer, Type)) -> impl Iterator<Item = Pointer> {
    let (size, padding) = match ty {
        Type::Aggregate { size: Some(size), padding } if padding != Padding::NONE => (size, padding),
        _ => (0, Padding::NONE),
    };
    (0..size).filter(move |&byte| padding.meets(byte..byte + 1)).map(move |byte| start.plus(byte as i64))
}

/// The places that are read somewhere, and whose values are all known.
pub(super) fn known_fields(flow: &mut Flow, variables: &[VariableSummary]) -> FxHashMap<Pointer, Field> {
    let constructed: FxHashSet<Pointer> = flow.constructed.iter().copied().collect();
    let mut objects: Vec<Pointer> = flow.automatic().into_iter().chain(flow.code.iter().map(|code| code.0)).collect();
    objects.retain(|object| !constructed.contains(object));
    let classes = &mut flow.classes;
    let arbitrary: FxHashSet<usize> = objects.into_iter().map(|object| classes.find(object).class).collect();
    let zeroed: FxHashSet<usize> = flow.zeroed.iter().map(|&object| classes.find(object).class).collect();
    let mut allocations: FxHashMap<usize, Vec<_>> = FxHashMap::default();
    for (object, parts) in &flow.uninitialised {
        let start = classes.find(*object);
        allocations.entry(start.class).or_default().push((start.offset, parts));
    }

    let mut fields = FxHashMap::default();
    for read in &flow.reads {
        let Some((place, cell)) = classes.cell_around(read.pointer) else { continue };
        let is_array = classes.is_array(place);
        let is_written_first = |&(start, parts): &(i64, &Parts)| {
            let offset = place.offset.wrapping_sub(start);
            !is_array && covers(parts, &(offset..offset.saturating_add(cell.size)))
        };
        if place != OUTSIDE
            && !fields.contains_key(&place)
            && !arbitrary.contains(&place.class)
            && allocations.get(&place.class).into_iter().flatten().all(is_written_first)
        {
            let initial = zeroed.contains(&place.class).then(|| Range::constant(cell.size as u8 * 8, 0));
            fields.insert(place, Field { initial, writers: vec![] });
        }
    }

    let with_fields: FxHashSet<usize> = fields.keys().map(|place| place.class).collect();
    let padded: FxHashSet<_> = flow.padded.iter().map(|&(start, ty)| (classes.find(start), ty)).collect();
    let padded = padded.into_iter().filter(|(start, _)| with_fields.contains(&start.class));
    for byte in flow.spoilt.iter().copied().chain(padded.flat_map(padding)) {
        if let Some((start, _)) = classes.cell_around(byte) {
            fields.remove(&start);
        }
    }
    for &edge in &flow.edges {
        if let Some((start, _)) = classes.cell_around(edge).filter(|&(start, _)| start != classes.find(edge)) {
            fields.remove(&start);
        }
    }
    for (variable, &object) in variables.iter().zip(&flow.variables) {
        let size = variable.size().filter(|_| with_fields.contains(&classes.find(object).class));
        for offset in 0..size.unwrap_or(0) {
            let Some((place, cell)) = classes.cell_around(object.plus(offset as i64)) else { continue };
            let Some(field) = fields.get_mut(&place).filter(|_| place == classes.find(object.plus(offset as i64)))
            else {
                continue;
            };
            match variable.initial_value(offset, cell.size as u8) {
                Some(value) => field.initial = Some(field.initial.map_or(value, |known| known.join(&value))),
                None => drop(fields.remove(&place)),
            }
        }
    }
    fields
}
