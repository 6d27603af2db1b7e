//! Finds the functions that do nothing with a new object but test it and return it, as `xmalloc` does. Each call of one
//! then gets an object of its own, where unification would make one class of all.

use crate::analysis::{Contract, Program, Target, View};
use crate::ir::Surroundings;
use crate::tree::{Callee, ExprId, ExprKind, Initialiser, LocalId, Stmt, SymbolId, Type, UnaryOp};

/// How many wrappers may stand between a call and the C library.
const MOST_WRAPPERS: usize = 3;
const LARGEST_WRAPPER: usize = 200;

/// By function: `None` if it is no allocator, else whether its objects start as zeros.
pub(super) struct Allocators(Vec<Option<bool>>);

impl Allocators {
    pub fn of(program: &Program) -> Allocators {
        let mut known = Allocators(vec![None; program.functions.len()]);
        for _ in 0..MOST_WRAPPERS {
            let next = Vec::from_iter(program.functions().map(|view| known.wrapped_by(view)));
            if next == known.0 {
                break;
            }
            known = Allocators(next);
        }
        known
    }

    /// `None` unless the callee gives a new object or null. Else whether the object starts as zeros.
    pub fn zeroes(&self, caller: View, callee: SymbolId) -> Option<bool> {
        match (caller.target(callee), caller.callee(callee).summary.contract) {
            // The compiler may make one call of two.
            (Target::Function(id), _) => self.0[id.0].filter(|_| !caller.function()[callee].elidable),
            (_, Some(Contract::Allocate { zeroed })) => Some(zeroed),
            _ => None,
        }
    }

    fn wrapped_by(&self, view: View) -> Option<bool> {
        let function = view.function();
        if !function.result.is_pointer() || function.exprs.len() > LARGEST_WRAPPER || function.calls_returns_twice() {
            return None;
        }
        let allocation = |id: ExprId| match function[id].kind {
            ExprKind::Call { callee: Callee::Direct(symbol), .. } if function[id].ty.is_pointer() => {
                self.zeroes(view, symbol)
            }
            _ => None,
        };
        let zeroed = function.expr_ids().filter_map(allocation).reduce(|a, b| a && b)?;
        // Every pointer in a register but the parameters has to be such a holder of new objects.
        let holds = |local: LocalId| {
            local.index() >= function.parameters
                && function[local].ty.is_pointer()
                && !view.usage().in_memory[local.index()]
        };
        let is_holder = |place: ExprId| matches!(function[place].kind, ExprKind::Local(local) if holds(local));
        let is_new = |id: ExprId| {
            let id = function.without_pointer_casts(id);
            match function[id].kind {
                ExprKind::Load { place, .. } | ExprKind::Assign { place, .. } => is_holder(place),
                _ => allocation(id).is_some(),
            }
        };
        let is_new_or_null = |id| is_new(id) || function.is_zero(id);
        let is_harmless = |id: ExprId| match function[id].kind {
            ExprKind::Assign { place, value, .. } if is_holder(place) => is_new_or_null(value),
            ExprKind::Load { .. } | ExprKind::Unary(UnaryOp::Not, _) | ExprKind::Logical { .. } => true,
            ExprKind::Binary(op, ..) if op.is_comparison() => true,
            ExprKind::Cast { .. } if matches!(function[id].ty, Type::Pointer { .. } | Type::Bool | Type::Void) => true,
            ref kind => !kind.any_child(|child| is_new(child) || is_holder(child)),
        };
        let keeps_to_it = |stmt: &Stmt| match *stmt {
            Stmt::Return(value) => value.is_some_and(is_new_or_null),
            Stmt::Declare { local, initialiser: Some(Initialiser::Value(value)), .. } if holds(local) => {
                is_new_or_null(value)
            }
            Stmt::Declare { initialiser: Some(ref initialiser), .. } => {
                !initialiser.exprs().iter().copied().any(is_new)
            }
            Stmt::ComputedGoto(_) => false,
            _ => true,
        };
        (function.expr_ids().all(is_harmless) && function.stmts.iter().all(keeps_to_it)).then_some(zeroed)
    }
}
