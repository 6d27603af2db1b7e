//! Settings that take one of a few names.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, VariantArray, VariantNames};

macro_rules! choices {
    ($($item:item)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(Serialize, Deserialize, JsonSchema, Display, EnumString, VariantArray, VariantNames)]
        #[serde(rename_all = "kebab-case")]
        #[strum(serialize_all = "kebab-case")]
        $item
    )*};
}

choices! {
    /// A way to derive test objectives from code.
    pub enum Criterion {
        /// The entry of each function.
        Fc,
        /// The entry of each basic block.
        Bbc,
        /// Each decision true, and false.
        Dc,
        /// Each condition true, and false, as short-circuit evaluation reaches it; each case of a switch.
        Bc,
        /// Each condition has the value true, and false.
        Cc,
        /// Decisions and conditions together.
        Dcc,
        /// Each distinguishable vector of condition values.
        Mcc,
        /// Each condition has each value while it decides the outcome.
        Gacc,
        /// Masking MC/DC: each condition has each value, and no later operand masks it.
        Mcdc,
        /// Unique-cause MC/DC: for each condition, two evaluations that differ only in it and in the outcome.
        McdcUnique,
        /// Weak mutation.
        Wm,
        /// `lclean_label` and `pc_label` written in the source.
        Custom,
    }

    /// Which pairs of labels are compared.
    pub enum Scope {
        /// Labels that are always reached together.
        Block,
        /// Any two labels of a function.
        Function,
    }

    /// Who may call the project's functions.
    pub enum World {
        /// Any function may be called with any arguments and globals, and any callee may be a stub.
        Unit,
        /// Outside code may use what has external linkage or an escaped address.
        Open,
        /// Only the entry points are called from outside.
        Closed,
    }

    /// An opt-in assumption about the program.
    pub enum Assumption {
        /// Signed sums and differences do not overflow.
        NoSignedOverflow,
        /// An object is only accessed through its own type or a character type.
        StrictAliasing,
    }

    /// A finding that makes `lclean check` fail.
    pub enum Gate {
        /// An infeasible decision, branch or condition.
        Infeasible,
        /// An infeasible label of any criterion, mutants included.
        InfeasibleAny,
        /// A waiver that matches no label.
        UnusedWaivers,
        /// A finding of this kind, as in the next four.
        DeadCode,
        Defensive,
        Configuration,
        Macro,
        Assertion,
    }

    /// What decides a branch that no run can take.
    pub enum FindingKind {
        /// The function's own code, its types or a callee's result.
        DeadCode,
        /// Only today's callers, or what other functions store.
        Defensive,
        /// A macro's constant, a `sizeof` or a constant global.
        Configuration,
        /// This use of the macro in whose body the condition is.
        Macro,
        /// It is an assertion that always holds, or only an assertion before it decides it.
        Assertion,
    }
}

macro_rules! names {
    ($($choice:ty),*) => {$(
        impl $choice {
            pub const ALL: &[Self] = <Self as VariantArray>::VARIANTS;
            pub const NAMES: &[&str] = <Self as VariantNames>::VARIANTS;
        }
    )*};
}

names!(Criterion, Scope, World, Assumption, Gate, FindingKind);

impl FindingKind {
    pub fn gate(self) -> Gate {
        match self {
            FindingKind::DeadCode => Gate::DeadCode,
            FindingKind::Defensive => Gate::Defensive,
            FindingKind::Configuration => Gate::Configuration,
            FindingKind::Macro => Gate::Macro,
            FindingKind::Assertion => Gate::Assertion,
        }
    }
}

impl Criterion {
    /// Whether an infeasible label of it means a dead branch, rather than a mere equivalent mutant or vector.
    pub fn is_branch(self) -> bool {
        matches!(self, Criterion::Dc | Criterion::Bc | Criterion::Cc | Criterion::Dcc)
    }
}
