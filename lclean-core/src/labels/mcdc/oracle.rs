//! Holds the diagram and the terms against the definitions, on every decision of up to five conditions.

use super::*;

#[derive(Clone)]
enum Tree {
    Leaf(char),
    Not(Box<Tree>),
    Logical(bool, Box<[Tree; 2]>),
}

/// What the definitions say of one evaluation.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Evaluation {
    values: Vec<Option<bool>>,
    masked: Vec<bool>,
    outcome: bool,
}

/// Each operand is taken as it is and negated.
fn trees(size: usize, leaves: &str) -> Vec<Tree> {
    let mut all: Vec<Tree> = leaves.chars().filter(|_| size == 1).map(Tree::Leaf).collect();
    for left_size in 1..size {
        let rights = trees(size - left_size, leaves);
        for left in trees(left_size, leaves) {
            for right in &rights {
                all.extend([true, false].map(|is_and| Tree::Logical(is_and, [left.clone(), right.clone()].into())));
            }
        }
    }
    all.into_iter().flat_map(|tree| [tree.clone(), Tree::Not(tree.into())]).collect()
}

impl Tree {
    fn postfix(&self) -> String {
        match self {
            Tree::Leaf(symbol) => symbol.to_string(),
            Tree::Not(inner) => inner.postfix() + "!",
            Tree::Logical(is_and, both) => both[0].postfix() + &both[1].postfix() + if *is_and { "&" } else { "|" },
        }
    }

    fn evaluate(&self, inputs: u32, is_reached: bool, into: &mut Evaluation) -> bool {
        match self {
            Tree::Leaf(symbol) => {
                let value = if *symbol == 'c' { inputs >> into.values.len() & 1 == 1 } else { *symbol == 't' };
                into.values.push(is_reached.then_some(value));
                into.masked.push(false);
                value
            }
            Tree::Not(inner) => !inner.evaluate(inputs, is_reached, into),
            Tree::Logical(is_and, both) => {
                let start = into.values.len();
                let left = both[0].evaluate(inputs, is_reached, into);
                let (end, goes_on) = (into.values.len(), is_reached && left == *is_and);
                let right = both[1].evaluate(inputs, goes_on, into);
                if goes_on && right != *is_and {
                    into.masked[start..end].fill(true);
                }
                if goes_on { right } else { left }
            }
        }
    }
}

fn is_pair(a: &Evaluation, b: &Evaluation, condition: usize) -> bool {
    let differs = |index: &usize| a.values[*index].zip(b.values[*index]).is_some_and(|(a, b)| a != b);
    a.outcome != b.outcome && (0..a.values.len()).filter(differs).eq([condition])
}

fn check(tree: &Tree, size: usize) {
    let (postfix, mut terms) = (tree.postfix(), Terms::default());
    let diagram = Diagram::try_from(postfix.clone()).unwrap();
    let variable: Vec<usize> = (0..size).filter(|&index| diagram.nodes[index].constant.is_none()).collect();
    let numbers: BTreeMap<_, u64> =
        (0..diagram.vectors()).map(|number| (diagram.vector(number).values, number)).collect();
    let mut evaluations = BTreeMap::new();
    for inputs in 0..1 << size {
        let mut seen = Evaluation { values: vec![], masked: vec![], outcome: false };
        seen.outcome = tree.evaluate(inputs, true, &mut seen);
        let vector = diagram.vector(numbers[&seen.values]);
        assert_eq!(vector.outcome, seen.outcome, "{postfix}");
        // Terms over constants fold. Skipped conditions have values too, which must not matter.
        let truth = |index: usize| diagram.nodes[index].constant.unwrap_or(inputs >> index & 1 == 1);
        let truths: Vec<TermId> = (0..size).map(|index| if truth(index) { TRUE } else { FALSE }).collect();
        let reached = reached(&mut terms, &diagram, &truths);
        for (&index, value) in variable.iter().flat_map(|index| [(index, true), (index, false)]) {
            let expected = seen.values[index] == Some(value) && !seen.masked[index];
            let by_term = reached[index] == TRUE && decides(&mut terms, &diagram, &truths, index, value) == TRUE;
            let by_vector = vector.deciders.iter().any(|each| (each.condition, each.value) == (index, value));
            assert_eq!((by_term, by_vector), (expected, expected), "{postfix} on {inputs:b}");
            assert!(!expected || diagram.outcome_by(index, value) == seen.outcome, "{postfix}");
        }
        for &decider in &vector.deciders {
            assert!(diagram.vector(diagram.a_vector_with(decider).unwrap()).deciders.contains(&decider), "{postfix}");
        }
        evaluations.insert(numbers[&seen.values], seen);
    }
    assert_eq!(evaluations.len() as u64, diagram.vectors(), "{postfix}");

    let table = Table { diagram, labels: variable.iter().map(|&index| (Role::Pair(index), index)).collect() };
    for (&first, a) in &evaluations {
        for (&second, b) in evaluations.range(first..) {
            let expected: Vec<usize> = (0..size).filter(|&index| is_pair(a, b, index)).collect();
            assert_eq!(table.covered_by(&BTreeSet::from([first, second])), expected, "{postfix}");
        }
    }
}

#[test]
fn masking_and_pairs_agree_with_their_definitions() {
    for (sizes, leaves) in [(1..=5, "c"), (1..=3, "ctf")] {
        for size in sizes {
            for tree in trees(size, leaves) {
                check(&tree, size);
            }
        }
    }
}

#[test]
fn no_decision_of_thirty_conditions_has_too_many_vectors_to_record() {
    // Operators that alternate to the left give the most, a Fibonacci number.
    let worst = Diagram::try_from(format!("c{}c&", "c&c|".repeat(14))).unwrap();
    assert_eq!((worst.conditions(), worst.vectors()), (30, 2_178_309));
    assert!(worst.vectors() <= MOST_RECORDED);
}

#[test]
fn a_stored_shape_is_checked() {
    for wrong in ["", "cc", "c&", "!", "cx|"] {
        assert!(Diagram::try_from(wrong.to_string()).is_err(), "{wrong}");
    }
    let formula = Diagram::try_from("cc|c!&cc&!&".to_string()).unwrap().formula(|index| index.to_string());
    assert_eq!(formula, "(0 || 1) && !2 && !(3 && 4)");
}

#[test]
fn a_completion_is_the_smallest_set_of_feasible_vectors_that_covers_all_it_can() {
    let (mut rng, shapes) = (fastrand::Rng::with_seed(19), trees(5, "c"));
    for round in 0..300 {
        let diagram = Diagram::try_from(shapes[rng.usize(..shapes.len())].postfix()).unwrap();
        let masking = (0..10).map(|at| Role::Decides(at / 2, at % 2 == 1));
        let roles: Vec<Role> = if round % 2 == 0 { masking.collect() } else { (0..5).map(Role::Pair).collect() };
        let subset = |bits: u64| -> BTreeSet<u64> { (0..diagram.vectors()).filter(|at| bits >> at & 1 == 1).collect() };
        let ran = subset(rng.u64(..) & rng.u64(..));
        let infeasible = &subset(rng.u64(..) & rng.u64(..)) - &ran;
        let table = Table { diagram: diagram.clone(), labels: roles.iter().map(|&role| (role, role)).collect() };
        let most = table.covered_by(&(&subset(u64::MAX) - &infeasible));
        let completes =
            |more: &BTreeSet<u64>| more.is_disjoint(&infeasible) && table.covered_by(&(more | &ran)) == most;

        let found = diagram.completion(&roles, &ran, &infeasible);
        assert!(found.is_fewest && completes(&found.vectors), "{diagram:?}");
        let smaller =
            (0..1u64 << diagram.vectors()).filter(|bits| bits.count_ones() as usize + 1 == found.vectors.len());
        assert!(!smaller.map(subset).any(|more| completes(&more)), "{diagram:?}");
    }
}
