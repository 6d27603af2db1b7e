//! A question for the solver, cut out of a term graph and numbered so that questions of one shape are equal.

use rustc_hash::FxHashMap;

use crate::term::{Node, Op, TermId, Terms};

const MOST_OPEN_SUMS: usize = 4;
pub(super) const LOGIC: &str = "(set-logic QF_BV)";

pub struct Formula {
    nodes: Vec<Node>,
    assertions: Vec<(TermId, bool)>,
    /// The term that each variable stands for.
    pub variables: Vec<TermId>,
}

impl Formula {
    /// Gives each literal its truth value. `keep` says what stands for each term: itself, a
    /// term with more values, or else a variable. That only adds solutions.
    pub fn of(terms: &Terms, literals: &[(TermId, bool)], keep: impl Fn(TermId) -> Option<TermId>) -> Formula {
        let mut formula = Formula { nodes: vec![], assertions: vec![], variables: vec![] };
        let mut copies = FxHashMap::default();
        formula.assertions =
            literals.iter().map(|&(term, value)| (formula.copy(terms, term, &keep, &mut copies), value)).collect();
        formula
    }

    /// Equal for formulas that the solver cannot tell apart.
    pub fn shape(&self) -> crate::Digest {
        crate::Digest::of(&(&self.nodes, &self.assertions))
    }

    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    fn copy(
        &mut self,
        terms: &Terms,
        term: TermId,
        keep: &impl Fn(TermId) -> Option<TermId>,
        copies: &mut FxHashMap<TermId, TermId>,
    ) -> TermId {
        if let Some(&copy) = copies.get(&term) {
            return copy;
        }
        let (mut node, kept) = (terms[term], keep(term));
        if let Some(other) = kept.filter(|&other| other != term) {
            let copy = self.copy(terms, other, keep, copies);
            return *copies.entry(term).or_insert(copy);
        }
        if matches!(node.op, Op::Var(_) | Op::Address(_) | Op::Float(_)) || kept.is_none() {
            node = Node { op: Op::Var(self.variables.len() as u32), args: Default::default(), ..node };
            self.variables.push(term);
        }
        for index in 0..node.op.arity() {
            node.args[index] = self.copy(terms, node.args[index], keep, copies);
        }
        self.nodes.push(node);
        *copies.entry(term).or_insert(TermId(self.nodes.len() as u32 - 1))
    }

    /// cvc5 multiplies nested sums out, which settles a small formula at once. In a larger one that unshares the
    /// adders, so there each sum gets a variable to keep its shape.
    fn names_sums(&self) -> bool {
        self.sums() > MOST_OPEN_SUMS
    }

    /// Whether a SAT search on it can take very long.
    pub fn may_be_hard(&self) -> bool {
        let is_nonlinear = |node: &Node| matches!(node.op, Op::Mul | Op::Udiv | Op::Urem | Op::Sdiv | Op::Srem);
        self.sums() > 2 || self.nodes.iter().any(is_nonlinear)
    }

    fn sums(&self) -> usize {
        self.nodes.iter().filter(|node| is_sum(node.op)).count()
    }

    /// The whole question in SMT-LIB, by command.
    pub fn script(&self) -> Vec<String> {
        [vec![LOGIC.into()], self.commands()].concat()
    }

    /// What follows `LOGIC`.
    pub(super) fn commands(&self) -> Vec<String> {
        let mut commands = Vec::new();
        let (mut bindings, mut depth, mut equations, names_sums) = (String::new(), 0, Vec::new(), self.names_sums());
        for (index, node) in self.nodes.iter().enumerate() {
            let name = self.name(TermId(index as u32));
            match node.op {
                Op::Const(_) => {}
                Op::Var(_) if node.width == 1 => commands.push(format!("(declare-const {name} Bool)")),
                Op::Var(_) => commands.push(format!("(declare-const {name} (_ BitVec {}))", node.width)),
                op if names_sums && is_sum(op) && node.width > 1 => {
                    commands.push(format!("(declare-const {name} (_ BitVec {}))", node.width));
                    equations.push(format!("(= {name} {})", self.definition(node)));
                }
                _ => {
                    bindings += &format!("(let (({name} {})) ", self.definition(node));
                    depth += 1;
                }
            }
        }
        let literal = |&(term, value): &(TermId, bool)| {
            if value { self.name(term) } else { format!("(not {})", self.name(term)) }
        };
        let literals: Vec<String> = equations.into_iter().chain(self.assertions.iter().map(literal)).collect();
        commands.push(format!("(assert {bindings}(and true true {}){})", literals.join(" "), ")".repeat(depth)));
        commands.push("(check-sat)".into());
        commands
    }

    fn name(&self, term: TermId) -> String {
        match self.nodes[term.index()] {
            Node { op: Op::Const(value), width: 1, .. } => (value == 1).to_string(),
            Node { op: Op::Const(value), width, .. } => format!("(_ bv{value} {width})"),
            Node { op: Op::Var(number), .. } => format!("v{number}"),
            _ => format!("t{}", term.0),
        }
    }

    /// One-bit terms are Booleans, and are converted where a bit-vector operator needs them.
    fn definition(&self, node: &Node) -> String {
        let input = self.nodes[node.args[0].index()].width;
        let logical = match node.op {
            Op::Eq => Some("="),
            Op::Ite => Some("ite"),
            _ if node.width > 1 => None,
            Op::Not => Some("not"),
            Op::And => Some("and"),
            Op::Or => Some("or"),
            Op::Xor => Some("xor"),
            _ => None,
        };
        let argument = |&term: &TermId| match logical {
            None if self.nodes[term.index()].width == 1 => format!("(ite {} #b1 #b0)", self.name(term)),
            _ => self.name(term),
        };
        let operator = logical.map(String::from).unwrap_or_else(|| match node.op {
            Op::Truncate => format!("(_ extract {} 0)", node.width - 1),
            Op::ZeroExtend => format!("(_ zero_extend {})", node.width - input),
            Op::SignExtend => format!("(_ sign_extend {})", node.width - input),
            Op::Offset => "bvadd".into(),
            // The other operators are named after SMT-LIB's.
            op => format!("bv{op:?}").to_lowercase(),
        });
        let applied = format!("({operator} {})", node.arguments().iter().map(argument).collect::<Vec<_>>().join(" "));
        let is_bit = node.width == 1 && logical.is_none() && !matches!(node.op, Op::Ult | Op::Slt);
        if is_bit { format!("(= #b1 {applied})") } else { applied }
    }
}

fn is_sum(op: Op) -> bool {
    matches!(op, Op::Add | Op::Offset | Op::Sub | Op::Mul)
}
