//! Random changes to an input, which know numbers from pointers.

use std::borrow::Cow;
use std::collections::BTreeSet;

use lclean_core::tree::{ExprKind, Stmt, Type};
use libafl::Error;
use libafl::corpus::{Corpus, CorpusId};
use libafl::mutators::numeric::int_mutators_no_crossover;
use libafl::mutators::{MutationResult, Mutator, SingleChoiceScheduledMutator};
use libafl::state::{HasCorpus, HasRand};
use libafl_bolts::Named;
use libafl_bolts::rands::{Rand, StdRand};

use super::fuzzer::State;
use crate::input::{Choice, Entry, Input, Key, Kind};
use crate::program::{Program, Routine};

const LONGEST_RUN: usize = 24;
const REALS: [f64; 10] = [0.0, 1.0, -1.0, 0.5, -0.5, 2.0, 1e30, -1e30, f64::INFINITY, f64::NAN];
static NAME: Cow<'static, str> = Cow::Borrowed("mutation");

#[derive(Clone, Copy)]
pub enum Edit {
    /// To a small number, or one near a constant of the code or another input.
    Number,
    /// By LibAFL's own mutators for integers.
    Bits,
    Pointer,
    /// Sets the elements that follow one.
    Lengthen,
    /// Takes a stretch of another input of the corpus.
    Splice,
    /// Has a stub take the place of a callee, or of all.
    Stub,
}

pub struct Mutation<'a> {
    pub edit: Edit,
    pub constants: &'a Constants,
}

#[derive(Default)]
pub struct Constants {
    integers: Vec<u64>,
    reals: Vec<f64>,
}

/// Those of a function and of its callees.
pub fn constants(program: &Program, routine: &Routine) -> Constants {
    let (mut integers, mut reals) = (BTreeSet::from([0, 1]), Vec::from(REALS));
    for function in program.callees(routine).chain([routine]).map(|each| each.function) {
        for expr in &function.exprs {
            match (&expr.kind, expr.ty) {
                (&ExprKind::Const(bits), Type::Float { bits: 32 }) => reals.push(f32::from_bits(bits as u32).into()),
                (&ExprKind::Const(bits), Type::Float { .. }) => reals.push(f64::from_bits(bits)),
                (&ExprKind::Const(bits), _) => integers.extend([bits]),
                _ => {}
            }
        }
        let cases =
            function.stmts.iter().filter_map(|stmt| if let Stmt::Case { values, .. } = stmt { *values } else { None });
        integers.extend(cases.map(|(low, _)| low));
    }
    Constants { integers: integers.into_iter().collect(), reals }
}

impl Edit {
    fn applies_to(self, kind: Kind) -> bool {
        match kind {
            Kind::Pointer(_) => matches!(self, Edit::Pointer),
            Kind::Stubbed => matches!(self, Edit::Stub),
            Kind::Number(_) => !matches!(self, Edit::Pointer | Edit::Stub),
        }
    }
}

impl Mutation<'_> {
    fn number(&self, random: &mut StdRand, input: &Input, Entry { key, choice, .. }: Entry) -> Choice {
        let (Kind::Number(ty), Choice::Number(old)) = (key.kind, choice) else { return choice };
        let constant = random.choose(&self.constants.integers).copied().unwrap_or(0);
        let nearby =
            |random: &mut StdRand, value: u64| value.wrapping_add(random.below_or_zero(3) as u64).wrapping_sub(1);
        if let Type::Float { bits } = ty {
            let base = if random.coinflip(0.3) {
                constant as f64
            } else {
                random.choose(&self.constants.reals).copied().unwrap_or(0.0)
            };
            let real = base * random.choose([1.0, 1.0, -1.0, 2.0, 0.5, 100.0]).unwrap_or(1.0)
                + random.choose([0.0, 0.0, 1.0, -1.0, 0.25]).unwrap_or(0.0);
            return Choice::Number(if bits == 32 { (real as f32).to_bits().into() } else { real.to_bits() });
        }
        Choice::Number(match (random.below_or_zero(8), random.choose(&input.entries).map(|other| other.choice)) {
            _ if ty == Type::Bool => old ^ 1,
            (0, _) => nearby(random, old),
            (1, Some(Choice::Number(other))) => nearby(random, other),
            (2, _) => random.below_or_zero(256) as u64,
            (3, _) => nearby(random, constant),
            (4, _) => constant,
            (5, _) => nearby(random, 0),
            _ => random.below_or_zero(9) as u64,
        })
    }

    fn pointer(random: &mut StdRand, input: &Input, Entry { key, choice, .. }: Entry) -> Choice {
        let alike = input.entries.iter().filter(|other| other.key.kind == key.kind && other.key != key);
        match (random.below_or_zero(3), random.choose(alike.collect::<Vec<_>>()), choice) {
            (0, Some(other), _) => other.choice,
            (1, _, Choice::Pointer { .. }) => Choice::Number(0),
            _ => key.own_object(),
        }
    }

    fn lengthen(&self, random: &mut StdRand, input: &mut Input, first: Entry) {
        let (Kind::Number(ty), is_varied) = (first.key.kind, random.coinflip(0.5)) else { return };
        let mut choice = if first.is_set { first.choice } else { self.number(random, input, first) };
        for index in 0..=random.below_or_zero(LONGEST_RUN) as i32 {
            let key = Key { offset: first.key.offset + index * ty.size().unwrap_or(1) as i32, ..first.key };
            input.entries.push(Entry { key, choice, is_set: true, ..first });
            if is_varied {
                choice = self.number(random, input, first);
            }
        }
    }

    fn splice(state: &mut State, input: &mut Input) -> Result<(), Error> {
        let count = state.corpus().count();
        let id = CorpusId(state.rand_mut().below_or_zero(count));
        let (other, random) = (state.corpus().cloned_input_for_id(id)?, state.rand_mut());
        let start = random.below_or_zero(other.entries.len());
        let stretch = other.entries.into_iter().skip(start).filter(|entry| entry.is_set);
        input.entries.extend(stretch.take(1 + random.below_or_zero(LONGEST_RUN)));
        Ok(())
    }
}

impl Mutator<Input, State> for Mutation<'_> {
    fn mutate(&mut self, state: &mut State, input: &mut Input) -> Result<MutationResult, Error> {
        let allows_rewrites = state.rand_mut().coinflip(0.25);
        let fits = |&index: &usize| {
            let entry = &input.entries[index];
            self.edit.applies_to(entry.key.kind) && (allows_rewrites || !entry.is_rewrite || entry.is_set)
        };
        let fitting: Vec<usize> = (0..input.entries.len()).filter(fits).collect();
        let Some(&index) = state.rand_mut().choose(&fitting) else { return Ok(MutationResult::Skipped) };
        let entry = input.entries[index];
        let choice = match (self.edit, entry.choice) {
            (Edit::Bits, Choice::Number(mut bits)) => {
                let mut mutator = SingleChoiceScheduledMutator::new(int_mutators_no_crossover());
                if state.rand_mut().coinflip(0.75) {
                    let mut low = bits as u8;
                    mutator.mutate(state, &mut low)?;
                    bits = bits & !0xff | u64::from(low);
                } else {
                    mutator.mutate(state, &mut bits)?;
                }
                Choice::Number(bits)
            }
            (Edit::Pointer, _) => Self::pointer(state.rand_mut(), input, entry),
            (Edit::Lengthen, _) => {
                self.lengthen(state.rand_mut(), input, entry);
                return Ok(MutationResult::Mutated);
            }
            (Edit::Stub, _) => {
                for &other in if state.rand_mut().coinflip(0.3) { &fitting[..] } else { &[] } {
                    input.entries[other].is_set = true;
                }
                entry.choice
            }
            (Edit::Splice, _) => return Self::splice(state, input).map(|()| MutationResult::Mutated),
            _ => self.number(state.rand_mut(), input, entry),
        };
        input.entries[index].set(choice);
        Ok(MutationResult::Mutated)
    }

    fn post_exec(&mut self, _: &mut State, _: Option<CorpusId>) -> Result<(), Error> {
        Ok(())
    }
}

impl Named for Mutation<'_> {
    fn name(&self) -> &Cow<'static, str> {
        &NAME
    }
}
