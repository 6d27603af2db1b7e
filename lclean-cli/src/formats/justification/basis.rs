//! What a justification rests on: its scope, assumptions, tools, tests, commands and sources.

use std::collections::BTreeSet;

use lclean_config::{Assumption, World};

use super::document::{Document, code, text};
use crate::model::{Report, Tested};
use crate::project::Project;

const ALWAYS: [&str; 3] = [
    "no-undefined-behaviour: the program has none, except that signed overflow wraps. The measured build has -fwrapv, unless it checks for overflow itself.",
    "no-data-race: what a thread or an interrupt handler shares without synchronisation is volatile or atomic.",
    "The compiler and the hardware run the program as C defines it, so no proof speaks of faults of the memory.",
];

pub fn write(document: &mut Document, project: &Project, report: &Report, tested: &Tested) {
    document.heading("Assumptions");
    document.bullets(&assumptions(project, report));

    document.heading("Tools");
    let provenance = &tested.provenance;
    document.bullets(&Vec::from_iter(&provenance.tools));
    document.paragraph(&match Vec::from_iter(provenance.second_solvers.iter().cloned()).join(", ") {
        none if none.is_empty() => {
            "No second solver confirmed the proofs. By default most are lclean's own, and checked by lclean alone.".into()
        }
        solvers => format!(
            "A second solver confirmed each proof that needed a search: {solvers}. Both were given lclean's model of the code."
        ),
    });

    document.heading("Tests");
    let tests = tested.tests.iter().map(|test| vec![code(&test.name), text(&test.covered.to_string())]);
    document.table(&["Test", "Objectives covered"], tests);
    if tested.contradictions.is_empty() {
        document.paragraph("No test contradicts a proof.");
    }

    document.heading("Compile commands");
    document.paragraph(
        "These are of the files that lclean cc built, without the options that have no bearing on the code.",
    );
    let builds =
        provenance.builds.iter().map(|each| vec![text(&each.file), code(&each.directory), code(&each.command)]);
    document.table(&["File", "Folder", "Command"], builds);

    document.heading("Sources");
    document.paragraph("Each hash is the first 128 bits of the file's BLAKE3, which b3sum --length 16 prints.");
    let settings = project.settings();
    for (rule, patterns) in [
        ("Only files that match these get objectives", &settings.include),
        ("Files that match these get no objectives", &settings.exclude),
    ] {
        if !patterns.is_empty() {
            document.paragraph(&format!("{rule}: {}", patterns.join(", ")));
        }
    }
    let labelled: BTreeSet<&str> = report.by_file().map(|(file, _)| file).collect();
    let row = |(file, hash): (&String, &String)| {
        vec![text(file), code(hash), text(if labelled.contains(file.as_str()) { "yes" } else { "no" })]
    };
    document.table(&["File", "Hash", "Has objectives"], report.sources.iter().chain(&provenance.unlabelled).map(row));
}

fn assumptions(project: &Project, report: &Report) -> Vec<String> {
    let mut all = ALWAYS.map(String::from).to_vec();
    all.push(match report.settings.world {
        World::Unit => "world-unit: any function may be called with any arguments, and any callee may be a stub.".into(),
        World::Open => "world-open: outside code uses only what has external linkage, is in a header or has its address taken.".into(),
        World::Closed => format!(
            "world-closed: these sources are the whole program, which is entered only at {} and through addresses that it takes.",
            report.settings.entry_points.join(", ")
        ),
    });
    for assumption in &report.settings.assume {
        let meaning = match assumption {
            Assumption::NoSignedOverflow => "signed sums and differences do not overflow",
            Assumption::StrictAliasing => "an object is only accessed through its own type or a character type",
        };
        all.push(format!("{assumption}: {meaning}."));
    }
    if report.settings.world != World::Unit {
        all.push("Where the build is not freestanding, the C library does what ISO C and POSIX say.".into());
    }
    let described = Vec::from_iter(project.settings().library.keys().cloned()).join(", ");
    if !described.is_empty() {
        all.push(format!("These functions do what [library] in lclean.toml says, which is not checked: {described}."));
    }
    for option in &report.unknown_options {
        all.push(format!(
            "The compiler option {option}, which lclean does not know, does not change integer arithmetic."
        ));
    }
    all
}
