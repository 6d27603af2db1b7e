//! How one function uses its variables and symbols.

use crate::tree::{Access, Callee, ExprId, ExprKind, Function, SymbolId};

pub struct Usage {
    /// By local: it needs an address.
    pub in_memory: Vec<bool>,
    /// By local: a pointer may lead to it.
    pub exposed: Vec<bool>,
    /// By local: a parameter that keeps the argument's value.
    pub fixed: Vec<bool>,
    /// Symbols whose address becomes a value.
    pub escaping: Vec<SymbolId>,
    /// Variables that it assigns by name.
    pub written: Vec<SymbolId>,
    /// The callee of each direct call.
    pub calls: Vec<SymbolId>,
    /// By expression: an address that only serves a read, a write or a call.
    pub passing: Vec<bool>,
    /// It may compute the address of a container from that of its member.
    pub steps_back: bool,
    /// It keeps a pointer into a value that is no variable, as `call().array` gives one.
    pub exposes_temporary: bool,
}

impl Usage {
    pub fn of(function: &Function) -> Usage {
        let exposed: Vec<bool> = function.locals.iter().map(|local| local.exposed || local.cleanup).collect();
        let mut usage = Usage {
            in_memory: exposed.clone(),
            fixed: (0..exposed.len()).map(|index| index < function.parameters).collect(),
            exposed,
            escaping: vec![],
            written: vec![],
            calls: vec![],
            passing: vec![],
            steps_back: false,
            exposes_temporary: false,
        };
        // Parents come first here, so an address that only serves an access is known before it is met.
        let mut accessed = vec![false; function.exprs.len()];
        for id in function.expr_ids().rev() {
            match function[id].kind {
                ExprKind::Load { place, access } => usage.access(function, place, access, false, &mut accessed),
                ExprKind::Assign { place, access, .. } | ExprKind::Update { place, access, .. } => {
                    usage.access(function, place, access, true, &mut accessed)
                }
                ExprKind::AddressOf(place) if !accessed[id.index()] => {
                    match function.root_variable(place).map(|root| &function[root].kind) {
                        Some(ExprKind::Local(local)) => usage.exposed[local.index()] = true,
                        Some(&ExprKind::Global(symbol)) => usage.escaping.push(symbol),
                        _ => usage.exposes_temporary |= is_in_value(function, place),
                    }
                }
                ExprKind::CompoundLiteral { local, .. } => usage.exposed[local.index()] = true,
                ExprKind::Call { callee: Callee::Direct(symbol), .. } => usage.calls.push(symbol),
                ExprKind::PointerAdd { scale: -1, .. } => usage.steps_back = true,
                ExprKind::Cast { operand, .. } if function[id].ty.is_pointer() => {
                    usage.steps_back |= matches!(function[operand].kind, ExprKind::Binary(..))
                }
                _ => {}
            }
            if let ExprKind::AddressOf(inner) | ExprKind::Member { base: inner, .. } = function[id].kind
                && let ExprKind::Local(local) = function[inner].kind
            {
                usage.in_memory[local.index()] = true;
            }
        }
        for index in 0..function.locals.len() {
            usage.in_memory[index] |= usage.exposed[index] || function.locals[index].ty.width().is_none();
            usage.fixed[index] &= !usage.in_memory[index];
        }
        usage.passing = accessed;
        for expr in &function.exprs {
            let ExprKind::Call { arguments, .. } = &expr.kind else { continue };
            for &argument in arguments {
                usage.passing[function.pointer_origin(argument).index()] = true;
            }
        }
        usage
    }

    fn access(&mut self, function: &Function, mut place: ExprId, access: Access, writes: bool, accessed: &mut [bool]) {
        loop {
            place = match function[place].kind {
                ExprKind::Member { base, .. } => base,
                ExprKind::Deref(pointer) => {
                    let origin = function.pointer_origin(pointer);
                    let ExprKind::AddressOf(inner) = function[origin].kind else { return };
                    accessed[origin.index()] = true;
                    inner
                }
                ExprKind::Local(local) => {
                    self.in_memory[local.index()] |= access != Access::Plain;
                    self.fixed[local.index()] &= !writes;
                    return;
                }
                ExprKind::Global(symbol) if writes => return self.written.push(symbol),
                _ => return,
            }
        }
    }
}

fn is_in_value(function: &Function, place: ExprId) -> bool {
    match function[place].kind {
        ExprKind::Member { base, .. } => is_in_value(function, base),
        ref kind => !kind.is_place(),
    }
}
