//! The lines of a test before its call.

use std::collections::BTreeMap;

use lclean_core::tree::declarations::Shape;

use super::spelling::string;
use super::storage::{Form, Layout, Storage};
use crate::machine::{Cell, DEVICE_SIZE, Drawn, Machine, Object, ObjectId, Origin, Role};
use crate::program::Meaning;

const LONGEST_STRING: i32 = 200;
/// A parameter with one of these in its name, or named `n`, tells how long the array before it is.
const LENGTHS: [&str; 5] = ["len", "size", "count", "num", "cnt"];
const LONGEST_ARRAY: u64 = 1 << 16;

pub struct Setup {
    pub lines: Vec<String>,
    /// By the call of the function under test, and the position in it.
    pub arguments: BTreeMap<(usize, usize), String>,
}

/// The bytes that the test provides.
struct Image(BTreeMap<(ObjectId, i32), u8>);

impl Image {
    fn of(drawn: &[Drawn]) -> Image {
        let bytes = |each: &Drawn| {
            (each.offset..).zip(each.bits.to_le_bytes()).take(each.cell.size().into()).collect::<Vec<_>>()
        };
        Image(
            drawn
                .iter()
                .filter(|each| each.wait.is_none())
                .flat_map(|each| bytes(each).into_iter().map(|(at, byte)| ((each.object, at), byte)))
                .collect(),
        )
    }

    fn bytes(&self, id: ObjectId, offset: i32, size: u8) -> u64 {
        (0..size).fold(0, |bits, index| {
            bits | u64::from(*self.0.get(&(id, offset + i32::from(index))).unwrap_or(&0)) << (8 * index)
        })
    }
}

/// By the run, by the test or by a stub.
pub fn is_changed(machine: &Machine, object: &Object) -> bool {
    let is_its = |id: ObjectId| std::ptr::eq(&machine.objects[id.index()], object);
    object.is_written || machine.drawn.iter().any(|drawn| is_its(drawn.object) || object.is_opened_by(drawn.object))
}

impl Setup {
    pub fn of(storage: &mut Storage) -> Option<Setup> {
        name_objects(storage);
        let (machine, image) = (storage.machine, Image::of(&storage.machine.drawn));
        let (mut lines, mut strings) = (Vec::new(), Vec::new());
        for (&id, layout) in &storage.layouts {
            let object = &machine.objects[id.index()];
            match object.origin {
                Origin::Global(_) if is_changed(machine, object) => lines.push(format!("PRESERVE({});", layout.name)),
                Origin::Device(base) => lines.push(format!("MAP_REGISTERS({base:#x}, {DEVICE_SIZE:#x});")),
                Origin::MadeUp(_) | Origin::Source(_) => {
                    let text = as_string(storage, (id, layout), &image);
                    lines.push(declaration(storage, layout, text.as_deref())?);
                    strings.extend(text.map(|_| id));
                }
                _ => {}
            }
        }
        lines.sort_by_key(|line| !line.starts_with("static"));
        let (mut arguments, mut answers) = (BTreeMap::new(), Vec::new());
        for (index, object) in machine.objects.iter().enumerate() {
            if let (Origin::Source(Role::Argument { call, position }), Some(layout)) =
                (object.origin, storage.layouts.get(&ObjectId(index as u32)))
            {
                arguments.insert((call, position), layout.name.clone());
            }
        }
        let mut in_order = machine.drawn.clone();
        in_order.sort_by_key(|drawn| (drawn.object, drawn.offset));
        for drawn in in_order.iter().filter(|drawn| !strings.contains(&drawn.object) || drawn.wait.is_some()) {
            match machine.objects[drawn.object.index()].origin {
                _ if let Some(wait) = drawn.wait => {
                    let lvalue = storage.lvalues(drawn.object, drawn.offset, drawn.cell).pop()?;
                    answers.push(format!(
                        "DURING_WAIT({wait}, {}, {});",
                        lvalue.text,
                        storage.value(lvalue.cell, drawn.bits)?
                    ));
                }
                Origin::Source(Role::Argument { call, position }) if !storage.layouts.contains_key(&drawn.object) => {
                    let (value, is_variable) =
                        (storage.value(drawn.cell, drawn.bits)?, position >= machine.routine().parameters.len());
                    arguments.insert(
                        (call, position),
                        if is_variable { format!("({}){value}", storage.speller.of_cell(drawn.cell)) } else { value },
                    );
                }
                Origin::Source(Role::Written { call, argument }) => {
                    answers.extend(answer(storage, drawn, call, argument)?)
                }
                origin => {
                    let had_value = drawn.is_rewrite
                        || matches!(origin, Origin::Global(global) if machine.program.globals[global].declared.is_defined);
                    if drawn.bits != 0 || had_value {
                        assign(storage, drawn, &image, had_value, &mut lines)?;
                    }
                }
            }
        }
        for (index, call) in machine.calls.iter().enumerate().filter(|(_, call)| call.fails) {
            answers.push(format!("FAILS({}, {});", machine.program.stub_name(call.stub), ordinal(machine, index)));
        }
        answers.dedup();
        lines.extend(answers);
        Some(Setup { lines, arguments })
    }
}

/// Each is named after the first thing that points to it.
fn name_objects(storage: &mut Storage) {
    let machine = storage.machine;
    for (position, drawn) in machine.drawn.iter().enumerate().filter(|(_, drawn)| drawn.cell.value.is_pointer()) {
        let (wish, least) = match machine.objects[drawn.object.index()].origin {
            Origin::Source(Role::Argument { position: index, .. }) if !storage.layouts.contains_key(&drawn.object) => {
                let parameter = machine.routine().function.locals[..machine.routine().parameters.len()].get(index);
                (
                    parameter.map_or(String::new(), |local| local.name.clone()),
                    stated_size(machine, index, position).unwrap_or(0),
                )
            }
            Origin::Source(Role::Written { call, .. }) => {
                (format!("from_{}", machine.program.stub_name(machine.calls[call].stub)), 0)
            }
            _ => {
                let holder = storage
                    .lvalues(drawn.object, drawn.offset, drawn.cell)
                    .pop()
                    .map(|lvalue| lvalue.text)
                    .unwrap_or_default();
                let words = holder.split(|each: char| !each.is_alphanumeric() && each != '_');
                (
                    words
                        .rev()
                        .find(|word| word.starts_with(|first: char| !first.is_ascii_digit()))
                        .unwrap_or("")
                        .into(),
                    0,
                )
            }
        };
        storage.provide(drawn.bits, &wish, least);
    }
}

/// In bytes, if the next parameter says how long an array of numbers is.
fn stated_size(machine: &Machine, index: usize, position: usize) -> Option<i32> {
    let (routine, types) = (machine.routine(), machine.program.declarations);
    let element = types.pointee(*routine.parameters.get(index)?).filter(|&ty| !types[ty].value.is_aggregate())?;
    let name = routine.function.locals[..routine.parameters.len()].get(index + 1)?.name.to_lowercase();
    let next =
        machine.drawn.get(position + 1).filter(|next| next.cell.value.is_integer() && next.bits <= LONGEST_ARRAY)?;
    (name == "n" || LENGTHS.iter().any(|part| name.contains(part)))
        .then(|| (next.bits * types.size(element).unwrap_or(1)) as i32)
}

/// The start of an array of characters, if all that is set lies there.
fn as_string(storage: &Storage, (id, layout): (ObjectId, &Layout), image: &Image) -> Option<Vec<u8>> {
    let types = storage.speller.0;
    let is_text = layout.element.is_none_or(|ty| {
        types[ty].name.as_deref().is_some_and(|name| name.ends_with("char")) && types.size(ty) == Some(1)
    });
    let is_plain = storage.machine.drawn.iter().all(|drawn| drawn.object != id || drawn.cell.size() == 1);
    let (&(_, last), _) = image.0.range((id, i32::MIN)..=(id, i32::MAX)).rfind(|(_, byte)| **byte != 0)?;
    let bytes: Vec<u8> =
        (layout.low..=last.min(layout.low + LONGEST_STRING)).map(|at| image.bytes(id, at, 1) as u8).collect();
    let is_dense = bytes.iter().filter(|&&byte| byte == 0).count() <= 4 + bytes.len() / 2;
    (is_text && is_plain && is_dense && layout.form == Form::Array && last - layout.low < LONGEST_STRING)
        .then_some(bytes)
}

fn declaration(storage: &Storage, layout: &Layout, text: Option<&[u8]>) -> Option<String> {
    let declare = |inner: &str| {
        layout.element.map_or(Some(format!("unsigned char {inner}")), |ty| storage.speller.declare(ty, inner))
    };
    let (name, length, aligned) =
        (&layout.name, layout.length, if layout.is_aligned { " SUPPORT_ALIGNED" } else { "" });
    Some(match (layout.form, text) {
        (Form::Block, _) => format!("{} = support_block({length}, sizeof *{name});", declare(&format!("*{name}"))?),
        (Form::Single, _) => format!("static {}{aligned};", declare(name)?),
        (_, Some(text)) if length as usize <= text.len() + 1 => {
            format!("static {}{aligned} = {};", declare(&format!("{name}[]"))?, string(text))
        }
        (_, Some(text)) => format!("static {}{aligned} = {};", declare(&format!("{name}[{length}]"))?, string(text)),
        _ => format!("static {}{aligned};", declare(&format!("{name}[{length}]"))?),
    })
}

fn assign(storage: &Storage, drawn: &Drawn, image: &Image, had_value: bool, lines: &mut Vec<String>) -> Option<()> {
    let mut lvalues = storage.lvalues(drawn.object, drawn.offset, drawn.cell);
    // A single byte must not wipe out the rest of a variable, nor pass for a pointer.
    let is_wider = |size: u8, is_pointer: bool| size > drawn.cell.size() && (had_value || is_pointer);
    if lvalues.iter().any(|each| {
        each.leaf.as_ref().is_some_and(|leaf| leaf.bits.is_none())
            && is_wider(each.cell.size(), each.cell.value.is_pointer())
    }) {
        lvalues = vec![storage.raw_lvalue(drawn.object, drawn.offset, drawn.cell)?];
    }
    (!lvalues.is_empty()).then_some(())?;
    for lvalue in lvalues {
        let bits = lvalue.bits(storage.speller, |offset, size| Some(image.bytes(drawn.object, offset, size)))?;
        let line = format!("{} = {};", lvalue.text, storage.value(lvalue.cell, bits)?);
        if (bits != 0 || had_value) && !lines.iter().rev().take(16).any(|earlier| *earlier == line) {
            lines.push(line);
        }
    }
    Some(())
}

/// Which call of its stub this is, counted from 1.
pub fn ordinal(machine: &Machine, call: usize) -> usize {
    machine.calls[..=call].iter().filter(|earlier| earlier.stub == machine.calls[call].stub).count()
}

/// The line that has a stub give an input. There is none for a result of zero.
fn answer(storage: &Storage, drawn: &Drawn, call: usize, argument: usize) -> Option<Option<String>> {
    let (machine, speller) = (storage.machine, storage.speller);
    let (stub, program) = (machine.calls[call].stub, machine.program);
    if argument == 0 && drawn.bits == 0
        || matches!(stub, crate::machine::Stub::Global(global) if matches!(program.globals[global].meaning, Meaning::Library(_)))
    {
        return Some(None);
    }
    let (signature, which) =
        (program.signature(stub)?, format!("{}, {}", program.stub_name(stub), ordinal(machine, call)));
    let whole =
        if argument == 0 { Some(signature.result) } else { speller.0.pointee(signature.parameters[argument - 1]) };
    if let Some(record) = whole.filter(|&ty| matches!(speller.0[ty].shape, Shape::Record(_)))
        && let (Some(name), [leaf]) =
            (speller.declare(record, ""), &speller.leaves_for(record, drawn.offset, drawn.cell)[..])
        && leaf.bits.is_none()
        && speller.cell_of(leaf).size() == drawn.cell.size()
    {
        let value = storage.value(speller.cell_of(leaf), drawn.bits)?;
        return Some(Some(format!(
            "WRITES_MEMBER({which}, {argument}, {name}, {}, {value});",
            leaf.path.trim_start_matches('.')
        )));
    }
    let cell = if drawn.cell.value.is_pointer() { Cell { ty: None, ..drawn.cell } } else { drawn.cell };
    let (ty, value) = (speller.of_cell(cell), storage.value(cell, drawn.bits)?);
    Some(Some(if argument == 0 && !speller.0[signature.result].value.is_aggregate() {
        format!("RETURNS({which}, {ty}, {value});")
    } else {
        format!("WRITES({which}, {argument}, {}, {ty}, {value});", drawn.offset)
    }))
}
