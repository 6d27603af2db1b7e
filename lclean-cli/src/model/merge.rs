//! Joins the coverage of several machines or configurations. A verdict stands only if it holds in all of them.

use std::collections::{BTreeMap, BTreeSet};

use lclean_config::{Criterion, World};
use lclean_core::Digest;

use super::merge_decisions::merge_decisions;
use super::{GapKind, Label, Report, Status, TestRun, Tested};

/// What a label is in every configuration. Its id counts the like labels before it, which may not all be built.
type Identity = (String, u32, u32, String, Criterion, String, usize);

/// One result, with the identity of each of its ids.
struct Part {
    report: Report,
    identities: BTreeMap<String, Identity>,
    positions: BTreeMap<Identity, usize>,
}

impl Part {
    fn new(report: Report) -> Part {
        let (mut identities, mut positions) = (BTreeMap::new(), BTreeMap::new());
        for (position, label) in report.labels.iter().enumerate() {
            let Label { file, line, column, function, criterion, objective, .. } = label.clone();
            let mut identity = (file, line, column, function, criterion, objective, 0);
            while positions.contains_key(&identity) {
                identity.6 += 1;
            }
            positions.insert(identity.clone(), position);
            identities.insert(label.id.clone(), identity);
        }
        Part { report, identities, positions }
    }

    fn label(&self, identity: &Identity) -> Option<&Label> {
        Some(&self.report.labels[*self.positions.get(identity)?])
    }

    fn verdict(&self, identity: &Identity) -> Option<(Status, Vec<&Identity>)> {
        let label = self.label(identity)?;
        Some((label.status, label.related.iter().filter_map(|id| self.identities.get(id)).collect()))
    }
}

/// The reports must all be of `lclean cover`, on the same source.
pub fn merge_coverage(reports: Vec<Report>) -> Option<Report> {
    let parts: Vec<Part> = reports.into_iter().map(Part::new).collect();
    let (mut ids, mut taken) = (BTreeMap::<&Identity, String>::new(), BTreeSet::new());
    for (id, identity) in parts.iter().flat_map(|part| &part.identities) {
        ids.entry(identity).or_insert_with(|| match taken.insert(id) {
            true => id.clone(),
            false => Digest::of_bytes(format!("{identity:?}").as_bytes()).to_string()[..12].into(),
        });
    }
    let mut labels: Vec<Label> = ids.keys().filter_map(|identity| merge_label(identity, &parts, &ids)).collect();

    let first = &parts.first()?.report;
    let mut merged = Report::new(first.settings.clone(), first.statistics);
    let (mut tested, mut tests, mut functions) =
        (Tested::default(), BTreeMap::<String, TestRun>::new(), BTreeMap::new());
    let (provenance, mut decisions, mut is_one_build) = (&first.tested.as_ref()?.provenance, Vec::new(), true);
    tested.provenance = provenance.clone();
    for Part { report, identities, .. } in &parts {
        let renamed = |id: &String| identities.get(id).map_or(id.clone(), |identity| ids[identity].clone());
        merged.include_context(report);
        for record in &report.functions {
            let known = functions.entry((&record.file, &record.function)).or_insert(record.clone());
            known.entered = known.entered.max(record.entered);
            known.reliance.include(&record.reliance);
        }
        for finding in &report.findings {
            let labels: Vec<String> = finding.labels.iter().map(renamed).collect();
            let is_there = |other: &Part| {
                let has_function = other
                    .report
                    .functions
                    .iter()
                    .any(|each| (&each.file, &each.function) == (&finding.file, &finding.function));
                !has_function
                    || other.report.findings.iter().any(|each| {
                        (&each.file, each.line, &each.message) == (&finding.file, finding.line, &finding.message)
                    })
            };
            if parts.iter().all(is_there) && merged.findings.iter().all(|known| known.labels.first() != labels.first())
            {
                merged.findings.push(super::Finding { labels, ..finding.clone() });
            }
        }
        let own = report.tested.as_ref()?;
        tested.provenance.include(&own.provenance);
        is_one_build &= own.provenance == *provenance && report.sources == first.sources;
        let mut own_decisions = report.decisions.clone();
        for (_, id) in own_decisions.iter_mut().flat_map(|decision| &mut decision.labels) {
            *id = renamed(id);
        }
        decisions.push(own_decisions);
        for test in &own.tests {
            let known = tests.entry(test.name.clone()).or_insert(TestRun { processes: 0, unjudged: 0, ..test.clone() });
            (known.processes, known.unjudged) = (known.processes + test.processes, known.unjudged + test.unjudged);
            known.covered = known.covered.max(test.covered);
        }
        let is_built_elsewhere = |file: &String| {
            let lacks =
                |other: &Part| other.report.tested.iter().flat_map(|tested| &tested.gaps).any(|gap| gap.file == *file);
            parts.iter().any(|other| other.report.sources.contains_key(file) && !lacks(other))
        };
        tested.gaps.extend(
            own.gaps.iter().filter(|gap| gap.kind != GapKind::NotBuilt || !is_built_elsewhere(&gap.file)).cloned(),
        );
        tested.contradictions.extend(own.contradictions.iter().cloned());
        tested.test_failure = tested.test_failure.or(own.test_failure);
        tested.exercised = tested.exercised.max(own.exercised);
    }
    merged.decisions = merge_decisions(&decisions, &mut labels, is_one_build);
    merged.functions = functions.into_values().collect();
    merged.tested = Some(Tested { tests: tests.into_values().collect(), ..tested });
    Some(merged.finish(labels))
}

fn merge_label(identity: &Identity, parts: &[Part], ids: &BTreeMap<&Identity, String>) -> Option<Label> {
    let owners: Vec<(&Part, &Label)> = parts.iter().filter_map(|part| Some((part, part.label(identity)?))).collect();
    let &(home, first) = owners.first()?;
    let verdict = home.verdict(identity)?;
    // A run of another configuration may cover the related label without this one.
    let is_concerned = |part: &&Part| [identity].iter().chain(&verdict.1).any(|each| part.positions.contains_key(each));
    let holds = parts.iter().filter(is_concerned).all(|part| part.verdict(identity).as_ref() == Some(&verdict));
    let mut label = Label { id: ids[identity].clone(), ..first.clone() };
    label.behind = first.behind.as_ref().and_then(|id| Some(ids[home.identities.get(id)?].clone()));
    label.related = verdict.1.iter().map(|related| ids[related].clone()).collect();
    for (_, other) in &owners {
        label.covered = label.covered.max(other.covered);
        label.undecided |= other.undecided;
        label.relies_on.extend(other.relies_on.iter().cloned());
        label.assumes.extend(&other.assumes);
    }
    if !holds {
        label.withdraw_verdict();
    }
    Some(label)
}

impl Report {
    /// Adds what the other result assumes, and what it could not do.
    fn include_context(&mut self, other: &Report) {
        fn add<T: Clone + PartialEq>(all: &mut Vec<T>, more: &[T]) {
            for item in more {
                if !all.contains(item) {
                    all.push(item.clone());
                }
            }
        }
        add(&mut self.assumptions, &other.assumptions);
        add(&mut self.settings.criteria, &other.settings.criteria);
        add(&mut self.settings.assume, &other.settings.assume);
        self.settings.world = World::max(self.settings.world, other.settings.world);
        self.settings.partial |= other.settings.partial;
        self.skipped.extend(other.skipped.iter().cloned());
        self.capped.extend(other.capped.iter().cloned());
        self.problems.extend(other.problems.iter().cloned());
        self.unknown_options.extend(other.unknown_options.iter().cloned());
        self.sources.extend(other.sources.clone());
        self.other_languages = self.other_languages.max(other.other_languages);
        self.faults += other.faults;
        for waiver in &other.waivers {
            match self
                .waivers
                .iter_mut()
                .find(|known| (&known.file, known.line, &known.reason) == (&waiver.file, waiver.line, &waiver.reason))
            {
                Some(known) => {
                    (known.unused, known.violated) = (known.unused && waiver.unused, known.violated || waiver.violated);
                    known.labels = known.labels.max(waiver.labels);
                }
                None => self.waivers.push(waiver.clone()),
            }
        }
        for marker in &other.markers {
            match self.markers.iter_mut().find(|known| (&known.file, known.line) == (&marker.file, marker.line)) {
                Some(known) => known.verdict = known.verdict.max(marker.verdict),
                None => self.markers.push(marker.clone()),
            }
        }
    }
}
