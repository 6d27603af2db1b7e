//! Simulation: evaluates the terms on many inputs at once, and remembers on which of them each tracked term held.

use crate::term::{Model, Op, TermId, Terms, mask};

const LANES: usize = 32;
/// In the last this many lanes one variable of a model is changed, to visit its neighbours.
const NEIGHBOURS: usize = 10;
const POOL: usize = 2048;

/// One bit for each lane.
type Mask = u32;
type Lanes = [u64; LANES];

pub struct Simulation {
    tracked: Vec<TermId>,
    /// By tracked term: one mask for each round.
    signatures: Vec<Vec<Mask>>,
    /// By term: its index in `tracked`.
    positions: Vec<u32>,
    round: u32,
    /// By term: the round in which it was last evaluated, and its mask or else its index in `lanes`.
    results: Vec<(u32, u32)>,
    lanes: Vec<Lanes>,
    variables: Vec<Variable>,
    /// Values worth trying for any variable.
    pool: Vec<u64>,
    rng: fastrand::Rng,
}

#[derive(Clone, Copy, Default)]
struct Variable {
    /// The bits that the model fixes, their values, and the lanes that ignore it.
    fixed: (u64, u64, Mask),
    /// Values that earlier models gave it. What one question needed, another often needs as well.
    remembered: [u64; 4],
    models: u8,
}

impl Simulation {
    pub fn new(terms: &Terms, mut tracked: Vec<TermId>) -> Simulation {
        tracked.sort_unstable();
        tracked.dedup();
        let mut positions = vec![u32::MAX; terms.nodes().len()];
        for (position, term) in (0..).zip(&tracked) {
            positions[term.index()] = position;
        }
        let mut rng = fastrand::Rng::with_seed(1);
        let constants: Vec<u64> =
            (0..terms.nodes().len() as u32).filter_map(|index| terms.value(TermId(index))).collect();
        let pool = (0..POOL + LANES).map(|_| match rng.u8(..16) {
            0..4 => 0,
            4..6 => 1,
            6..9 => rng.u64(2..8),
            9 => u64::MAX,
            10..12 => constants[rng.usize(..constants.len())],
            12 => constants[rng.usize(..constants.len())].wrapping_add(rng.u64(..3)).wrapping_sub(1),
            13 => rng.u64(..256),
            _ => rng.u64(..),
        });
        Simulation {
            signatures: vec![vec![]; tracked.len()],
            tracked,
            positions,
            round: 0,
            results: vec![(0, 0); terms.nodes().len()],
            lanes: vec![],
            variables: vec![Variable::default(); terms.variable_count()],
            pool: pool.collect(),
            rng,
        }
    }

    /// Whether some example makes the first tracked term true and the second false.
    pub fn refute(&self, holds: TermId, fails: TermId) -> bool {
        let [holds, fails] = [holds, fails].map(|term| &self.signatures[self.positions[term.index()] as usize]);
        let differ = |(a, b): (&[Mask], &[Mask])| a.iter().zip(b).fold(0, |any, (a, b)| any | a & !b) != 0;
        holds.rchunks(32).zip(fails.rchunks(32)).any(differ)
    }

    /// Evaluates one round of inputs that agree with the model, and some that nearly do.
    pub fn add(&mut self, terms: &Terms, model: &Model) {
        let mut given = Vec::new();
        self.variables.resize(terms.variable_count(), Variable::default());
        for &(number, bits, values) in model {
            let fixed = &mut self.variables[number as usize].fixed;
            given.extend((fixed.0 == 0).then_some(number as usize));
            (fixed.0, fixed.1) = (fixed.0 | bits, fixed.1 | values);
        }
        for lane in (LANES - NEIGHBOURS..LANES).filter(|_| !given.is_empty()) {
            self.variables[given[self.rng.usize(..given.len())]].fixed.2 |= 1 << lane;
        }
        self.round += 1;
        self.lanes.clear();
        for index in 0..self.tracked.len() {
            let holds = self.evaluate(terms, self.tracked[index]);
            self.signatures[index].push(holds);
        }
        for number in given {
            let variable = &mut self.variables[number];
            let (_, value, _) = std::mem::take(&mut variable.fixed);
            if value != 0 && !variable.remembered.contains(&value) {
                variable.remembered[usize::from(variable.models % 4)] = value;
                variable.models = variable.models.wrapping_add(1);
            }
        }
    }

    /// The mask of a truth value, or the index of the lanes of a wider one. Only what matters is evaluated.
    fn evaluate(&mut self, terms: &Terms, term: TermId) -> u32 {
        if self.results[term.index()].0 == self.round {
            return self.results[term.index()].1;
        }
        let node = terms[term];
        let [a, b, c] = node.args;
        let result = match (node.op, node.width) {
            (Op::Const(value), 1) => (value as Mask).wrapping_neg(),
            (Op::Var(number), 1) => self.draw_truth(number),
            (Op::Not, 1) => !self.evaluate(terms, a),
            (Op::And, 1) => match self.evaluate(terms, a) {
                0 => 0,
                first => first & self.evaluate(terms, b),
            },
            (Op::Or, 1) => match self.evaluate(terms, a) {
                Mask::MAX => Mask::MAX,
                first => first | self.evaluate(terms, b),
            },
            (Op::Xor, 1) => self.evaluate(terms, a) ^ self.evaluate(terms, b),
            (Op::Ite, _) if self.evaluate(terms, a) == Mask::MAX => self.evaluate(terms, b),
            (Op::Ite, _) if self.evaluate(terms, a) == 0 => self.evaluate(terms, c),
            (Op::Ite, 1) => {
                self.evaluate(terms, a) & self.evaluate(terms, b) | !self.evaluate(terms, a) & self.evaluate(terms, c)
            }
            (op, width) => {
                let mut arguments = [0; 3];
                arguments
                    .iter_mut()
                    .zip(node.arguments())
                    .for_each(|(index, &argument)| *index = self.wide(terms, argument));
                self.lanes.push([0; LANES]);
                let own = self.lanes.len() - 1;
                match op {
                    Op::Var(number) => self.lanes[own] = self.draw(number, width),
                    Op::Const(value) => self.lanes[own].fill(value),
                    _ => {
                        let (earlier, result) = self.lanes.split_at_mut(own);
                        apply(op, width, terms.width(a), arguments.map(|index| &earlier[index]), &mut result[0]);
                    }
                }
                match self.lanes.pop_if(|_| width == 1) {
                    Some(bits) => bits.iter().rev().fold(0, |all, &bit| all << 1 | bit as Mask),
                    None => own as u32,
                }
            }
        };
        self.results[term.index()] = (self.round, result);
        result
    }

    fn wide(&mut self, terms: &Terms, term: TermId) -> usize {
        let result = self.evaluate(terms, term);
        if terms.width(term) > 1 {
            return result as usize;
        }
        self.lanes.push(std::array::from_fn(|lane| u64::from(result >> lane & 1)));
        self.lanes.len() - 1
    }

    /// Most truth variables say that a call returns, so they are mostly true.
    fn draw_truth(&mut self, number: u32) -> Mask {
        let (random, (bits, value, released)) = (self.rng.u64(..), self.variables[number as usize].fixed);
        if bits == 0 {
            (random | random >> 32) as Mask | self.rng.u32(..)
        } else {
            (value as Mask).wrapping_neg() ^ released
        }
    }

    fn draw(&mut self, number: u32, width: u8) -> Lanes {
        let (random, variable) = (self.rng.u64(..) as usize, self.variables[number as usize]);
        let mut lanes: Lanes = std::array::from_fn(|lane| self.pool[random % POOL + lane]);
        for (index, &value) in variable.remembered.iter().enumerate().filter(|(_, value)| **value != 0) {
            for shift in [16, 21] {
                lanes[(random >> (shift + 10 * index)) % LANES] = value;
            }
        }
        let (bits, value, released) = variable.fixed;
        let free = lanes;
        for lane in lanes.iter_mut() {
            *lane = (*lane & !bits | value) & mask(width);
        }
        for lane in (LANES - NEIGHBOURS..LANES).filter(|lane| released >> lane & 1 == 1) {
            lanes[lane] = [free[lane], free[lane], lanes[lane].wrapping_add(1), lanes[lane].wrapping_sub(1)][lane % 4]
                & mask(width);
        }
        lanes
    }
}

fn apply(op: Op, width: u8, input: u8, [a, b, c]: [&Lanes; 3], result: &mut Lanes) {
    // One loop for each operator, so that the compiler can vectorise it.
    macro_rules! specialised {
        ($($name:ident)*) => {
            match op {
                $(Op::$name => (0..LANES).for_each(|i| result[i] = Op::$name.apply(width, input, [a[i], b[i], c[i]]).unwrap_or(0)),)*
                Op::Const(_) | Op::Var(_) | Op::Address(_) | Op::Float(_) => {}
            }
        };
    }
    specialised!(Not Truncate ZeroExtend SignExtend And Or Xor Add Offset Sub Mul Udiv Urem Sdiv Srem Shl Lshr Ashr Eq Ult Slt Ite)
}
