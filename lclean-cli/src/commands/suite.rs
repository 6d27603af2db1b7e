//! `lclean suite`: what the hits of the last `lclean cover` say about the tests.

use anyhow::{Result, ensure};
use fixedbitset::FixedBitSet;

use super::outcome::tell_problems;
use crate::args::{Format, OutputArgs, SettingArgs};
use crate::coverage::suite::{Suite, analyse};
use crate::coverage::{Measured, SplitPair, measure};
use crate::formats::page::Page;
use crate::model::Status;
use crate::project::Project;
use crate::ui::{BOLD, count, printable};
use crate::{Exit, formats, stored, ui};

pub fn suite(settings: &SettingArgs, output: &OutputArgs) -> Result<Exit> {
    ensure!(
        matches!(output.format, Format::Human | Format::Json),
        "`lclean suite` writes the formats human and json only"
    );
    let _lock = Project::open(settings)?.state.lock("cover")?;
    let Measured { project, proofs, tests, vectors } = measure(settings, settings.as_table())?;
    ensure!(!tests.is_empty(), "there are no hits; run `lclean cover -- TESTS` first");
    // Hidden entries are no labels of the report.
    let (mut label_of, mut next) = (Vec::new(), 0);
    for entry in &proofs.entries {
        label_of.push((!entry.hidden).then_some(next));
        next += usize::from(!entry.hidden);
    }
    let by_label = |set: FixedBitSet| set.ones().filter_map(|entry| label_of[entry]).collect();
    let tests: Vec<(String, FixedBitSet)> = tests.into_iter().map(|(name, set)| (name, by_label(set))).collect();
    let renamed = |pair: SplitPair| Some(SplitPair { label: label_of[pair.label]?, ..pair });
    let pairs: Vec<SplitPair> = vectors.split_pairs().into_iter().filter_map(renamed).collect();
    let report = proofs.into_report();
    for gap in report.tested.iter().flat_map(|tested| &tested.gaps) {
        ui::warning(gap);
    }
    let suite = analyse(&report.labels, &tests, &pairs);
    let bytes = if output.format == Format::Json { stored::json(&suite)? } else { render(&project, &suite).into() };
    formats::emit(output, &bytes)?;
    Ok(tell_problems(&report))
}

fn render(project: &Project, suite: &Suite) -> String {
    let (mut page, all) = (Page::new(project), suite.keep.len() + suite.redundant.len());
    let objectives = count(suite.covered, "objective");
    page.line(format_args!(
        "{BOLD}Keep {} of {} to cover the same {objectives}:{BOLD:#}",
        suite.keep.len(),
        count(all, "test")
    ));
    page.list(&suite.keep, "tests", |page, test| {
        page.line(format_args!("{:>8}  {}", format!("+{}", test.adds), printable(test.name)))
    });
    if !suite.redundant.is_empty() {
        page.line(format_args!("\n{BOLD}These add no coverage to those, though they may check other things:{BOLD:#}"));
        page.list(&suite.redundant, "tests", |page, name| page.line(format_args!("  {}", printable(name))));
    }
    if !suite.likely.is_empty() {
        let duplicates = suite.likely.iter().filter(|each| each.status == Status::Duplicate).count();
        let subsumed = suite.likely.len() - duplicates;
        page.line(format_args!("\n{BOLD}Likely duplicate: {duplicates}. Likely subsumed: {subsumed}.{BOLD:#}"));
        page.line("Only these runs suggest it. No proof does, so they stay kept.");
        page.list(&suite.likely, "labels", |page, each| {
            let relation = if each.status == Status::Duplicate { "a duplicate of" } else { "subsumed by" };
            let (label, other) = (each.label, each.other);
            page.line(printable(&format!(
                "  {}  {}: likely {relation} line {}, {}",
                label.place(),
                label.title(),
                other.line,
                other.objective
            )));
        });
    }
    page.text
}
