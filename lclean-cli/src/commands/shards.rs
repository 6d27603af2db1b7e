//! Writes one shard's result, and joins all of them into what a single run would have given.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use lclean_core::Digest;
use serde::{Deserialize, Serialize};

use super::outcome::{conclude, judge};
use crate::args::{Format, OutputArgs, Shard};
use crate::formats::{self};
use crate::model::Report;
use crate::policy::baseline;
use crate::project::Project;
use crate::prove::Proofs;
use crate::{Exit, stored};

#[derive(Serialize)]
struct ShardReport<'a> {
    #[serde(flatten)]
    report: &'a Report,
    shard: &'a ShardData,
}

#[derive(Deserialize)]
struct ShardFile {
    shard: Option<ShardData>,
}

#[derive(Serialize, Deserialize)]
struct ShardData {
    #[serde(flatten)]
    position: Shard,
    /// Equal for all shards of one run.
    run: String,
    #[serde(rename = "findings")]
    proofs: Proofs,
}

pub fn write(project: &Project, proofs: Proofs, position: Shard, output: &OutputArgs) -> Result<Exit> {
    // Where the database is and how many workers there are may differ between machines.
    let mut settings = project.settings().clone();
    (settings.jobs, settings.database) = (None, None);
    let run = serde_json::to_vec(&(
        env!("CARGO_PKG_VERSION"),
        settings,
        &proofs.report.settings,
        &proofs.report.sources,
        &proofs.code_hash,
    ))?;
    let mut report = proofs.clone().into_report();
    // Another shard may have the labels that these are about.
    report.waivers.clear();
    report.markers.clear();
    baseline::apply(project, &mut report)?;
    match output.format {
        Format::Json => {
            let shard = &ShardData { position, run: Digest::of_bytes(&run).to_string(), proofs };
            formats::emit(output, &stored::json(&ShardReport { report: &report, shard })?)?
        }
        _ => formats::write(project, &report, output)?,
    }
    Ok(judge(project, &report))
}

pub fn merge(project: &Project, paths: &[PathBuf], output: &OutputArgs) -> Result<Exit> {
    let mut shards = Vec::new();
    for path in paths {
        let file: ShardFile = stored::read_versioned(path, "run that shard again")?;
        let not_a_shard =
            || format!("{} is not a shard; write it with `lclean check --shard K/N --format json`", path.display());
        shards.push((file.shard.with_context(not_a_shard)?, path.display()));
    }
    shards.sort_by_key(|(shard, _)| shard.position.index);
    let (first, first_name) = &shards[0];
    for (expected, (shard, name)) in (0..).zip(&shards) {
        let belongs = shard.run == first.run && shard.position.count == first.position.count;
        ensure!(
            belongs,
            "{name} and {first_name} differ in sources, flags, settings, version or number of shards; run them again alike"
        );
        ensure!(
            shard.position.index >= expected,
            "shard {} is given twice, once as {name}; give each once",
            shard.position.index
        );
        ensure!(
            shard.position.index == expected,
            "shard {expected}/{} is missing; run it and add its file",
            first.position.count
        );
    }
    if (shards.len() as u64) < first.position.count {
        bail!("shard {}/{} is missing; run it and add its file", shards.len(), first.position.count);
    }
    let mut all = shards.into_iter().map(|(shard, _)| shard.proofs);
    let mut proofs = all.next().context("no shard was given")?;
    for other in all {
        proofs.absorb(other);
    }
    conclude(project, proofs.into_report(), output)
}
