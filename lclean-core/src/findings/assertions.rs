//! Recognises the assertions that macros make: by a name that the user has given, by a name that says so, or by shape.

use crate::tree::{
    Author, BinaryOp, Callee, Definition, ExprId, ExprKind, Function, MacroUse, Source, Span, Stmt, StmtId, UnaryOp,
};

/// A macro that checks and does nothing else has only such tokens around its test.
const WRAPPING: [&[u8]; 11] = [b"do", b"while", b"0", b"(", b")", b"{", b"}", b";", b"void", b"__extension__", b"else"];

#[derive(Hash)]
pub(super) struct Assertion {
    pub condition: ExprId,
    /// The value of the condition that fails it.
    pub failing: bool,
    pub name: String,
}

/// A two-way branch that a macro has written.
struct Candidate {
    condition: ExprId,
    /// The token `if`, `?`, `&&` or `||`.
    keyword: u32,
    whole: Span,
    /// What runs if the condition is false, and if it is true.
    arms: [Arm; 2],
}

#[derive(Clone, Copy, Default)]
struct Arm {
    acts: bool,
    /// It calls something that ends the program abnormally.
    aborts: bool,
}

pub(super) fn find(Definition { function, source }: &Definition, is_named: impl Fn(&str) -> bool) -> Vec<Assertion> {
    if source.macro_uses.is_empty() {
        return vec![];
    }
    let acts = function.containing(ExprKind::has_own_effect);
    let aborts = function.containing(|kind| {
        let &ExprKind::Call { callee: Callee::Direct(symbol), .. } = kind else { return false };
        let symbol = &function[symbol];
        ["abort", "__builtin_abort", "__builtin_trap", "__builtin_unreachable"].contains(&symbol.name.as_str())
            || symbol.no_return && says_assert(&symbol.name)
    });
    let of_expr = |id: ExprId| Arm { acts: acts[id.index()], aborts: aborts[id.index()] };
    let mut candidates = Vec::new();
    for id in function.stmt_ids() {
        if let Stmt::If { condition, then, otherwise } = function[id] {
            let arms = [otherwise, Some(then)]
                .map(|arm| arm.map_or(Arm::default(), |arm| of_statement(function, arm, &of_expr)));
            candidates.push(Candidate {
                condition,
                keyword: source.of_stmt(id).start,
                whole: source.of_stmt(id),
                arms,
            });
        }
    }
    for id in function.expr_ids() {
        let (condition, arms) = match function[id].kind {
            ExprKind::Conditional { condition, then: Some(then), otherwise } => {
                (condition, [otherwise, then].map(of_expr))
            }
            ExprKind::Logical { is_and: true, left, right } => (left, [Arm::default(), of_expr(right)]),
            ExprKind::Logical { left, right, .. } => (left, [of_expr(right), Arm::default()]),
            _ => continue,
        };
        candidates.push(Candidate {
            condition,
            keyword: source.operator_after(source.of_expr(condition).end),
            whole: source.of_expr(id),
            arms,
        });
    }
    candidates.iter().filter_map(|candidate| candidate.as_assertion(function, source, &is_named)).collect()
}

fn of_statement(function: &Function, id: StmtId, of_expr: &impl Fn(ExprId) -> Arm) -> Arm {
    let mut arm = Arm { acts: !matches!(function[id], Stmt::Block(_) | Stmt::Expr(_)), aborts: false };
    let mut include = |part: Arm| arm = Arm { acts: arm.acts || part.acts, aborts: arm.aborts || part.aborts };
    if !matches!(function[id], Stmt::If { .. } | Stmt::Switch { .. }) {
        function[id].for_each_expr(|expr| include(of_expr(expr)));
        function[id].for_each_child(|child| include(of_statement(function, child, of_expr)));
    }
    arm
}

impl Candidate {
    fn as_assertion(&self, function: &Function, source: &Source, is_named: impl Fn(&str) -> bool) -> Option<Assertion> {
        let keyword = source.tokens[self.keyword as usize];
        let failing = match self.arms {
            _ if keyword.author == Author::Function => return None,
            [no, yes] if no.acts != yes.acts => yes.acts,
            _ => return None,
        };
        let writers: Vec<&MacroUse> =
            source.macros_at(self.keyword).filter(|used| used.written == keyword.written).collect();
        let tests_argument = || {
            source.tokens[source.of_expr(self.condition).range()].iter().any(|token| token.author == Author::Function)
        };
        let aborts = self.arms[usize::from(failing)].aborts;
        // `ASSERT_CHIP_SELECT(p)` acts if its test holds, and an assertion if it does not.
        let acts_on_failure = || aborts || !failing || is_negative(function, self.condition);
        let by_name = || writers.iter().rfind(|used| says_assert(&used.name)).filter(|_| acts_on_failure());
        let by_shape = || writers.iter().rfind(|used| aborts && tests_argument() && self.is_all_of(source, used));
        let used = writers.iter().find(|used| is_named(&used.name)).or_else(by_name).or_else(by_shape)?;
        Some(Assertion { condition: self.condition, failing, name: used.name.clone() })
    }

    fn is_all_of(&self, source: &Source, used: &MacroUse) -> bool {
        let is_its = |token: &u32| source.passes_through(*token, used);
        let before = (0..self.whole.start).rev().take_while(is_its);
        let after = (self.whole.end..source.tokens.len() as u32).take_while(is_its);
        before.chain(after).all(|token| WRAPPING.contains(&source.spelling(token)))
    }
}

fn says_assert(name: &str) -> bool {
    let name = name.to_lowercase();
    name.contains("assert") && !name.contains("deassert")
}

/// Whether it is `!x` or `x == 0`, also inside `__builtin_expect`.
fn is_negative(function: &Function, id: ExprId) -> bool {
    match function[id].kind {
        ExprKind::Hint(operand) | ExprKind::Cast { operand, .. } => is_negative(function, operand),
        ExprKind::Unary(UnaryOp::Not, _) => true,
        ExprKind::Binary(BinaryOp::Eq, _, right) => function.constant_value(right) == Some(0),
        _ => false,
    }
}
