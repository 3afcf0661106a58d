use std::io::{Write, stdout};

use anyhow::Result;
use cutsweep_model::text::{counted, strip_control_characters};
use cutsweep_results::{RESULTS_FILE, SweepFrames};
use cutsweep_run::{
    Scope, Written, bad_input, check_reports, current_results, keep_logs_and_files, prepare_stored_sweep,
    set_results_aside, write_files,
};
use cutsweep_store::{Logs, Store};
use cutsweep_sweeps::Sweep;

use crate::cli::Merge;
use crate::exit::Exit;
use crate::terminal::{self, say};

pub fn merge(arguments: Merge) -> Result<Exit> {
    let out = arguments.out;
    if out.join(Store::FILE).exists() {
        return Err(bad_input(format!(
            "{} is a run's folder, whose results follow from its run.db; merge into another",
            out.display()
        )));
    }
    cutsweep_results::check_parquet_is_ours(&out)?;
    cutsweep_results::check_report_is_ours(&out)?;
    let with_reports = Sweep::read_all(&arguments.reports, &[])?;
    Logs::open(&out)?;
    let mut sources = Vec::new();
    for path in &arguments.sources {
        sources.push((path.clone(), current_results(path, Scope::Current)?));
    }
    let (mut merged, conflicts) = cutsweep_results::merge(&sources, prepare_stored_sweep)?;
    check_reports(&with_reports, &Vec::from_iter(merged.iter().map(|sweep| &sweep.info)))?;
    replace_reports(&mut merged, &with_reports)?;
    if out.join(RESULTS_FILE).exists() && current_results(&out, Scope::Current)?.has_results_beyond(&merged) {
        let aside = set_results_aside(&out)?;
        say(&format!(
            "note: {0} had results that these sources lack. They are now in {1}; to add to a merge, give {0} as a source too.",
            out.display(),
            aside.display()
        ));
    }
    let Written { report, warnings } = write_files(&merged, &out, cutsweep_web::write_report_page)?;
    for note in keep_logs_and_files(&merged, &arguments.sources, &out)? {
        say(&format!("note: {note}"));
    }
    terminal::warn_all(&warnings);
    // A closed pipe must not hide the conflicts.
    let _ = crate::summary::write_all(report.summaries.iter())
        .and_then(|()| writeln!(stdout(), "\n{}", terminal::whereabouts(&out)));
    for conflict in conflicts.iter().take(20) {
        say(&strip_control_characters(&format!(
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

/// Sweeps are matched by name. Some of a file's sweeps may not have been run, but one has to match.
fn replace_reports(merged: &mut [SweepFrames], with_reports: &[Sweep]) -> Result<()> {
    let mut used_files = Vec::new();
    for sweep in with_reports {
        let edited = sweep.info(&[]);
        let is_same = |frames: &&mut SweepFrames| {
            frames.info.name == edited.name && frames.info.pipeline == edited.pipeline
        };
        if let Some(frames) = merged.iter_mut().find(is_same) {
            frames.info.report = edited.report;
            frames.info.description = edited.description;
            used_files.push(&sweep.path);
        }
    }
    match with_reports.iter().find(|sweep| !used_files.contains(&&sweep.path)) {
        None => Ok(()),
        Some(sweep) => {
            let names: Vec<&str> = merged.iter().map(|frames| frames.info.name.as_str()).collect();
            Err(bad_input(format!(
                "{}: the results have no `{}` sweep named `{}`; their sweeps are: {}",
                sweep.path.display(),
                sweep.pipeline().name(),
                sweep.name,
                names.join(", ")
            )))
        }
    }
}
