//! Says what a label is, in the user's words and at the user's position.

use super::mutation::Mutation;
use super::{LabelSpec, Point, Subject};
use crate::tree::{Definition, ExprId, ExprKind, Position, Span, Stmt, UpdateOp};

#[derive(Clone, Debug)]
pub struct Description {
    pub position: Position,
    /// How many characters of the user's text it is about.
    pub length: usize,
    pub objective: String,
    pub outcome: Option<bool>,
    /// The outcome of its decision that covering it implies.
    pub leads_to: Option<bool>,
    /// The line where its whole decision or site starts.
    pub first_line: u32,
    /// The macros in whose uses it lies.
    pub macros: Vec<String>,
    pub in_system_macro: bool,
    /// The id and the tag given to `pc_label`.
    pub custom: (Option<u64>, Option<String>),
}

impl LabelSpec {
    pub fn describe(&self, definition: &Definition) -> Description {
        let Definition { function, source } = definition;
        let text = |expr: ExprId| source.text(source.of_expr(expr));
        let (mut outcome, mut custom) = (None, (None, None));
        let (span, objective) = match self.subject {
            Subject::Entry => (one_token(source.name), format!("{} is entered", function.name)),
            Subject::Block(stmt) => {
                let span = source.of_stmt(stmt);
                let start = Span { end: span.end.min(span.start + 6), ..span };
                (one_token(span.start), format!("the block at `{}` is entered", source.text(start)))
            }
            Subject::Truth(expr, value) => {
                outcome = Some(value);
                (source.of_expr(expr), format!("{} is {value}", text(expr)))
            }
            Subject::Active(expr, value) => {
                outcome = Some(value);
                (source.of_expr(expr), format!("{} is {value} and decides", text(expr)))
            }
            Subject::Case(case) => {
                let start = source.of_stmt(case).start;
                let body =
                    if let Stmt::Case { body, .. } = function[case] { source.of_stmt(body).start } else { start };
                let colon = (start + 1..=body).rev().find(|&token| source.spelling(token) == b":").unwrap_or(start + 1);
                let span = Span { start, end: colon };
                (span, format!("{} is taken", source.text(span)))
            }
            Subject::ImplicitDefault(operand) => {
                (source.of_expr(operand), format!("{} matches no case", text(operand)))
            }
            Subject::Vector(root, ref values) => {
                let parts = values.iter().map(|&(expr, value)| match value {
                    Some(value) => format!("{} is {value}", text(expr)),
                    None => format!("{} is skipped", text(expr)),
                });
                (source.of_expr(root), parts.collect::<Vec<_>>().join(", "))
            }
            Subject::Mcdc(ref subject) => {
                let (span, objective, value) = subject.describe(source);
                outcome = value;
                (span, objective)
            }
            Subject::Mutant(expr, mutation) => describe_mutant(definition, expr, mutation),
            Subject::Custom(call) => {
                let mut shown = call;
                if let ExprKind::Custom { predicate, id, ref tag } = function[call].kind {
                    (shown, custom) = (predicate, (id, tag.clone()));
                }
                (source.of_expr(call), text(shown))
            }
        };
        Description {
            position: source.position(span),
            length: source.length(span),
            objective,
            outcome,
            leads_to: self.leads_to,
            first_line: source
                .position(if let Point::After(root) = self.anchor { source.of_expr(root) } else { span })
                .line,
            macros: source.macros_at(span.start).map(|used| used.name.clone()).collect(),
            in_system_macro: source.is_inside_system_macro(span),
            custom,
        }
    }
}

fn one_token(start: u32) -> Span {
    Span { start, end: start + 1 }
}

fn describe_mutant(Definition { function, source }: &Definition, expr: ExprId, mutation: Mutation) -> (Span, String) {
    let span = source.of_expr(expr);
    let text = source.text(span);
    let after = |left: ExprId| one_token(source.operator_after(source.of_expr(left).end));
    let (operator, symbol) = match function[expr].kind {
        ExprKind::Binary(op, left, _) => (after(left), op.symbol()),
        ExprKind::Logical { is_and, left, .. } => (after(left), if is_and { "&&" } else { "||" }),
        ExprKind::Update { place, op: UpdateOp::Arithmetic(op, _), operand, postfix, .. } => {
            (if operand.is_some() || postfix { after(place) } else { one_token(span.start) }, op.symbol())
        }
        _ => (span, ""),
    };
    let objective = match mutation {
        Mutation::Operand(side) => format!("{text}: {symbol} becomes its {} operand", ["left", "right"][side]),
        Mutation::Operator(op) => format!("{text}: {symbol} becomes {}", op.symbol()),
        Mutation::Truth(value) => format!("{text} becomes {value}"),
        Mutation::Dropped => format!("{text}: {} is dropped", String::from_utf8_lossy(source.spelling(span.start))),
        Mutation::Increment => format!("{text} becomes {text} + 1"),
        Mutation::Decrement => format!("{text} becomes {text} - 1"),
        Mutation::Zero => format!("{text} becomes 0"),
        Mutation::Absolute { negated } => format!("{text} becomes {}abs({text})", if negated { "-" } else { "" }),
    };
    (operator, objective)
}
