//! Prints a copy of an effect-free expression for a label to evaluate. The program may never evaluate it, so the copy
//! neither overflows nor touches the floating-point unit.

use super::c_type;
use super::helpers::float_function;
use crate::tree::{BinaryOp, Definition, ExprId, ExprKind, Span, Type, UnaryOp};

pub(super) struct Copier<'a> {
    definition: &'a Definition,
    constant: Vec<bool>,
}

impl<'a> Copier<'a> {
    pub fn new(definition: &'a Definition) -> Self {
        Copier { definition, constant: definition.function.constant_exprs() }
    }

    /// Each byte of the source becomes one character.
    pub fn verbatim(&self, tokens: Span) -> String {
        let spellings = (tokens.start..tokens.end).map(|token| self.definition.source.spelling(token));
        spellings.flat_map(|word| word.iter().chain(b" ")).map(|&byte| char::from(byte)).collect()
    }

    pub fn harmless(&self, id: ExprId) -> String {
        let (source, mut parts) = (&self.definition.source, Vec::new());
        self.collect_replaced(id, &mut parts);
        parts.sort_by_key(|(tokens, _)| tokens.start);
        let (whole, mut text) = (source.of_expr(id), String::new());
        let mut done = whole.start;
        for (tokens, replacement) in parts {
            text += &self.verbatim(Span { start: done, end: tokens.start });
            text += &replacement;
            done = tokens.end;
        }
        text + &self.verbatim(Span { start: done, end: whole.end })
    }

    /// Finds the outermost parts that cannot be copied as they are.
    fn collect_replaced(&self, id: ExprId, parts: &mut Vec<(Span, String)>) {
        if self.constant[id.index()] {
            return;
        }
        match self.replacement(id) {
            Some(text) => parts.push((self.definition.source.of_expr(id), text)),
            None => self.definition.function[id].kind.for_each_child(|child| self.collect_replaced(child, parts)),
        }
    }

    fn replacement(&self, id: ExprId) -> Option<String> {
        let function = &self.definition.function;
        let ty = function[id].ty;
        let bits = |operand: ExprId| match function[operand].ty {
            Type::Float { bits } => format!("__lclean_of_f{bits}({})", self.harmless(operand)),
            own => format!("(__lclean_u64)({})({})", c_type(own), self.harmless(operand)),
        };
        let value = |bits: String| match ty {
            Type::Float { bits: width } => format!("__lclean_to_f{width}({bits})"),
            _ => format!("(({})({bits}))", c_type(ty)),
        };
        Some(match function[id].kind {
            ExprKind::Binary(op, left, right) => match function[left].ty {
                Type::Float { bits: width } if op.is_comparison() => {
                    format!("!!(__lclean_fcompare({}, {}, {width}) & {})", bits(left), bits(right), orders(op))
                }
                Type::Float { bits: width } => {
                    value(format!("{}({}, {}, {width})", float_function(op.symbol()), bits(left), bits(right)))
                }
                _ if ty.is_signed() && matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Shl) => {
                    value(format!("{} {} {}", bits(left), op.symbol(), bits(right)))
                }
                _ => return None,
            },
            ExprKind::Unary(UnaryOp::Negate, operand) if ty.is_signed() => value(format!("-{}", bits(operand))),
            ExprKind::Cast { operand, .. } => match (function[operand].ty, ty) {
                (Type::Float { bits: from }, Type::Float { bits: to }) => {
                    value(format!("__lclean_fresize({}, {from}, {to})", bits(operand)))
                }
                (from, Type::Float { bits: to }) if from.is_integer() => {
                    value(format!("__lclean_float({}, {}, {to})", bits(operand), u8::from(from.is_signed())))
                }
                _ => return None,
            },
            _ => return None,
        })
    }
}

/// The results of `__lclean_fcompare` for which a comparison holds.
fn orders(op: BinaryOp) -> u8 {
    match op {
        BinaryOp::Lt => 1,
        BinaryOp::Eq => 2,
        BinaryOp::Le => 1 | 2,
        BinaryOp::Gt => 4,
        BinaryOp::Ge => 2 | 4,
        _ => 1 | 4 | 8,
    }
}
