//! Infers the effects of each function from its code and its callees.

use super::{FunctionId, Program, View};
use crate::ir::{Effects, Exposure, Surroundings};
use crate::tree::{Access, Callee, Effect, ExprId, ExprKind, Stmt};

impl Program<'_> {
    pub(super) fn infer_effects(&mut self, groups: &[Vec<FunctionId>]) {
        for group in groups {
            for id in group.iter() {
                self.functions[id.0].summary.effects = Effects::default();
            }
            let mut changed = true;
            while std::mem::take(&mut changed) {
                for &id in group {
                    let mut effects = effects_of(self.view(id));
                    let linked = &mut self.functions[id.0];
                    effects.may_hang |= linked.recursive;
                    changed |= linked.recursive && effects != linked.summary.effects;
                    linked.summary.effects = effects;
                }
            }
        }
    }
}

fn effects_of(view: View) -> Effects {
    let (function, mut effects) = (view.function(), Effects::default());
    if function.locals.iter().any(|local| local.cleanup) {
        effects = Effects::unknown();
    }
    effects.may_hang = function.stmt_ids().any(|id| match function[id] {
        Stmt::Loop { condition, .. } => condition.is_none_or(|test| !matches!(function[test].kind, ExprKind::Const(0))),
        Stmt::Label { .. } => true,
        _ => false,
    });
    for expr in &function.exprs {
        match expr.kind {
            ExprKind::Load { access: Access::Atomic, .. }
            | ExprKind::Assign { access: Access::Atomic, .. }
            | ExprKind::Update { access: Access::Atomic, .. }
            | ExprKind::Unmodelled { effect: Effect::Anything, .. }
            | ExprKind::Call { callee: Callee::Pointer(_), .. } => effects.include(&Effects::unknown()),
            ExprKind::Unmodelled { effect: Effect::Writes, .. } => effects.exposed = true,
            ExprKind::Call { callee: Callee::Direct(symbol), ref arguments } => {
                let callee = &view.callee(symbol).summary.effects;
                effects.include(callee);
                effects.may_stop |= function[symbol].no_return;
                for index in callee.written_arguments() {
                    match arguments.get(index) {
                        Some(&pointer) => write_through(view, pointer, &mut effects),
                        None => effects.exposed = true,
                    }
                }
            }
            _ => {}
        }
        if let ExprKind::Assign { place, .. } | ExprKind::Update { place, .. } = expr.kind {
            write_place(view, place, &mut effects);
        }
    }
    effects.include(&Effects::default());
    effects
}

fn write_place(view: View, place: ExprId, effects: &mut Effects) {
    let function = view.function();
    match function[place].kind {
        ExprKind::Local(_) | ExprKind::CompoundLiteral { .. } => {}
        ExprKind::Global(symbol) if view.variable(symbol).exposure == Exposure::Sheltered => {
            effects.sheltered.insert(function[symbol].key);
        }
        ExprKind::Global(symbol) if !view.is_irregular(symbol) => {
            effects.variables.insert(function[symbol].key);
            if view.variable(symbol).exposure == Exposure::Exposed {
                let size = view.variable(symbol).size();
                effects.largest_exposed = effects.largest_exposed.max(size.unwrap_or(u64::MAX));
            }
        }
        ExprKind::Member { base, .. } => write_place(view, base, effects),
        ExprKind::Deref(pointer) => write_through(view, pointer, effects),
        _ => effects.exposed = true,
    }
}

fn write_through(view: View, pointer: ExprId, effects: &mut Effects) {
    let function = view.function();
    match function[function.pointer_origin(pointer)].kind {
        ExprKind::AddressOf(place) => write_place(view, place, effects),
        ExprKind::Load { place, .. } => match function[place].kind {
            ExprKind::Local(local) if view.usage().fixed[local.index()] && local.index() < 64 => {
                effects.arguments |= 1 << local.0
            }
            _ => effects.exposed = true,
        },
        _ => effects.exposed = true,
    }
}
