//! Types, values and members as C spells them.

use lclean_core::term::{mask, signed};
use lclean_core::tree::declarations::{Declarations, Shape, TypeId};
use lclean_core::tree::{BitField, Type};

use crate::machine::Cell;

#[derive(Clone, Copy)]
pub struct Speller<'a>(pub &'a Declarations);

/// A scalar inside a type.
#[derive(Clone)]
pub struct Leaf {
    /// As it follows the name of the whole: `.a[2].b`.
    pub path: String,
    pub offset: i32,
    pub ty: TypeId,
    pub bits: Option<BitField>,
}

impl Speller<'_> {
    /// A declaration of `inner`, or with an empty one the type's name. `None` if file scope cannot name the type.
    pub fn declare(self, ty: TypeId, inner: &str) -> Option<String> {
        self.qualified(ty, "", inner)
    }

    fn qualified(self, ty: TypeId, qualifiers: &str, inner: &str) -> Option<String> {
        let tight = if inner.starts_with('*') { format!("({inner})") } else { inner.into() };
        match &self.0[ty].shape {
            &Shape::Pointer { to, is_const, is_volatile } => {
                let own =
                    format!("{}{}", if is_const { "const " } else { "" }, if is_volatile { "volatile " } else { "" });
                let inner = format!("*{qualifiers}{inner}");
                self.qualified(to, &own, inner.trim_end()).or_else(|| Some(format!("{own}void {inner}")))
            }
            Shape::Array { element, length } => self.qualified(
                *element,
                qualifiers,
                &format!("{tight}[{}]", length.map_or(String::new(), |length| length.to_string())),
            ),
            Shape::Function(signature) => {
                let parameters: Option<Vec<String>> =
                    signature.parameters.iter().map(|&each| self.declare(each, "")).collect();
                self.declare(
                    signature.result,
                    &format!("{tight}({})", parameter_list(parameters?, signature.is_variadic)),
                )
            }
            shape => {
                let own = self.0[ty].name.clone();
                let name =
                    own.or_else(|| matches!(shape, Shape::Enum(_)).then(|| scalar_name(self.0[ty].value).into()))?;
                Some(format!("{qualifiers}{name} {inner}").trim_end().into())
            }
        }
    }

    /// A type in which the value of a cell can be stored.
    pub fn of_cell(self, cell: Cell) -> String {
        let own = cell.ty.filter(|&ty| !cell.value.is_pointer() && self.0[ty].value == cell.value);
        own.and_then(|ty| self.declare(ty, "")).unwrap_or(scalar_name(cell.value).into())
    }

    pub fn is_character(self, ty: TypeId) -> bool {
        self.0[ty].name.as_deref() == Some("char")
    }

    pub fn number(self, cell: Cell, bits: u64) -> String {
        let (width, ty) = (cell.value.width().unwrap_or(64), cell.ty.map(|ty| &self.0[ty]));
        if let Some(Shape::Enum(items)) = ty.map(|ty| &ty.shape)
            && let Some((name, _)) = items.iter().find(|item| item.1 & mask(width) == bits)
        {
            return name.clone();
        }
        let is_text = cell.ty.is_some_and(|ty| self.is_character(ty));
        match cell.value {
            Type::Float { bits: 32 } => {
                real(f32::from_bits(bits as u32).into(), format!("{:?}f", f32::from_bits(bits as u32)))
            }
            Type::Float { .. } => real(f64::from_bits(bits), format!("{:?}", f64::from_bits(bits))),
            _ if is_text && matches!(bits as u8, b' '..=b'~' | b'\n' | b'\t' | b'\r') => {
                format!("'{}'", escaped(bits as u8, b'\''))
            }
            Type::Int { signed: true, .. } => match signed(width, bits) {
                i64::MIN => "(-9223372036854775807 - 1)".into(),
                value => value.to_string(),
            },
            _ if bits > 0xffff && !bits.is_multiple_of(1000) => format!("{bits:#x}"),
            _ => bits.to_string(),
        }
    }

    /// The scalars that hold the byte at an offset, through each member of a union. Constant ones are left out.
    pub fn leaves_at(self, ty: TypeId, offset: i32) -> Vec<Leaf> {
        let inside = |inner: TypeId, start: i32, step: &str| {
            let moved = |leaf: Leaf| Leaf { path: format!("{step}{}", leaf.path), offset: start + leaf.offset, ..leaf };
            self.leaves_at(inner, offset - start).into_iter().map(moved).collect::<Vec<_>>()
        };
        match &self.0[ty].shape {
            _ if offset < 0 => vec![],
            Shape::Record(members) => {
                let mut leaves = Vec::new();
                for member in members.iter().filter(|member| !member.is_const) {
                    let (start, step) = (
                        member.offset as i32,
                        if member.name.is_empty() { String::new() } else { format!(".{}", member.name) },
                    );
                    match member.bits {
                        Some(bits) if (start..start + i32::from(bits.bytes())).contains(&offset) => {
                            leaves.push(Leaf { path: step, offset: start, ty: member.ty, bits: Some(bits) })
                        }
                        Some(_) => {}
                        None => leaves.extend(inside(member.ty, start, &step)),
                    }
                }
                leaves
            }
            &Shape::Array { element, length } => {
                match self.0.size(element).map(|size| (offset / size as i32, size as i32)) {
                    Some((index, size)) if length.is_none_or(|length| (index as u64) < length) => {
                        inside(element, index * size, &format!("[{index}]"))
                    }
                    _ => vec![],
                }
            }
            _ if self.0[ty].value.width().is_some_and(|width| offset < i32::from(width / 8)) => {
                vec![Leaf { path: String::new(), offset: 0, ty, bits: None }]
            }
            _ => vec![],
        }
    }

    /// The members that stand for a cell. Mere bytes belong to the numbers around them.
    pub fn leaves_for(self, ty: TypeId, offset: i32, cell: Cell) -> Vec<Leaf> {
        let mut leaves = self.leaves_at(ty, offset);
        if cell.ty.is_none() && cell.size() == 1 {
            let has_bits = leaves.first().is_some_and(|leaf| leaf.bits.is_some());
            leaves.retain(|leaf| leaf.bits.is_some() == has_bits);
            leaves.truncate(if has_bits { usize::MAX } else { 1 });
            return leaves;
        }
        leaves.retain(|leaf| leaf.offset == offset && leaf.bits.is_none() && self.0[leaf.ty].value == cell.value);
        let best = leaves.iter().find(|leaf| Some(leaf.ty) == cell.ty).or(leaves.first());
        best.into_iter().cloned().collect()
    }

    /// The value of a leaf, from the bytes at its offset.
    pub fn value_of(self, leaf: &Leaf, bytes: impl FnOnce(u8) -> Option<u64>) -> Option<u64> {
        let ty = self.0[leaf.ty].value;
        let Some(field) = leaf.bits else { return bytes(ty.width()? / 8) };
        let own = bytes(field.bytes().min(8))? >> field.start & mask(field.width);
        Some(if ty.is_signed() { signed(field.width, own) as u64 & mask(ty.width()?) } else { own })
    }

    pub fn cell_of(self, leaf: &Leaf) -> Cell {
        Cell { ty: Some(leaf.ty), ..Cell::bare(self.0[leaf.ty].value) }
    }
}

pub fn parameter_list(mut parameters: Vec<String>, is_variadic: bool) -> String {
    parameters.extend((is_variadic && !parameters.is_empty()).then(|| "...".into()));
    if parameters.is_empty() { "void".into() } else { parameters.join(", ") }
}

fn scalar_name(ty: Type) -> &'static str {
    match ty {
        Type::Bool => "_Bool",
        Type::Float { bits } => {
            if bits == 32 {
                "float"
            } else {
                "double"
            }
        }
        Type::Int { bits, signed } => {
            let names = [
                ["unsigned char", "signed char"],
                ["unsigned short", "short"],
                ["unsigned", "int"],
                ["unsigned long", "long"],
            ];
            names[(bits / 8).trailing_zeros() as usize][usize::from(signed)]
        }
        _ => "void *",
    }
}

fn real(value: f64, finite: String) -> String {
    match value {
        _ if value.is_nan() => "__builtin_nan(\"\")".into(),
        f64::INFINITY => "__builtin_inf()".into(),
        f64::NEG_INFINITY => "-__builtin_inf()".into(),
        _ => finite,
    }
}

fn escaped(byte: u8, quote: u8) -> String {
    match byte {
        b'\n' => "\\n".into(),
        b'\t' => "\\t".into(),
        b'\r' => "\\r".into(),
        // A question mark could start a trigraph.
        _ if byte == quote || byte == b'\\' || byte == b'?' && quote == b'"' => format!("\\{}", char::from(byte)),
        b' '..=b'~' => char::from(byte).into(),
        _ => format!("\\{byte:03o}"),
    }
}

pub fn string(bytes: &[u8]) -> String {
    format!("\"{}\"", bytes.iter().map(|&byte| escaped(byte, b'"')).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_byte_of_a_string_can_end_it_or_join_the_next() {
        assert_eq!(string(b"a\"\\\n\x011??/"), r#""a\"\\\n\0011\?\?/""#);
    }

    #[test]
    fn the_least_number_is_no_negated_overflow() {
        let long = Cell::bare(Type::Int { bits: 64, signed: true });
        assert_eq!(Speller(&Declarations::default()).number(long, 1 << 63), "(-9223372036854775807 - 1)");
    }
}
