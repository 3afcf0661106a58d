use std::io::{Write, stdout};

use anyhow::Result;
use cutsweep_coordinator::{Scope, Store};

use crate::cli::Merge;
use crate::exit::{Exit, bad_input};
use crate::folder::current_results;
use crate::terminal::{self, counted, harmless, say};

pub fn merge(arguments: Merge) -> Result<Exit> {
    let out = arguments.out;
    if out.join(Store::FILE).exists() {
        return Err(bad_input(format!(
            "{} is a run's folder, whose results follow from its run.db; merge into another",
            out.display()
        )));
    }
    let mut sources = Vec::new();
    for path in arguments.sources {
        sources.push((path.clone(), current_results(&path, Scope::Current)?));
    }
    let (merged, conflicts) = cutsweep_results::merge(&sources, cutsweep_pipelines::add_missing_roles)?;
    let report = crate::output::write_files(&merged, &out)?.report;
    // A closed pipe must not hide the conflicts.
    let _ = crate::summary::write_all(report.summaries.iter())
        .and_then(|()| writeln!(stdout(), "\n{}", terminal::whereabouts(&out)));
    for conflict in conflicts.iter().take(20) {
        say(&harmless(&format!(
            "{} They are in {} and {}.",
            conflict.description,
            conflict.sources[0].display(),
            conflict.sources[1].display()
        )));
    }
    if conflicts.is_empty() {
        return Ok(Exit::Success);
    }
    terminal::error(&format!(
        "the results disagree in {}; the report says so too",
        counted(conflicts.len(), "value")
    ));
    Ok(Exit::Failure)
}
