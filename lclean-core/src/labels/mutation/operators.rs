//! The mutation operators.

use lclean_config::Mutants;

use super::site::{Form, Site, SiteNode, Value, combine};
use crate::term::Terms;
use crate::tree::{BinaryOp, Type, UnaryOp};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Mutation {
    /// The operator becomes its left (0) or right (1) operand.
    Operand(usize),
    Operator(BinaryOp),
    Truth(bool),
    /// A unary operator is dropped.
    Dropped,
    Increment,
    Decrement,
    Zero,
    Absolute {
        negated: bool,
    },
}

/// The well-typed mutations of one node.
pub(super) fn mutations(site: &Site, node: &SiteNode, families: Mutants) -> Vec<Mutation> {
    use BinaryOp::*;
    use Mutation::*;
    let operand = |side: usize| &site.nodes[node.operands[side]];
    let stands_in = |side: usize| {
        let ty = operand(side).value.ty;
        node.as_truth
            || operand(side).as_truth && matches!(node.form, Form::Logical { .. })
            || ty.is_integer()
            || ty == node.value.ty
    };
    let mut all = match node.form {
        Form::Variable if families.absolute_value && (node.value.ty.is_signed() || node.value.ty.is_float()) => {
            return vec![Increment, Decrement, Zero, Absolute { negated: false }, Absolute { negated: true }];
        }
        Form::Variable => return vec![Increment, Decrement, Zero],
        // A leaf known only by its truth has no value to stand in with.
        Form::Unary(UnaryOp::Not) if !node.as_truth && operand(0).form == Form::Leaf => return vec![],
        Form::Unary(UnaryOp::Negate | UnaryOp::Not) if stands_in(0) => return vec![Dropped],
        Form::Logical { is_and } => vec![Truth(!is_and), Operator(if is_and { Eq } else { Ne })],
        Form::Binary(op, ty) => match op {
            Lt => vec![Operator(Ne), Operator(Le), Truth(false)],
            Gt => vec![Operator(Ne), Operator(Ge), Truth(false)],
            Le => vec![Operator(Eq), Operator(Lt), Truth(true)],
            Ge => vec![Operator(Eq), Operator(Gt), Truth(true)],
            // A null pointer constant cannot be ordered.
            Eq | Ne if ty.is_pointer() && [0, 1].iter().any(|&side| operand(side).form == Form::Constant) => {
                vec![Truth(op == Ne)]
            }
            Eq => vec![Operator(Ge), Operator(Le), Truth(false)],
            Ne => vec![Operator(Gt), Operator(Lt), Truth(true)],
            Add => vec![Operator(Sub), Operator(Mul)],
            Sub | Mul => vec![Operator(Add), Operator(Div)],
            Div if ty.is_float() => vec![Operator(Mul)],
            Div => vec![Operator(Mul), Operator(Rem)],
            Rem => vec![Operator(Mul), Operator(Div)],
            And | Or | Xor | Shl | Shr => {
                let family: &[BinaryOp] = if matches!(op, Shl | Shr) { &[Shl, Shr] } else { &[And, Or, Xor] };
                return family
                    .iter()
                    .filter(|&&other| families.bitwise && other != op)
                    .map(|&other| Operator(other))
                    .collect();
            }
        },
        _ => return vec![],
    };
    all.splice(..0, [0, 1].into_iter().filter(|&side| stands_in(side)).map(Operand));
    all
}

/// The value of the mutated node.
pub(super) fn apply(terms: &mut Terms, site: &Site, node: &SiteNode, mutation: Mutation, int: Type) -> Value {
    let ty = node.value.ty;
    let promoted = ty.promoted(int);
    let mut operands = site.operands(node);
    if matches!(node.form, Form::Logical { .. }) {
        for operand in operands.iter_mut() {
            *operand = operand.converted(terms, Type::Bool);
        }
    }
    let with_constant = |terms: &mut Terms, op: BinaryOp, constant: u64| {
        let operands = [node.value, Value::constant(terms, constant, int)];
        combine(terms, Form::Binary(op, promoted), if op.is_comparison() { int } else { promoted }, &operands)
    };
    let stand_in =
        |terms: &mut Terms, operand: Value| if node.as_truth { operand } else { operand.converted(terms, ty) };
    match mutation {
        Mutation::Operand(side) => stand_in(terms, operands[side]),
        Mutation::Dropped => stand_in(terms, operands[0]),
        Mutation::Operator(op) => {
            let common = if let Form::Binary(_, common) = node.form { common } else { Type::Bool };
            combine(terms, Form::Binary(op, common), ty, &operands)
        }
        Mutation::Truth(value) => Value::constant(terms, value.into(), ty),
        Mutation::Increment => with_constant(terms, BinaryOp::Add, 1),
        Mutation::Decrement => with_constant(terms, BinaryOp::Sub, 1),
        Mutation::Zero => Value::constant(terms, 0, promoted),
        Mutation::Absolute { negated } => {
            let flips = with_constant(terms, if negated { BinaryOp::Gt } else { BinaryOp::Lt }, 0);
            let opposite = combine(terms, Form::Unary(UnaryOp::Negate), promoted, &[node.value]);
            combine(terms, Form::Select, promoted, &[flips, opposite, node.value])
        }
    }
}
