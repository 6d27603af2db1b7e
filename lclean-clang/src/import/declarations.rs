//! Collects the C types and symbols that a test of the unit has to spell.

use clang_sys::*;
use lclean_core::tree::declarations::{Address, CType, Declarations, Declared, Member, Shape, Signature, TypeId};
use lclean_core::tree::{ExprId, Span, SymbolKey};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Importer;
use super::function::FunctionImporter;
use super::symbols::is_system;
use super::types::pointee;
use crate::ffi::{Cursor, Ty};

#[derive(Default)]
pub(super) struct Collector {
    pub found: Declarations,
    /// By the type's identity, and whether it is turned into a pointer.
    ids: FxHashMap<(usize, bool), TypeId>,
    /// By the declaration of a record or an enumeration, the first typedef for it.
    typedefs: FxHashMap<usize, String>,
}

impl Collector {
    pub fn new(declarations: &[(Cursor, Span)]) -> Collector {
        let mut collector = Collector::default();
        for &(cursor, _) in declarations {
            let ty = cursor.ty();
            match cursor.kind() {
                CXCursor_EnumDecl => collector.found.names.extend(cursor.children().into_iter().map(Cursor::name)),
                CXCursor_FunctionDecl | CXCursor_VarDecl | CXCursor_TypedefDecl => {
                    collector.found.names.insert(cursor.name());
                }
                _ => {}
            }
            let is_plain = [CXType_Record, CXType_Enum].contains(&ty.kind()) && !ty.is_const() && !ty.is_volatile();
            if cursor.kind() == CXCursor_TypedefDecl && is_plain {
                collector.typedefs.entry(ty.declaration().identity()).or_insert(cursor.name());
            }
        }
        collector
    }
}

impl<'u> FunctionImporter<'_, '_, 'u> {
    pub fn note_type(&mut self, id: ExprId, ty: Ty<'u>) -> ExprId {
        if self.unit.collector.is_some() {
            let ty = self.unit.type_id(ty, false);
            self.body_types.exprs.push((id, ty));
        }
        id
    }

    pub fn note_body(&mut self, definition: Cursor<'u>) {
        if self.unit.collector.is_some() {
            let mut types = std::mem::take(&mut self.body_types);
            types.parameters = definition.parameters().iter().map(|each| self.unit.type_id(each.ty(), true)).collect();
            types.labels = self.labels.iter().map(|(&offset, &(id, _))| (offset, id)).collect();
            self.unit.collected().found.bodies.insert(self.function.key, types);
        }
    }
}

impl<'u> Importer<'_, 'u> {
    fn collected(&mut self) -> &mut Collector {
        self.collector.get_or_insert_default()
    }

    /// Notes the address, if that is what initialises this part of a variable.
    pub fn note_address(&mut self, variable: Cursor<'u>, offset: u64, value: Cursor<'u>) {
        if self.collector.is_some()
            && let Some(address) = self.address(value)
        {
            self.declared(variable).addresses.push((offset, address));
        }
    }

    /// What a constant pointer points to, or where a place is.
    fn address(&mut self, value: Cursor<'u>) -> Option<Address> {
        let moved = |address, bytes: i64| match address {
            Address::Symbol(key, offset) => Some(Address::Symbol(key, offset.checked_add(bytes)?)),
            _ => None,
        };
        let operands: Vec<Cursor> = value.children().into_iter().filter(|child| child.is_expression()).collect();
        match (value.kind(), &operands[..]) {
            (CXCursor_StringLiteral, _) => Some(Address::Text(self.string_bytes(value))),
            (CXCursor_AddrLabelExpr, _) => Some(Address::Label(value.children().first()?.referenced().location())),
            (CXCursor_DeclRefExpr, _) => Some(Address::Symbol(self.symbols.key(value.referenced()), 0)),
            (CXCursor_MemberRefExpr, &[base]) if base.ty().kind() == CXType_Record => {
                let (field, _) = self.types.find_field(base.ty(), value.referenced())?;
                moved(self.address(base)?, field.position().0 as i64)
            }
            (CXCursor_ArraySubscriptExpr | CXCursor_BinaryOperator, &[base, index])
                if value.kind() == CXCursor_ArraySubscriptExpr || value.binary_operator() == CXBinaryOperator_Add =>
            {
                moved(self.address(base)?, (index.integer()? as i64).checked_mul(pointee(base.ty()).size()? as i64)?)
            }
            (
                CXCursor_UnexposedExpr | CXCursor_ParenExpr | CXCursor_CStyleCastExpr | CXCursor_UnaryOperator,
                &[inner],
            ) => self.address(inner),
            _ => None,
        }
    }

    /// Adds what is defined, and what the code that the compiler must emit refers to.
    pub fn collect_symbols(&mut self, declarations: &[(Cursor<'u>, Span)]) {
        let mut definitions: FxHashMap<SymbolKey, Cursor> = FxHashMap::default();
        let mut pending = Vec::new();
        for &(cursor, _) in declarations {
            let is_function = cursor.kind() == CXCursor_FunctionDecl && cursor.is_definition();
            // A system header's `extern inline` leaves the definition to the library.
            if is_function && !(cursor.is_external() && is_system(self.text, cursor))
                || cursor.kind() == CXCursor_VarDecl && self.symbols.is_defining(cursor)
            {
                definitions.insert(self.symbols.key(cursor), cursor);
                pending
                    .extend((!is_function || !cursor.is_inline() || !is_system(self.text, cursor)).then_some(cursor));
            }
        }
        let mut visited = FxHashSet::default();
        while let Some(cursor) = pending.pop() {
            let key = self.symbols.key(cursor);
            if !visited.insert(key) {
                continue;
            }
            let Some(&definition) = definitions.get(&key) else {
                self.declared(cursor).is_needed = cursor.is_external() && !cursor.name().starts_with("__builtin_");
                continue;
            };
            self.note_definition(definition);
            for inner in definition.descendants() {
                match inner.kind() {
                    CXCursor_DeclRefExpr if is_symbol(inner.referenced()) => pending.push(inner.referenced()),
                    CXCursor_VarDecl if inner.has_static_storage() && !inner.has_linkage() => {
                        self.note_definition(inner)
                    }
                    _ => {}
                }
            }
        }
        self.collected().found.macros = self.text.last_macros();
    }

    fn note_definition(&mut self, definition: Cursor<'u>) {
        let declared = self.declared(definition);
        declared.is_defined = true;
        declared.has_initialiser = definition.initialiser().is_some();
        declared.is_only_inline = definition.is_inline() && definition.is_external();
    }

    fn declared(&mut self, cursor: Cursor<'u>) -> &mut Declared {
        let key = self.symbols.key(cursor);
        let declared = match self.collected().found.symbols.remove(&key) {
            Some(known) => known,
            None => Declared {
                name: cursor.name(),
                symbol: if cursor.is_external() {
                    cursor.symbol().trim_start_matches('\u{1}').into()
                } else {
                    cursor.name()
                },
                ty: self.type_id(cursor.ty(), false),
                is_const: is_const(cursor.ty()),
                is_defined: false,
                is_needed: false,
                is_local: !cursor.has_linkage() || !self.symbols.is_declared(cursor),
                is_only_inline: false,
                is_thread_local: cursor.is_thread_local(),
                has_initialiser: false,
                returns_new: self.symbols.attributes(cursor).iter().any(|(name, _)| name == "malloc"),
                restricted: self.parameters_with(cursor, &[b"restrict", b"__restrict", b"__restrict__"]),
                non_null: self.non_null_parameters(cursor),
                addresses: vec![],
            },
        };
        self.collected().found.symbols.entry(key).or_insert(declared)
    }

    fn parameters_with(&self, function: Cursor<'u>, words: &[&[u8]]) -> Vec<usize> {
        let has_word = |parameter: &Cursor| {
            self.text.spellings(self.text.tokens_in(parameter.bytes())).any(|word| words.contains(&word))
        };
        function
            .parameters()
            .iter()
            .enumerate()
            .filter(|(_, parameter)| has_word(parameter))
            .map(|(index, _)| index)
            .collect()
    }

    fn non_null_parameters(&self, function: Cursor<'u>) -> Vec<usize> {
        let mut found = self.parameters_with(function, &[b"static"]);
        for (_, tokens) in self.symbols.attributes(function).into_iter().filter(|(name, _)| name == "nonnull") {
            let numbers =
                self.text.spellings(tokens).filter_map(|word| str::from_utf8(word).ok()?.parse::<usize>().ok());
            let listed: Vec<usize> = numbers.filter_map(|number| number.checked_sub(1)).collect();
            found.extend(if listed.is_empty() { (0..function.parameters().len()).collect() } else { listed });
        }
        found
    }

    /// As the type of a parameter, an array or a function is a pointer.
    fn type_id(&mut self, ty: Ty<'u>, is_parameter: bool) -> TypeId {
        let decays = is_parameter && (ty.is_array() || ty.is_function());
        let ty = match ty.kind() {
            _ if decays => ty,
            CXType_Atomic => ty.atomic_value(),
            _ => ty.unqualified(),
        };
        if let Some(&known) = self.collected().ids.get(&(ty.identity(), decays)) {
            return known;
        }
        let value = if decays { self.types.pointer } else { self.types.of_object(ty) };
        let alignment = if decays { value.size().map(|size| size as u32) } else { ty.alignment() }.unwrap_or(1);
        let (name, collector) = (self.name_of(ty), self.collected());
        let id = TypeId(collector.found.types.len() as u32);
        collector.ids.insert((ty.identity(), decays), id);
        // A record can lead back to itself, so it has its id before its shape.
        collector.found.types.push(CType { name, value, alignment, shape: Shape::Basic });
        let shape = self.shape(ty, decays);
        self.collected().found.types[id.0 as usize].shape = shape;
        id
    }

    fn name_of(&mut self, ty: Ty<'u>) -> Option<String> {
        match ty.kind() {
            CXType_Record | CXType_Enum => {
                let typedef = self.collected().typedefs.get(&ty.declaration().identity()).cloned();
                let is_nameable = self.types.has_name(ty) || ty.declaration().is_at_file_scope();
                typedef.or_else(|| Some(ty.spelling()).filter(|name| is_nameable && !name.contains(['(', ':'])))
            }
            CXType_Bool => Some("_Bool".into()),
            CXType_Pointer => None,
            _ if ty.is_array() || ty.is_function() => None,
            _ => Some(ty.spelling()),
        }
    }

    fn shape(&mut self, ty: Ty<'u>, decays: bool) -> Shape {
        match ty.kind() {
            kind if kind == CXType_Pointer || decays => {
                let to = pointee(ty);
                let is_const = is_const(to) || decays && ty.is_const();
                Shape::Pointer { to: self.type_id(to, false), is_const, is_volatile: to.is_volatile() }
            }
            CXType_Enum => {
                let items =
                    ty.declaration().children().into_iter().filter(|item| item.kind() == CXCursor_EnumConstantDecl);
                let mut items: Vec<_> = items.map(|item| (item.name(), item.enumerator_value())).collect();
                items.retain(|(name, _)| self.collected().found.names.contains(name));
                Shape::Enum(items)
            }
            CXType_Record => {
                let mut members = Vec::new();
                for field in
                    self.types.record(ty).fields.iter().filter(|field| field.named || field.bit_width.is_none())
                {
                    let (offset, bits) = field.position();
                    let name = if field.named { field.cursor.name() } else { String::new() };
                    members.push(Member {
                        name,
                        ty: self.type_id(field.ty, false),
                        offset,
                        bits,
                        is_const: is_const(field.ty),
                    });
                }
                Shape::Record(members)
            }
            _ if ty.is_array() => Shape::Array { element: self.type_id(ty.element(), false), length: ty.length() },
            _ if ty.is_function() => Shape::Function(Signature {
                result: self.type_id(ty.result(), false),
                parameters: ty.parameters().into_iter().map(|each| self.type_id(each, true)).collect(),
                is_variadic: ty.is_variadic() && ty.kind() == CXType_FunctionProto,
            }),
            _ => Shape::Basic,
        }
    }
}

fn is_symbol(declaration: Cursor) -> bool {
    [CXCursor_FunctionDecl, CXCursor_VarDecl].contains(&declaration.kind()) && declaration.has_linkage()
}

pub(super) fn is_const(ty: Ty) -> bool {
    ty.is_const() || ty.is_array() && is_const(ty.element())
}
