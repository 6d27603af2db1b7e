//! Gives the objects of a run names and types, so that a test can set them up and look into them.

use std::collections::{BTreeMap, BTreeSet};

use lclean_core::tree::declarations::{Member, Shape, TypeId};

use super::spelling::{Leaf, Speller};
use crate::machine::{BEST_ALIGNMENT, Cell, Machine, ObjectId, Origin, Role, Stub};
use crate::program::{Meaning, Program};

/// The names that the support code and a test's own lines use.
const TAKEN: [&str; 2] = ["result", "main"];

/// An array of `length` elements, whose first is at the object's offset `low`.
pub struct Layout {
    pub name: String,
    /// `None` for bytes.
    pub element: Option<TypeId>,
    pub low: i32,
    pub length: i32,
    pub form: Form,
    pub is_aligned: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Single,
    Array,
    /// The name is a pointer to a block that the code may free.
    Block,
    /// It has no name, and starts at this address.
    Address(u64),
}

/// A scalar that a test can name.
pub struct Lvalue {
    pub text: String,
    pub cell: Cell,
    pub offset: i32,
    pub leaf: Option<Leaf>,
}

pub struct Storage<'m, 'p> {
    pub machine: &'m Machine<'p>,
    pub speller: Speller<'p>,
    pub layouts: BTreeMap<ObjectId, Layout>,
    names: BTreeSet<String>,
}

impl Program<'_> {
    /// A constant that the test defines is written under the name of its stand-in.
    pub(crate) fn name_of(&self, global: usize) -> String {
        let declared = self.globals[global].declared;
        let is_incomplete = self.declarations.size(declared.ty).is_none();
        match self.globals[global].meaning {
            Meaning::Undefined if declared.is_const || declared.is_local || is_incomplete => {
                format!("stub_{}", declared.name)
            }
            _ => declared.name.clone(),
        }
    }

    /// A callback is named after the member that can hold it, if there is just one.
    pub(crate) fn stub_name(&self, stub: Stub) -> String {
        let function = match stub {
            Stub::Global(global) => return self.globals[global].declared.name.clone(),
            Stub::Callback(function) => function,
        };
        let members = || {
            self.declarations
                .types
                .iter()
                .flat_map(|ty| if let Shape::Record(members) = &ty.shape { &members[..] } else { &[] })
        };
        let holds_it = |member: &Member| self.declarations.pointee(member.ty) == Some(function);
        let is_clear = |holder: &&Member| members().all(|other| (other.name == holder.name) == holds_it(other));
        match members().find(|member| holds_it(member)).filter(is_clear) {
            Some(holder) => format!("{}_callback", holder.name),
            None => format!("callback_{}", function.0),
        }
    }
}

impl<'m, 'p> Storage<'m, 'p> {
    pub fn new(machine: &'m Machine<'p>) -> Self {
        let (program, names) = (machine.program, TAKEN.map(String::from).into());
        let mut storage = Storage { machine, speller: Speller(program.declarations), layouts: BTreeMap::new(), names };
        for (id, object) in (0..).map(ObjectId).zip(&machine.objects) {
            let single =
                |name, element| Layout { name, element, low: 0, length: 1, form: Form::Single, is_aligned: false };
            let layout = match object.origin {
                Origin::Global(global)
                    if program.globals[global].declared.is_local && program.globals[global].declared.is_defined =>
                {
                    continue;
                }
                Origin::Global(global) => single(program.name_of(global), Some(program.globals[global].declared.ty)),
                Origin::Errno => single("support_errno".into(), None),
                Origin::Device(base) => Layout { form: Form::Address(base), ..single(format!("{base:#x}"), None) },
                Origin::Source(Role::Argument { position: index, .. }) => match machine.routine().parameters.get(index)
                {
                    Some(&ty) if program.declarations[ty].value.is_aggregate() => {
                        single(storage.new_name(&machine.routine().function.locals[index].name), Some(ty))
                    }
                    _ => continue,
                },
                _ => continue,
            };
            storage.layouts.insert(id, layout);
        }
        storage
    }

    fn new_name(&mut self, wish: &str) -> String {
        let wish = if wish.is_empty() { "object" } else { wish };
        let numbered = (1..).map(|number| if number == 1 { wish.into() } else { format!("{wish}{number}") });
        let is_free = |name: &String| !self.speller.0.names.contains(name) && !self.names.contains(name);
        let name = numbered.into_iter().find(is_free).unwrap_or_default();
        self.names.insert(name.clone());
        name
    }

    /// Lays out the object of a pointer, if it is a made-up one that has no layout yet. It takes `least` bytes or more.
    pub fn provide(&mut self, pointer: u64, wish: &str, least: i32) {
        let Some((id, at)) = self.machine.split(pointer).filter(|(id, _)| !self.layouts.contains_key(id)) else {
            return;
        };
        let (object, types) = (&self.machine.objects[id.index()], self.speller.0);
        let Origin::MadeUp(pointee) = object.origin else { return };
        let usable = |&(ty, start): &(TypeId, i32)| {
            let starts_block = !object.is_freed || types.size(ty).is_some_and(|size| start % size as i32 == 0);
            types.size(ty).is_some() && self.speller.declare(ty, "").is_some() && starts_block
        };
        let views = [object.view, pointee.map(|ty| (ty, 0))].into_iter().flatten().filter(usable);
        let (element, phase) =
            views.max_by_key(|&(ty, _)| types.size(ty)).map_or((None, 0), |(ty, start)| (Some(ty), start));
        let size = element.and_then(|ty| types.size(ty)).unwrap_or(1) as i32;
        let is_aligned = object.alignment > element.map_or(1, |ty| types[ty].alignment);
        let nearest = phase + (object.extent.0 - phase).div_euclid(size) * size;
        let mut starts = (0..BEST_ALIGNMENT as i32).map(|count| nearest - count * size);
        let low = starts.find(|start| !is_aligned || start % BEST_ALIGNMENT as i32 == 0).unwrap_or(nearest);
        let length = ((object.extent.1.max(at + least) - low + size - 1) / size).max(1);
        let form = match element {
            _ if object.is_freed => Form::Block,
            Some(ty) if length == 1 && (size > 1 || types[ty].value.is_aggregate()) => Form::Single,
            _ => Form::Array,
        };
        let name = self.new_name(wish);
        self.layouts.insert(id, Layout { name, element, low, length, form, is_aligned });
    }

    fn size_of(&self, layout: &Layout) -> i32 {
        layout.element.and_then(|ty| self.speller.0.size(ty)).unwrap_or(1) as i32
    }

    /// An expression for a pointer of this type. `None` if it leads to something that a test cannot name.
    pub fn pointer(&self, bits: u64, ty: Option<TypeId>) -> Option<String> {
        if bits == 0 {
            return Some("NULL".into());
        }
        let ((id, offset), types) = (self.machine.split(bits)?, self.speller.0);
        let (text, pointee) = match (self.machine.objects[id.index()].origin, self.layouts.get(&id)) {
            (Origin::Callback(function), _) => {
                (format!("stub_{}", self.machine.program.stub_name(Stub::Callback(function))), Some(function))
            }
            (_, None) => return None,
            (origin, Some(layout)) => {
                let (size, from_start, name) = (self.size_of(layout), offset - layout.low, &layout.name);
                let is_constant =
                    matches!(origin, Origin::Global(global) if self.machine.program.globals[global].declared.is_const);
                let text = match layout.form {
                    Form::Single
                        if from_start == 0 && layout.element.is_some_and(|ty| types.signature(ty).is_some()) =>
                    {
                        Some(name.clone())
                    }
                    Form::Single => (from_start == 0).then(|| format!("&{name}")),
                    _ if from_start == 0 => Some(name.clone()),
                    _ => (from_start % size == 0).then(|| format!("&{name}[{}]", from_start / size)),
                };
                text.map_or_else(
                    || (self.raw_address(layout, offset), None),
                    |text| (text, layout.element.filter(|_| !is_constant)),
                )
            }
        };
        let wanted = ty.and_then(|ty| types.pointee(ty));
        let takes_any = wanted.is_none_or(|wanted| types[wanted].name.as_deref() == Some("void"));
        let is_data = pointee.is_some_and(|own| types.signature(own).is_none());
        Some(if pointee.is_some() && pointee == wanted || takes_any && (is_data || ty.is_none()) {
            text
        } else {
            format!("(void *){text}")
        })
    }

    fn raw_address(&self, layout: &Layout, offset: i32) -> String {
        let start = if layout.form == Form::Single { format!("&{}", layout.name) } else { layout.name.clone() };
        match (offset - layout.low, layout.form) {
            (0, _) => start,
            (bytes, Form::Address(base)) => format!("{:#x}", base + bytes as u64),
            (bytes, _) => format!("((char *){start} + {bytes})"),
        }
    }

    /// The scalars that a cell of an object is, or is part of.
    pub fn lvalues(&self, id: ObjectId, offset: i32, cell: Cell) -> Vec<Lvalue> {
        let Some(layout) = self.layouts.get(&id) else { return vec![] };
        let named = |whole: &str, is_pointer: bool, start: i32, leaves: Vec<Leaf>| -> Vec<Lvalue> {
            let text = |path: &str| match path.strip_prefix('.') {
                _ if !is_pointer => format!("{whole}{path}"),
                Some(member) => format!("{whole}->{member}"),
                None => format!("{whole}[0]{path}"),
            };
            let lvalue = |leaf: Leaf| Lvalue {
                text: text(&leaf.path),
                cell: self.speller.cell_of(&leaf),
                offset: start + leaf.offset,
                leaf: Some(leaf),
            };
            leaves.into_iter().map(lvalue).collect()
        };
        let (size, name) = (self.size_of(layout), &layout.name);
        let index = if layout.form == Form::Single { 0 } else { (offset - layout.low).div_euclid(size) };
        let start = layout.low + index * size;
        let leaves = layout.element.map_or(vec![], |ty| self.speller.leaves_for(ty, offset - start, cell));
        let own = match layout.form {
            Form::Single => named(name, false, start, leaves),
            Form::Block if layout.length == 1 => named(name, true, start, leaves),
            _ => named(&format!("{name}[{index}]"), false, start, leaves),
        };
        let is_exact =
            |found: &[Lvalue]| found.first().is_some_and(|first| cell.ty.is_none() || first.cell.ty == cell.ty);
        if let Some((view, distance)) = cell.view.filter(|_| !is_exact(&own))
            && matches!(self.speller.0[view].shape, Shape::Record(_))
            && let Some(pointer) = self.speller.declare(view, "*")
        {
            let whole = format!("(({pointer}){})", self.raw_address(layout, offset - distance));
            let through_view = named(&whole, true, offset - distance, self.speller.leaves_for(view, distance, cell));
            if is_exact(&through_view) {
                return through_view;
            }
        }
        if own.is_empty() { self.raw_lvalue(id, offset, cell).into_iter().collect() } else { own }
    }

    /// A cell by its address.
    pub fn raw_lvalue(&self, id: ObjectId, offset: i32, cell: Cell) -> Option<Lvalue> {
        let layout = self.layouts.get(&id)?;
        let (pointer, size) =
            (format!("{} *", self.speller.of_cell(cell)).replace("* *", "**"), i32::from(cell.size()));
        let is_device = matches!(layout.form, Form::Address(_));
        let is_own_byte = layout.element.is_none() && !is_device && cell.value == Cell::BYTE.value;
        let text = match self.machine.objects[id.index()].origin {
            Origin::Errno => layout.name.clone(),
            _ if is_own_byte => format!("{}[{}]", layout.name, offset - layout.low),
            _ if !is_device && (offset - layout.low) % size == 0 => {
                format!("(({pointer}){})[{}]", self.raw_address(layout, layout.low), (offset - layout.low) / size)
            }
            _ => format!("*({pointer}){}", self.raw_address(layout, offset)),
        };
        Some(Lvalue {
            text,
            cell: Cell { ty: cell.ty.filter(|_| !cell.value.is_pointer()), ..cell },
            offset,
            leaf: None,
        })
    }

    /// `None` if it cannot be spelled.
    pub fn value(&self, cell: Cell, bits: u64) -> Option<String> {
        if cell.value.is_pointer() { self.pointer(bits, cell.ty) } else { Some(self.speller.number(cell, bits)) }
    }
}

impl Lvalue {
    /// `bytes` gives so many bytes at an offset of the object.
    pub fn bits(&self, speller: Speller, bytes: impl Fn(i32, u8) -> Option<u64>) -> Option<u64> {
        match &self.leaf {
            Some(leaf) => speller.value_of(leaf, |size| bytes(self.offset, size)),
            None => bytes(self.offset, self.cell.size()),
        }
    }
}
