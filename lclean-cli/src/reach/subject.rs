//! Reads a unit once more, as its tests build it.

use anyhow::{Context, Result};
use fixedbitset::FixedBitSet;
use lclean_clang::parser::{Parser, Request};
use lclean_core::findings;
use lclean_core::labels::Objectives;
use lclean_core::tree::{Definition, Unit};
use lclean_reach::{Rules, Stance};

use super::Session;
use super::plan::UnitPlan;
use super::toolchain::Toolchain;
use crate::prove::catalog::describe;

pub struct Subject {
    pub toolchain: Toolchain,
    pub tree: Unit,
    pub text: Vec<u8>,
    /// These two are by function.
    pub objectives: Vec<Objectives>,
    pub rules: Vec<Rules>,
    /// By label.
    pub entries: Vec<Option<usize>>,
    /// The entries whose code is the very code that was proved.
    pub audited: FixedBitSet,
}

impl Subject {
    pub fn read(session: &Session, unit: &UnitPlan, parser: &mut Parser) -> Result<Subject> {
        let has_assembly = unit.functions.values().any(|copy| has_assembly(copy.view.definition()));
        let toolchain = Toolchain::of(unit.compilation, has_assembly)?;
        let mut parse = || -> Result<_> {
            let (compilation, expansion) = (toolchain.compilation.clone(), toolchain.compilation.preprocess(true)?);
            let (text, root) = (expansion.text(), session.analysis.project.root.clone());
            let request = Request {
                name: String::new(),
                root,
                compilation,
                expansion,
                adopted: vec![],
                spares: None,
                with_declarations: true,
            };
            Ok((parser.parse(&request, 1)??, text))
        };
        let how = if toolchain.is_on_host { "for the host's `cc`" } else { "without optimisation" };
        let (mut tree, text) = parse().with_context(|| format!("it cannot be read {how}"))?;
        let (functions, audited) =
            (std::mem::take(&mut tree.functions), FixedBitSet::with_capacity(session.plan.entries.len()));
        let mut subject =
            Subject { toolchain, tree, text, objectives: vec![], rules: vec![], entries: vec![], audited };
        for definition in functions {
            subject.add(session, unit, definition);
        }
        Ok(subject)
    }

    fn add(&mut self, Session { analysis, plan, .. }: &Session, unit: &UnitPlan, definition: Definition) {
        let mut rules = Rules {
            assertions: findings::assertions(&definition, |name| analysis.policy.is_assertion(name)),
            ..Rules::default()
        };
        let (mut objectives, mut is_same) = (Objectives::default(), false);
        if let Some(proved) =
            unit.functions.get(&(definition.source.files[0].as_str(), definition.function.name.as_str()))
        {
            objectives = Objectives::of(&definition.function, &proved.options.labels);
            (rules.arguments, rules.results) = (proved.view.argument_ranges(), proved.view.result_ranges());
            is_same =
                !self.toolchain.is_on_host && proved.view.definition().source.expanded == definition.source.expanded;
            if self.toolchain.is_on_host {
                rules.keep_to(&definition, proved.view.definition());
            }
        }
        for ((key, _), label) in
            describe(analysis.project, &definition, &objectives).into_iter().zip(&objectives.labels)
        {
            let entry = plan.by_key.get(&key).copied();
            rules.stances.push(match entry.map_or(Stance::Ignored, |entry| plan.stances[entry]) {
                Stance::Ignored if label.is_auxiliary() => Stance::Auxiliary,
                Stance::Kept | Stance::Pruned if entry.is_none_or(|entry| !unit.wanted.contains(&entry)) => {
                    Stance::Ignored
                }
                Stance::Impossible if !is_same => Stance::Forbidden,
                stance => stance,
            });
            self.audited.extend(entry.filter(|_| is_same));
            self.entries.push(entry);
        }
        self.objectives.push(objectives);
        self.rules.push(rules);
        self.tree.functions.push(definition);
    }
}

fn has_assembly(Definition { source, .. }: &Definition) -> bool {
    (0..source.tokens.len() as u32)
        .any(|token| matches!(source.spelling(token), b"asm" | b"__asm" | b"__asm__" | b"interrupt" | b"__interrupt__"))
}
