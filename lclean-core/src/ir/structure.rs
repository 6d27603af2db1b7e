//! Orders the blocks so that each loop is one run of blocks with one head.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::{Block, Body, Instruction, Step};
use crate::term::{FALSE, Op, TRUE};

pub(super) fn arrange(body: &mut Body) {
    let mut order = Vec::new();
    let reachable = reachable(&mut body.blocks);
    place(body, 0, &reachable[1..], &mut order);
    let mut new_index = vec![0; body.blocks.len()];
    for (new, &old) in order.iter().enumerate() {
        new_index[old] = new;
    }
    body.blocks = order.iter().map(|&old| std::mem::take(&mut body.blocks[old])).collect();
    for exit in body.blocks.iter_mut().flat_map(|block| &mut block.exits) {
        exit.1 = new_index[exit.1];
    }
}

fn reachable(blocks: &mut [Block]) -> Vec<usize> {
    let mut seen = vec![false; blocks.len()];
    let mut pending = vec![0];
    while let Some(index) = pending.pop() {
        if !std::mem::replace(&mut seen[index], true) {
            blocks[index].exits.retain(|exit| exit.0 != FALSE);
            pending.extend(blocks[index].exits.iter().map(|exit| exit.1));
        }
    }
    (0..blocks.len()).filter(|&index| seen[index]).collect()
}

/// Appends `head`, and then the blocks that lie between it and the next visit to it.
fn place(body: &mut Body, head: usize, blocks: &[usize], order: &mut Vec<usize>) {
    order.push(head);
    let components = components(body, blocks);
    let component_of: FxHashMap<usize, usize> = components
        .iter()
        .enumerate()
        .flat_map(|(index, members)| members.iter().map(move |&block| (block, index)))
        .collect();
    let mut entering = vec![Vec::new(); components.len()];
    for &from in blocks.iter().chain([&head]) {
        for (exit, (_, to)) in body.blocks[from].exits.iter().enumerate() {
            if let Some(&target) = component_of.get(to).filter(|&target| Some(target) != component_of.get(&from)) {
                entering[target].push((from, exit));
            }
        }
    }
    for (mut members, entering) in components.into_iter().zip(entering) {
        if let [only] = members[..]
            && body.blocks[only].exits.iter().all(|exit| exit.1 != only)
        {
            order.push(only);
            continue;
        }
        let head = single_head(body, &mut members, &entering, order);
        members.retain(|&block| block != head);
        place(body, head, &members, order);
        body.blocks[head].loop_end = Some(order.len());
    }
}

/// The strongly connected components, in topological order.
fn components(body: &Body, blocks: &[usize]) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<usize, ()>::with_capacity(blocks.len(), blocks.len() * 2);
    let nodes: FxHashMap<usize, NodeIndex> = blocks.iter().map(|&block| (block, graph.add_node(block))).collect();
    for block in blocks {
        for to in body.blocks[*block].exits.iter().filter_map(|exit| nodes.get(&exit.1)) {
            graph.add_edge(nodes[block], *to, ());
        }
    }
    kosaraju_scc(&graph).iter().rev().map(|members| members.iter().map(|&node| graph[node]).collect()).collect()
}

/// A loop that is entered at several blocks gets a new head, which jumps to the entry that a register names.
fn single_head(
    body: &mut Body,
    members: &mut Vec<usize>,
    entering: &[(usize, usize)],
    order: &mut Vec<usize>,
) -> usize {
    let mut entries: Vec<usize> = entering.iter().map(|&(from, exit)| body.blocks[from].exits[exit].1).collect();
    entries.sort_unstable();
    entries.dedup();
    if let [only] = entries[..] {
        return only;
    }
    let (head, selector) = (body.blocks.len(), body.terms.fresh(32));
    let exits = entries.iter().enumerate().map(|(number, &entry)| {
        let chosen = if number + 1 < entries.len() {
            body.terms.with_constant(Op::Eq, selector, number as u64)
        } else {
            let earlier = body.terms.with_constant(Op::Ult, selector, number as u64);
            body.terms.not(earlier)
        };
        (chosen, entry)
    });
    let exits = exits.collect();
    body.blocks.push(Block { exits, ..Block::default() });

    let redirect = |body: &mut Body, (from, exit): (usize, usize)| {
        let number = entries.binary_search(&body.blocks[from].exits[exit].1).ok()?;
        let instruction = Instruction::Set(selector, body.terms.constant(32, number as u64));
        body.blocks[from].exits[exit].1 = body.blocks.len();
        body.blocks.push(Block {
            steps: vec![Step { instruction, cause: None }],
            exits: vec![(TRUE, head)],
            ..Block::default()
        });
        Some(body.blocks.len() - 1)
    };
    order.extend(entering.iter().filter_map(|&edge| redirect(body, edge)));
    let inner: Vec<_> =
        members.iter().flat_map(|&from| (0..body.blocks[from].exits.len()).map(move |exit| (from, exit))).collect();
    members.extend(inner.into_iter().filter_map(|edge| redirect(body, edge)));
    head
}
