//! Boolean gates, and the arithmetic built from them. Bit vectors are stored lowest bit first.

use std::ops::Not;

use crate::term::{FALSE, TermId};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Lit(u32);

pub const LOW: Lit = Lit(0);
pub const HIGH: Lit = Lit(1);

impl Lit {
    pub fn of(gate: u32) -> Lit {
        Lit(gate << 1)
    }

    pub fn gate(self) -> u32 {
        self.0 >> 1
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn negated_if(self, negate: bool) -> Lit {
        Lit(self.0 ^ u32::from(negate))
    }
}

impl Not for Lit {
    type Output = Lit;
    fn not(self) -> Lit {
        self.negated_if(true)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A bit of a variable, or of a result that is left arbitrary.
    Input(u8),
    And,
    Xor,
    /// The first pin selects the second if it is high, else the third.
    Mux,
}

#[derive(Clone, Copy)]
pub struct Gate {
    pub kind: Kind,
    /// The search looks behind a lazy gate only where it needs a value. Arithmetic is taken in whole.
    pub lazy: bool,
    /// Taking in a gate that uses this one stops here.
    pub boundary: bool,
    pub pins: [Lit; 3],
    pub owner: TermId,
}

pub struct Circuit {
    pub gates: Vec<Gate>,
    /// What new gates get as `owner` and `lazy`.
    pub owner: TermId,
    pub lazy: bool,
}

impl Default for Circuit {
    fn default() -> Self {
        let dependency = Gate { kind: Kind::Input(0), lazy: true, boundary: true, pins: [LOW; 3], owner: FALSE };
        Circuit { gates: vec![dependency], owner: FALSE, lazy: false }
    }
}

impl Circuit {
    fn gate(&mut self, kind: Kind, pins: [Lit; 3]) -> Lit {
        self.gates.push(Gate { kind, lazy: self.lazy, boundary: self.lazy, pins, owner: self.owner });
        Lit::of(self.gates.len() as u32 - 1)
    }

    pub fn inputs(&mut self, width: u8) -> Vec<Lit> {
        (0..width).map(|bit| self.gate(Kind::Input(bit), [LOW; 3])).collect()
    }

    pub fn and(&mut self, a: Lit, b: Lit) -> Lit {
        match (a, b) {
            (LOW, _) | (_, LOW) => LOW,
            (HIGH, other) | (other, HIGH) => other,
            _ if a == b => a,
            _ if a == !b => LOW,
            _ => self.gate(Kind::And, [a, b, LOW]),
        }
    }

    pub fn or(&mut self, a: Lit, b: Lit) -> Lit {
        !self.and(!a, !b)
    }

    pub fn xor(&mut self, a: Lit, b: Lit) -> Lit {
        match (a, b) {
            (LOW, other) | (other, LOW) => other,
            (HIGH, other) | (other, HIGH) => !other,
            _ if a.gate() == b.gate() => LOW.negated_if(a != b),
            _ => self.gate(Kind::Xor, [a, b, LOW]),
        }
    }

    pub fn mux(&mut self, select: Lit, then: Lit, otherwise: Lit) -> Lit {
        match (select, then, otherwise) {
            (HIGH, chosen, _) | (LOW, _, chosen) => chosen,
            _ if then == otherwise => then,
            _ if then == HIGH || then == select => self.or(select, otherwise),
            _ if then == LOW || then == !select => self.and(!select, otherwise),
            _ if otherwise == HIGH || otherwise == !select => self.or(!select, then),
            _ if otherwise == LOW || otherwise == select => self.and(select, then),
            _ => self.gate(Kind::Mux, [select, then, otherwise]),
        }
    }

    pub fn choose(&mut self, select: Lit, then: &[Lit], otherwise: &[Lit]) -> Vec<Lit> {
        then.iter().zip(otherwise).map(|(&a, &b)| self.mux(select, a, b)).collect()
    }

    pub fn none(&mut self, bits: &[Lit]) -> Lit {
        match bits {
            [] => HIGH,
            &[bit] => !bit,
            _ => {
                let (low, high) = bits.split_at(bits.len() / 2);
                let (low, high) = (self.none(low), self.none(high));
                self.and(low, high)
            }
        }
    }

    pub fn equal(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        let differences: Vec<Lit> = a.iter().zip(b).map(|(&a, &b)| self.xor(a, b)).collect();
        self.none(&differences)
    }

    pub fn less(&mut self, a: &[Lit], b: &[Lit], signed: bool) -> Lit {
        a.iter().zip(b).enumerate().fold(LOW, |below, (index, (&x, &y))| {
            let (x, y) = if signed && index + 1 == a.len() { (y, x) } else { (x, y) };
            match x {
                LOW => self.or(y, below),
                HIGH => self.and(y, below),
                _ => {
                    let differ = self.xor(x, y);
                    self.mux(differ, y, below)
                }
            }
        })
    }

    /// The sum and the carry out.
    pub fn add(&mut self, a: &[Lit], b: &[Lit], mut carry: Lit) -> (Vec<Lit>, Lit) {
        let sum = a.iter().zip(b).map(|(&x, &y)| {
            let (x, y) = if x.gate() == 0 { (y, x) } else { (x, y) };
            let differ = self.xor(x, y);
            let bit = self.xor(differ, carry);
            carry = self.mux(differ, carry, y);
            bit
        });
        (sum.collect(), carry)
    }

    /// The difference, and whether there was no borrow.
    pub fn subtract(&mut self, a: &[Lit], b: &[Lit]) -> (Vec<Lit>, Lit) {
        self.add(a, &inverted(b), HIGH)
    }

    pub fn negate_if(&mut self, negate: Lit, a: &[Lit]) -> Vec<Lit> {
        let flipped: Vec<Lit> = a.iter().map(|&bit| self.xor(bit, negate)).collect();
        self.add(&flipped, &vec![LOW; a.len()], negate).0
    }

    pub fn multiply(&mut self, a: &[Lit], b: &[Lit]) -> Vec<Lit> {
        let mut product = vec![LOW; a.len()];
        for (shift, &bit) in b.iter().enumerate().filter(|(_, bit)| **bit != LOW) {
            let row: Vec<Lit> = a[..a.len() - shift].iter().map(|&each| self.and(each, bit)).collect();
            let (sum, _) = self.add(&product[shift..], &row, LOW);
            product[shift..].copy_from_slice(&sum);
        }
        product
    }

    /// The unsigned quotient and remainder, by long division.
    pub fn divide(&mut self, a: &[Lit], b: &[Lit]) -> [Vec<Lit>; 2] {
        let (mut quotient, mut rest) = (vec![LOW; a.len()], Vec::new());
        for index in (0..a.len()).rev() {
            rest.insert(0, a[index]);
            let (reduced, no_borrow) = self.subtract(&rest, &b[..rest.len()]);
            let short_enough = self.none(&b[rest.len()..]);
            quotient[index] = self.and(no_borrow, short_enough);
            rest = self.choose(quotient[index], &reduced, &rest);
        }
        [quotient, rest]
    }

    /// Shifts towards the low end and fills with `fill`.
    pub fn shift_down(&mut self, a: &[Lit], count: &[Lit], fill: Lit) -> Vec<Lit> {
        let stages = a.len().next_power_of_two().ilog2() as usize;
        let mut bits = a.to_vec();
        for (stage, &select) in count[..stages].iter().enumerate() {
            let moved: Vec<Lit> =
                (0..a.len()).map(|index| bits.get(index + (1 << stage)).copied().unwrap_or(fill)).collect();
            bits = self.choose(select, &moved, &bits);
        }
        let in_range = self.none(&count[stages..]);
        self.choose(in_range, &bits, &vec![fill; a.len()])
    }
}

pub fn inverted(bits: &[Lit]) -> Vec<Lit> {
    bits.iter().map(|&bit| !bit).collect()
}

pub fn constant(width: usize, value: u64) -> Vec<Lit> {
    (0..width).map(|bit| LOW.negated_if(value >> bit & 1 == 1)).collect()
}

pub fn resized(bits: &[Lit], width: usize, fill: Lit) -> Vec<Lit> {
    bits.iter().copied().chain(std::iter::repeat(fill)).take(width).collect()
}
