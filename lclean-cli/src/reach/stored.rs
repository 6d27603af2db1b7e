//! Keeps the witnesses of all runs, so that later results can show them.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::model::{Label, Obstacle, Report, VERSION, Witness};
use crate::project::Project;
use crate::state::write_atomically;
use crate::stored::read_versioned;

const NAME: &str = "witnesses.json";

#[derive(Default, Serialize, Deserialize)]
pub struct Witnesses {
    version: u32,
    /// By the label's id.
    labels: BTreeMap<String, Record>,
}

#[derive(Serialize, Deserialize)]
struct Record {
    /// The hash of the label's file at the time.
    source: Option<String>,
    witness: Option<Witness>,
    obstacle: Option<Obstacle>,
}

impl Witnesses {
    pub fn load(project: &Project) -> Result<Witnesses> {
        let path = project.state.path(NAME);
        if path.exists() {
            read_versioned(&path, "remove it, and run `lclean reach` again")
        } else {
            Ok(Witnesses::default())
        }
    }

    /// Adds those of a run, in place of all that were in the files which it has written.
    pub fn save_with(mut self, project: &Project, report: &Report) -> Result<()> {
        let is_replaced =
            |witness: &Witness| report.reach.as_ref().is_some_and(|reached| reached.files.contains_key(&witness.file));
        self.labels.retain(|_, record| !record.witness.as_ref().is_some_and(is_replaced));
        for Label { id, file, witness, obstacle, .. } in &report.labels {
            let still_holds = |old: &Record| {
                old.source.as_ref() == report.sources.get(file)
                    && old.witness.as_ref().is_some_and(|own| project.root.join(&own.file).exists())
            };
            if witness.is_some() || obstacle.is_some() && !self.labels.get(id).is_some_and(still_holds) {
                self.labels.insert(
                    id.clone(),
                    Record { source: report.sources.get(file).cloned(), witness: witness.clone(), obstacle: *obstacle },
                );
            }
        }
        write_atomically(
            &project.state.folder("")?.join(NAME),
            &serde_json::to_vec(&Witnesses { version: VERSION, ..self })?,
        )
    }

    /// Gives each label that waits for a test what is known of it, unless its file has changed or its test is gone.
    pub fn apply(&self, project: &Project, report: &mut Report) {
        let mut is_there: BTreeMap<&String, bool> = BTreeMap::new();
        for label in report.labels.iter_mut().filter(|label| label.is_feasible() && label.covered != Some(true)) {
            let record =
                self.labels.get(&label.id).filter(|record| record.source.as_ref() == report.sources.get(&label.file));
            let Some(Record { witness, obstacle, .. }) = record else { continue };
            if witness
                .as_ref()
                .is_none_or(|own| *is_there.entry(&own.file).or_insert_with(|| project.root.join(&own.file).exists()))
            {
                (label.witness, label.obstacle) = (witness.clone(), *obstacle);
            }
        }
    }
}
