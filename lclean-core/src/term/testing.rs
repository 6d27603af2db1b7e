//! Random terms and values for property tests.

use fastrand::Rng;

use super::{FALSE, Node, Op, TermId, Terms, mask};

pub const BINARY_OPS: [Op; 17] = {
    use Op::*;
    [And, Or, Xor, Add, Offset, Sub, Mul, Udiv, Urem, Sdiv, Srem, Shl, Lshr, Ashr, Eq, Ult, Slt]
};

pub fn interesting(rng: &mut Rng, width: u8) -> u64 {
    let near = |rng: &mut Rng, centre: u64| centre.wrapping_add(rng.u64(..5)).wrapping_sub(2);
    let power = 1 << rng.u8(..width);
    let value = match rng.u8(..5) {
        0 | 1 => near(rng, 0),
        2 => near(rng, 1 << (width - 1)),
        3 => near(rng, power),
        _ => rng.u64(..),
    };
    value & mask(width)
}

/// Builds random terms over `inputs`, each paired with the value that it must have, computed without simplifying.
pub fn random_terms(rng: &mut Rng, terms: &mut Terms, inputs: &[(TermId, u64)], count: usize) -> Vec<(TermId, u64)> {
    let mut pool = inputs.to_vec();
    while pool.len() < inputs.len() + count {
        let (a, x) = pool[rng.usize(..pool.len())];
        let width = terms.width(a);
        let mut like = |rng: &mut Rng, width: u8| {
            let fitting: Vec<_> = pool.iter().copied().filter(|&(term, _)| terms.width(term) == width).collect();
            let value = interesting(rng, width);
            rng.choice(fitting).filter(|_| rng.u8(..3) > 0).unwrap_or((terms.constant(width, value), value))
        };
        let ((b, y), (condition, chosen)) = (like(rng, width), like(rng, 1));
        let (term, op, values) = match rng.u8(..10) {
            0 => (terms.not(a), Op::Not, [x, 0, 0]),
            1 | 2 => (terms.ite(condition, a, b), Op::Ite, [chosen, x, y]),
            3 | 4 => {
                let (to, signed) = ([1, 8, 32, 64][rng.usize(..4)], rng.bool());
                (terms.resize(a, to, signed), if signed { Op::SignExtend } else { Op::ZeroExtend }, [x, 0, 0])
            }
            _ => {
                let op = BINARY_OPS[rng.usize(..BINARY_OPS.len())];
                (terms.binary(op, a, b), op, [x, y, 0])
            }
        };
        pool.push((term, op.apply(terms.width(term), width, values).unwrap()));
    }
    pool
}

/// Makes variables of assorted widths, with a value for each.
pub fn random_inputs(rng: &mut Rng, terms: &mut Terms) -> Vec<(TermId, u64)> {
    [1, 8, 8, 32, 32, 64].map(|width| (terms.fresh(width), interesting(rng, width))).to_vec()
}

/// The value of every term, given those of the variables by number.
pub fn evaluate(nodes: &[Node], variables: &[u64]) -> Vec<u64> {
    let mut values = vec![0; nodes.len()];
    for (index, node) in nodes.iter().enumerate() {
        let input = nodes[node.arguments().first().unwrap_or(&FALSE).index()].width;
        values[index] = match node.op {
            Op::Var(number) => variables[number as usize],
            op => op.apply(node.width, input, node.args.map(|arg| values[arg.index()])).unwrap(),
        };
    }
    values
}
