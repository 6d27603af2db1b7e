//! Finds the live registers of each block, so that states stay as small as what is in use.

use super::Body;
use crate::term::{TermId, Terms};

const NEVER: usize = usize::MAX;

pub(super) fn mark_live_registers(body: &mut Body, at_return: &[TermId]) {
    let count = body.terms.variable_count();
    let mut predecessors = vec![Vec::new(); body.blocks.len()];
    let mut defining = vec![Vec::new(); count];
    let mut uses: Vec<(TermId, usize)> = Vec::new();
    // A term met earlier in a block has no new uses: its registers were either live on entry or defined by then.
    let mut last_seen = vec![NEVER; body.terms.nodes().len()];
    for (index, block) in body.blocks.iter().enumerate() {
        for step in &block.steps {
            step.instruction.for_each_operand(|term| note_uses(&body.terms, term, index, &mut last_seen, &mut uses));
            if let Some(register) = step.instruction.defines() {
                last_seen[register.index()] = index;
                defining[body.slot(register)].push(index);
            }
        }
        for term in block.exits.iter().map(|exit| exit.0).chain(at_return.iter().copied().filter(|_| block.returns)) {
            note_uses(&body.terms, term, index, &mut last_seen, &mut uses);
        }
        for exit in &block.exits {
            predecessors[exit.1].push(index);
        }
    }

    uses.sort_unstable();
    let mut defines = vec![None; body.blocks.len()];
    for group in uses.chunk_by(|a, b| a.0 == b.0) {
        let register = group[0].0;
        for &block in defining[body.slot(register)].iter() {
            defines[block] = Some(register);
        }
        let mut pending: Vec<usize> = group.iter().map(|&(_, block)| block).collect();
        while let Some(block) = pending.pop() {
            if body.blocks[block].live.last() != Some(&register) {
                body.blocks[block].live.push(register);
                pending.extend(predecessors[block].iter().filter(|&&earlier| defines[earlier] != Some(register)));
            }
        }
    }
}

fn note_uses(terms: &Terms, term: TermId, block: usize, last_seen: &mut [usize], uses: &mut Vec<(TermId, usize)>) {
    if std::mem::replace(&mut last_seen[term.index()], block) == block {
        return;
    }
    if terms.variable(term).is_some() {
        uses.push((term, block));
    }
    for &argument in terms[term].arguments().iter() {
        note_uses(terms, argument, block, last_seen, uses);
    }
}
