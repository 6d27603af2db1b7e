//! Keeps the runs of a function that is built for the host to those that go the same way on its own target.

use lclean_core::tree::{Definition, ExprId, ExprKind, Type};
use rustc_hash::FxHashMap;

use crate::program::{OnTarget, Rules};

impl Rules {
    pub fn keep_to(&mut self, host: &Definition, target: &Definition) {
        let (theirs, constant) = (by_place(target), host.function.constant_exprs());
        let (mut is_part_of_constant, mut is_argument) = (vec![false; constant.len()], vec![false; constant.len()]);
        for id in host.function.expr_ids().rev() {
            let kind = &host.function[id].kind;
            let passes_on = is_argument[id.index()]
                && !matches!(kind, ExprKind::Logical { .. } | ExprKind::Conditional { .. })
                && !matches!(kind, ExprKind::Binary(op, ..) if op.is_comparison());
            kind.for_each_child(|child| {
                is_part_of_constant[child.index()] = constant[id.index()] && !is_implicit(kind);
                is_argument[child.index()] = passes_on || matches!(kind, ExprKind::Call { .. });
            });
        }
        for (place, own) in by_place(host) {
            let others = theirs.get(&place).filter(|others| others.len() == own.len());
            for (&id, &other) in
                own.iter().zip(others.into_iter().flatten()).filter(|(id, _)| !is_part_of_constant[id.index()])
            {
                let (ty, their_type) = (host.function[id].ty, target.function[other].ty);
                let whole = |bits: u64, ty: Type| ty.is_integer().then(|| ty.whole(bits));
                let values = [
                    host.function.constant_value(id).and_then(|bits| whole(bits, ty)),
                    target.function.constant_value(other).and_then(|bits| whole(bits, their_type)),
                ];
                // A size that is handed to `memset` or `malloc` has to be the host's.
                if values[0] != values[1] && constant[id.index()] && !is_argument[id.index()] {
                    self.on_target.push((id, OnTarget::Differs));
                } else if ty != their_type && ty.is_integer() && their_type.is_integer() && !constant[id.index()] {
                    self.on_target.push((id, OnTarget::Narrower(their_type)));
                }
            }
        }
        self.on_target.sort_by_key(|(id, _)| *id);
    }
}

fn is_implicit(kind: &ExprKind) -> bool {
    matches!(kind, ExprKind::Cast { implicit: true, .. })
}

/// The expressions that the user has written at each line and column, with each length.
fn by_place(Definition { function, source }: &Definition) -> FxHashMap<(u32, u32, usize), Vec<ExprId>> {
    let mut found: FxHashMap<_, Vec<ExprId>> = FxHashMap::default();
    for id in function.expr_ids().filter(|&id| !is_implicit(&function[id].kind) && !function[id].kind.is_place()) {
        let (at, length) = (source.position(source.of_expr(id)), source.length(source.of_expr(id)));
        found.entry((at.line, at.column, length)).or_default().push(id);
    }
    found
}
