//! Prints the predicates of one probe as a C function. Every value is an unsigned 64-bit number, so nothing traps.

use std::fmt::Write;

use crate::term::{FloatOp, Node, Op, TermId, Terms, mask};

/// The definition, and the captures that it takes. Each check sets a flag when its predicate holds.
pub(super) fn helper(name: &str, terms: &Terms, checks: &[(usize, TermId)]) -> (String, Vec<usize>) {
    let (mut captures, mut parameters, mut body) = (Vec::new(), Vec::new(), String::new());
    for id in terms.cone(checks.iter().map(|check| check.1)) {
        let (node, all) = (terms[id], mask(terms.width(id)));
        let value = match node.op {
            Op::Var(number) => {
                captures.push(number as usize);
                parameters.push(format!("__lclean_u64 __c{number}"));
                format!("__c{number}")
            }
            _ => operation(node, terms.width(node.args[0])),
        };
        let _ = write!(body, "__lclean_u64 __t{} = ({value}) & {all}ULL; ", id.0);
    }
    for (flag, predicate) in checks {
        let _ = write!(body, "if (__t{}) __lclean_hit({flag}); ", predicate.0);
    }
    let parameters = if parameters.is_empty() { "void".into() } else { parameters.join(", ") };
    // Inlining the few flags of a decision is faster than a call; inlining every mutant only bloats the program.
    let inline = if body.len() < 600 { "__inline__" } else { "__attribute__((__noinline__))" };
    (format!("static {inline} void {name}({parameters}) {{ {body}}} "), captures)
}

fn operation(Node { op, width, args }: Node, input: u8) -> String {
    let [a, b, c] = args.map(|argument| format!("__t{}", argument.0));
    let signed = |value: &str| format!("((__lclean_s64)({value} << {0}) >> {0})", 64 - input);
    let float = |value: &str| format!("__lclean_to_f{input}({value})");
    let (sa, sb) = (signed(&a), signed(&b));
    let float_operation = |symbol| format!("__lclean_of_f{width}({} {symbol} {})", float(&a), float(&b));
    match op {
        Op::Const(value) => format!("{value}ULL"),
        Op::Var(_) | Op::Address(_) | Op::Truncate | Op::ZeroExtend => a,
        Op::Not => format!("~{a}"),
        Op::SignExtend => sa,
        Op::And => format!("{a} & {b}"),
        Op::Or => format!("{a} | {b}"),
        Op::Xor => format!("{a} ^ {b}"),
        Op::Add | Op::Offset => format!("{a} + {b}"),
        Op::Sub => format!("{a} - {b}"),
        Op::Mul => format!("{a} * {b}"),
        Op::Udiv => format!("{b} ? {a} / {b} : ~0ULL"),
        Op::Urem => format!("{b} ? {a} % {b} : {a}"),
        Op::Sdiv => format!("__lclean_sdiv({sa}, {sb})"),
        Op::Srem => format!("{b} && {sb} != -1 ? (__lclean_u64)({sa} % {sb}) : {b} ? 0 : {a}"),
        Op::Shl => format!("{b} < {width} ? {a} << {b} : 0"),
        Op::Lshr => format!("{b} < {width} ? {a} >> {b} : 0"),
        Op::Ashr => format!("{sa} >> ({b} < 63 ? {b} : 63)"),
        Op::Eq => format!("{a} == {b}"),
        Op::Ult => format!("{a} < {b}"),
        Op::Slt => format!("{sa} < {sb}"),
        Op::Ite => format!("{a} ? {b} : {c}"),
        Op::Float(FloatOp::Add) => float_operation('+'),
        Op::Float(FloatOp::Sub) => float_operation('-'),
        Op::Float(FloatOp::Mul) => float_operation('*'),
        Op::Float(FloatOp::Div) => float_operation('/'),
        Op::Float(FloatOp::Resize) => format!("__lclean_of_f{width}({})", float(&a)),
        Op::Float(FloatOp::FromInteger { signed }) => format!("__lclean_of_f{width}({})", if signed { sa } else { a }),
        Op::Float(FloatOp::ToInteger { .. }) => format!("__lclean_integer({})", float(&a)),
    }
}
