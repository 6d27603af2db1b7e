//! Decides, for every command, whether all of the program is known, and so which world holds.

use anyhow::{Result, bail};
use lclean_config::World;

use super::units::Units;
use crate::project::Project;
use crate::ui;

/// The closed world needs all the code. Without it the open world is the safe choice.
pub fn usable_world(project: &Project, units: &Units) -> Result<World> {
    let settings = project.settings();
    if settings.world != World::Closed {
        return Ok(settings.world);
    }
    let unread = units.unread.first().map(|(file, _)| format!("{file} could not be read"));
    let foreign =
        (units.foreign > 0).then(|| "the build has code in other languages, or objects without source".into());
    let assembly = units.list.iter().find(|unit| unit.includes_assembly);
    let assembly = assembly.map(|unit| format!("{} includes assembly", project.relative(&unit.compilation.file)));
    if let Some(reason) = unread.or(foreign).or(assembly).or(units.unseen.clone()) {
        ui::warning(format!("using the open world instead of the closed one, because {reason}"));
        return Ok(World::Open);
    }
    let is_defined = |name: &String| {
        let hash = lclean_clang::compilation::name_hash(name.as_bytes());
        let mut functions = units.list.iter().flat_map(|unit| &unit.summary.functions);
        units.links.defines(name) || functions.any(|function| function.name == hash)
    };
    match settings.entry_points.iter().find(|name| !is_defined(name)) {
        Some(name) => bail!("the entry point `{name}` is not defined; name the right ones with `--entry-point`"),
        None => Ok(World::Closed),
    }
}
