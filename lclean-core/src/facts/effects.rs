//! What a function may write, and whether a run may end inside it.

use std::collections::BTreeSet;

use super::{Exposure, FunctionId, Program, View};
use crate::tree::{Access, Callee, Effect, ExprId, ExprKind, Stmt, SymbolKey};

/// A function that writes more variables than this is taken to write them all.
const MOST_VARIABLES: usize = 100;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Effects {
    /// Variables written by name, but for the sheltered ones.
    pub variables: BTreeSet<SymbolKey>,
    pub sheltered: BTreeSet<SymbolKey>,
    pub all_sheltered: bool,
    /// The size of the largest of `variables` that a pointer can reach.
    pub largest_exposed: u64,
    /// Bit `n` says that the object that argument `n` points into is written.
    pub arguments: u64,
    /// Any memory that a pointer can reach.
    pub exposed: bool,
    /// Any variable of static duration that is not sheltered.
    pub statics: bool,
    pub may_stop: bool,
    /// It has a loop, or calls itself, so it may run until a signal ends the program.
    pub may_hang: bool,
}

impl Effects {
    /// Those of code that lclean cannot see.
    pub fn unknown() -> Effects {
        Effects { exposed: true, statics: true, may_stop: true, ..Effects::default() }
    }

    pub fn anything() -> Effects {
        Effects { all_sheltered: true, ..Effects::unknown() }
    }

    pub fn on_exposed() -> Effects {
        Effects { exposed: true, ..Effects::default() }
    }

    /// For a local, or a global with its key. Writes through arguments are left out, as in the next function.
    pub fn may_write_object(&self, key: Option<SymbolKey>, exposure: Exposure) -> bool {
        let as_sheltered = |key| self.all_sheltered || self.sheltered.contains(&key);
        let as_other = |key| self.statics || self.variables.contains(&key);
        let by_name = |key| match exposure {
            Exposure::Sheltered => as_sheltered(key),
            Exposure::Named => as_other(key),
            // A variable that is in doubt counts as exposed, whatever it really is.
            Exposure::Exposed => as_other(key) || as_sheltered(key),
        };
        self.exposed && exposure == Exposure::Exposed || key.is_some_and(by_name)
    }

    /// For so many bytes that some pointer leads to.
    pub fn may_write_behind_pointer(&self, size: u64) -> bool {
        self.exposed || size <= self.largest_exposed
    }

    pub fn may_not_return(&self) -> bool {
        self.may_stop || self.may_hang
    }

    pub fn writes_something(&self) -> bool {
        let by_name = self.statics || self.all_sheltered || !self.variables.is_empty() || !self.sheltered.is_empty();
        self.exposed || self.arguments != 0 || by_name
    }

    pub fn written_arguments(&self) -> impl Iterator<Item = usize> {
        (0..(u64::BITS - self.arguments.leading_zeros()) as usize).filter(|index| self.arguments >> index & 1 == 1)
    }

    /// Adds all of `other` but its arguments, which mean nothing outside its call.
    pub fn include(&mut self, other: &Effects) {
        self.exposed |= other.exposed;
        self.statics |= other.statics;
        self.may_stop |= other.may_stop;
        self.may_hang |= other.may_hang;
        self.largest_exposed = self.largest_exposed.max(other.largest_exposed);
        self.variables.extend(&other.variables);
        if self.statics || self.variables.len() > MOST_VARIABLES {
            (self.statics, self.exposed, self.arguments, self.largest_exposed) = (true, true, 0, 0);
            self.variables.clear();
        }
        self.sheltered.extend(&other.sheltered);
        self.all_sheltered |= other.all_sheltered || self.sheltered.len() > MOST_VARIABLES;
        if self.all_sheltered {
            self.sheltered.clear();
        }
    }
}

impl Program<'_> {
    pub(super) fn infer_effects(&mut self, groups: &[Vec<FunctionId>]) {
        for group in groups {
            group.iter().for_each(|id| self.functions[id.0].summary.effects = Effects::default());
            let mut changed = true;
            while std::mem::take(&mut changed) {
                for &id in group {
                    let mut effects = effects_of(self.view(id));
                    let facts = &mut self.functions[id.0];
                    effects.may_hang |= facts.recursive;
                    changed |= facts.recursive && effects != facts.summary.effects;
                    facts.summary.effects = effects;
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
