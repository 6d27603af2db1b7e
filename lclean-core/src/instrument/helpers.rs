//! Prints the predicates of one probe as a C function. Every value is an unsigned 64-bit number, so nothing traps.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use crate::labels::mcdc::{Diagram, Target};
use crate::term::{FloatOp, Node, Op, TermId, Terms, mask};

/// A helper is no part of the program, so the flags that watch the program's own code must pass it by.
pub const ATTRIBUTES: &str = "__attribute__((__unused__, __no_instrument_function__, __no_profile_instrument_function__, \
    __no_stack_protector__, __no_sanitize_coverage__, \
    __no_sanitize__(\"address\", \"thread\", \"undefined\", \"memory\", \"integer\", \"coverage\")))";

/// The helpers of one unit. Probes of one shape share one, which spares the compiler most of its work.
#[derive(Default)]
pub struct Helpers {
    numbers: FxHashMap<String, usize>,
    definitions: String,
    /// The number of flags that the unit's labels have taken.
    pub flags: usize,
    /// The number that the vectors of its decisions have taken after those.
    pub vectors: u64,
    pub(super) uses_floats: bool,
}

impl Helpers {
    /// All that instrumented functions need before them. The runtime defines `__lclean_enter` and `__lclean_hit`.
    pub fn text(&self) -> String {
        let floats = if self.uses_floats { include_str!("floats.c") } else { "" };
        let first_vector = format!("enum {{ __lclean_first_vector = {} }};\n", self.flags);
        [include_str!("prelude.c"), floats, &first_vector, &self.definitions].concat().replace("HELPER", ATTRIBUTES)
    }

    /// The name of a helper, and the captures that it takes after a first flag. Each check sets the flag so far
    /// after that one if its predicate holds.
    pub(super) fn of(&mut self, terms: &Terms, checks: &[(usize, TermId)]) -> (String, Vec<usize>) {
        let (mut captures, mut parameters, mut body) = (Vec::new(), String::new(), String::new());
        let mut names = FxHashMap::default();
        let mut pending: Vec<TermId> = checks.iter().rev().map(|check| check.1).collect();
        while let Some(&id) = pending.last() {
            let node = terms[id];
            if let Some(&argument) = node.arguments().iter().find(|argument| !names.contains_key(*argument)) {
                pending.push(argument);
                continue;
            }
            pending.pop();
            if names.contains_key(&id) {
                continue;
            }
            let value = if let Op::Var(number) = node.op {
                captures.push(number as usize);
                let _ = write!(parameters, ", __lclean_u64 __c{}", captures.len());
                format!("__c{}", captures.len())
            } else {
                let arguments = node.args.map(|argument| names.get(&argument).cloned().unwrap_or_default());
                operation(node, arguments, terms.width(node.args[0]))
            };
            self.uses_floats |= matches!(node.op, Op::Float(_));
            let name = format!("__t{}", names.len());
            let _ = write!(body, "__lclean_u64 {name} = ({value}) & {}ULL; ", mask(node.width));
            names.insert(id, name);
        }
        for (flag, predicate) in checks {
            let _ = write!(body, "if ({}) __lclean_hit(__first + {flag}); ", names[predicate]);
        }
        (self.define(&parameters, body), captures)
    }

    /// The name of a helper that sets the flag of a vector. After a first flag it takes the truth of each condition
    /// that is not constant. Whatever those of the skipped conditions are, the flag is one of the decision's own.
    pub(super) fn of_vectors(&mut self, diagram: &Diagram) -> String {
        let (mut parameters, mut body) = (String::new(), String::new());
        for index in (0..diagram.conditions()).rev() {
            let rest = |value: bool| match diagram.next(index, value) {
                Target::Condition(next) => format!("{}UL + __n{next}", diagram.increment(index, value)),
                Target::Outcome(_) => format!("{}UL", diagram.increment(index, value)),
            };
            let number = if let [constant] = diagram.values(index).collect::<Vec<_>>()[..] {
                rest(constant)
            } else {
                parameters.insert_str(0, &format!(", int __c{index}"));
                format!("__c{index} ? {} : {}", rest(true), rest(false))
            };
            let _ = write!(body, "unsigned long __n{index} = {number}; ");
        }
        self.define(&parameters, body + "__lclean_hit(__first + __n0); ")
    }

    fn define(&mut self, parameters: &str, body: String) -> String {
        let next = self.numbers.len();
        let number = *self.numbers.entry(body).or_insert_with_key(|body| {
            // Inlining the few flags of a decision is faster than a call; inlining every mutant only bloats the program.
            let inline = if body.len() < 600 { "__inline__" } else { "__attribute__((__noinline__, __noclone__))" };
            let _ = writeln!(
                self.definitions,
                "static {inline} HELPER void __lclean_p{next}(unsigned long __first{parameters}) {{ {body}}}"
            );
            next
        });
        format!("__lclean_p{number}")
    }
}

pub(super) fn float_function(symbol: &str) -> &'static str {
    match symbol {
        "+" => "__lclean_fadd",
        "-" => "__lclean_fsub",
        "*" => "__lclean_fmul",
        _ => "__lclean_fdiv",
    }
}

fn operation(Node { op, width, .. }: Node, [a, b, c]: [String; 3], input: u8) -> String {
    let signed = |value: &str| format!("((__lclean_s64)({value} << {0}) >> {0})", 64 - input);
    let (sa, sb) = (signed(&a), signed(&b));
    let float_operation = |symbol| format!("{}({a}, {b}, {width})", float_function(symbol));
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
        Op::Float(FloatOp::Add) => float_operation("+"),
        Op::Float(FloatOp::Sub) => float_operation("-"),
        Op::Float(FloatOp::Mul) => float_operation("*"),
        Op::Float(FloatOp::Div) => float_operation("/"),
        Op::Float(FloatOp::Resize) => format!("__lclean_fresize({a}, {input}, {width})"),
        Op::Float(FloatOp::FromInteger { signed }) => {
            format!("__lclean_float({}, {}, {width})", if signed { sa } else { a }, u8::from(signed))
        }
        Op::Float(FloatOp::ToInteger { .. }) => format!("__lclean_integer({a}, {input})"),
    }
}
