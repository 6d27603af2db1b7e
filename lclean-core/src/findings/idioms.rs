//! Tests that C programmers write although they know the outcome, for other targets or for the reader.

use lclean_config::FindingKind;

use crate::tree::{BinaryOp, Definition, ExprId, ExprKind, Function, Stmt};

/// The kind and the cause, if `test` is such a test. `missing` is the outcome that it never has.
pub fn recognise(definition: &Definition, test: ExprId, missing: bool) -> Option<(FindingKind, &'static str)> {
    let function = &definition.function;
    if is_round_trip(definition, test) {
        Some((FindingKind::Configuration, "a conversion loses nothing on this target"))
    } else if reads_part_of_an_object(function, test) {
        Some((FindingKind::Configuration, "of the byte order"))
    } else if matches!(function[test].kind, ExprKind::Comma(_, last) if function.constant_value(last).is_some()) {
        Some((FindingKind::Defensive, "a test is only there for its effect"))
    } else if !missing && ends_a_chain(function, test) {
        Some((FindingKind::Defensive, "the tests before an `else if` leave no other value"))
    } else {
        None
    }
}

/// `x == (T)x`
fn is_round_trip(Definition { function, source }: &Definition, test: ExprId) -> bool {
    let ExprKind::Binary(BinaryOp::Eq | BinaryOp::Ne, left, right) = function[test].kind else { return false };
    let is_cast = |side| matches!(function[function.without_implicit_casts(side)].kind, ExprKind::Cast { .. });
    let text = |side| source.text(source.of_expr(function.without_casts(side)));
    is_cast(left) != is_cast(right) && text(left) == text(right)
}

/// `*(char *)&word`, alone or compared.
fn reads_part_of_an_object(function: &Function, test: ExprId) -> bool {
    match function[function.without_casts(test)].kind {
        ExprKind::Binary(_, left, _) | ExprKind::Unary(_, left) => reads_part_of_an_object(function, left),
        ExprKind::Load { place, .. } => match function[place].kind {
            ExprKind::Deref(pointer) => {
                matches!(function[function.without_casts(pointer)].kind, ExprKind::AddressOf(whole)
                    if function[whole].ty.width() > function[place].ty.width())
            }
            _ => false,
        },
        _ => false,
    }
}

/// The last `else if` of a chain with no `else`, which stands for the `default` of a switch.
fn ends_a_chain(function: &Function, test: ExprId) -> bool {
    let is_last = |inner| {
        matches!(function[inner], Stmt::If { condition, otherwise: None, .. }
            if function.without_implicit_casts(condition) == function.without_implicit_casts(test))
    };
    function.stmt_ids().any(|id| matches!(function[id], Stmt::If { otherwise: Some(inner), .. } if is_last(inner)))
}
