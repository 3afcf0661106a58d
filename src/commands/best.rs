use std::io::{Write, stdout};
use std::num::NonZeroUsize;

use anyhow::{Result, bail};
use cutsweep_model::text::strip_control_characters;
use cutsweep_model::{Better, Goal, Goals, Observation, columns, par2};
use cutsweep_results::{BestTrial, SweepFrames};
use cutsweep_store::trial_folder;
use serde_json::json;

use crate::cli::Best;
use crate::exit::Exit;
use crate::summary;
use cutsweep_run::bad_input;
use cutsweep_run::current_sweeps;

/// The key under which `--json` lists a setting's trials.
const EACH_TRIAL: &str = "each_trial";
const USUAL_TOP: usize = 10;
const MAX_LISTED: usize = 5;

pub fn best(arguments: Best) -> Result<Exit> {
    let sweeps = current_sweeps(&arguments.folder)?;
    let mut output = stdout().lock();
    for (sweep, goals) in chosen(&sweeps, &arguments)? {
        // No part of a Pareto front is better than the rest.
        let top = arguments.top.or(NonZeroUsize::new(USUAL_TOP).filter(|_| goals.list.len() == 1));
        let (name, mut best) = (&sweep.info.name, cutsweep_results::best(sweep, &goals, top)?);
        // A merged folder has no trials' files.
        let folder_of = |id: &str| trial_folder(&arguments.folder, id).canonicalize().ok();
        if arguments.json {
            for (setting, trials) in best.settings.iter_mut().zip(&best.trials) {
                let describe = |trial: &BestTrial| json!({"trial_id": trial.id, "seed": trial.seed, "value": trial.value, "trial_dir": folder_of(&trial.id).map(|folder| folder.display().to_string())});
                let name = if setting.contains_key(EACH_TRIAL) {
                    format!("cutsweep_{EACH_TRIAL}")
                } else {
                    EACH_TRIAL.to_owned()
                };
                setting.insert(name, trials.iter().map(describe).collect());
            }
            writeln!(output, "{:#}", json!(best.settings))?;
        }
        if best.settings.is_empty() {
            if let Some(miss) = &best.miss {
                bail!("{name}: {miss}");
            }
            let metrics = Vec::from_iter(goals.metrics()).join("` and `");
            bail!("no trial of {name} has finished with a finite number for `{metrics}`");
        }
        if !arguments.json {
            summary::write_whole(&mut output, name, &best.table)?;
            let trials = &best.trials[0];
            writeln!(output, "\nThe first row's trials:")?;
            for trial in trials.iter().take(MAX_LISTED) {
                let short = &trial.id[..trial.id.floor_char_boundary(12)];
                let files = folder_of(&trial.id)
                    .map(|folder| format!(", files in {}", folder.display()))
                    .unwrap_or_default();
                writeln!(
                    output,
                    "{}",
                    strip_control_characters(&format!("  {short}  {}: {}{files}", trial.label, trial.value))
                )?;
            }
            if trials.len() > MAX_LISTED {
                writeln!(output, "  and {} more; --json lists all", trials.len() - MAX_LISTED)?;
            }
            if !best.assignments.is_empty() {
                writeln!(
                    output,
                    "The first in full: {}",
                    strip_control_characters(&best.assignments.join(" "))
                )?;
            }
        }
    }
    Ok(Exit::Success)
}

/// The sweeps that the arguments mean, each with its goal.
fn chosen<'a>(sweeps: &'a [SweepFrames], arguments: &Best) -> Result<Vec<(&'a SweepFrames, Goals)>> {
    let folder = arguments.folder.display();
    let names = |sweeps: &[&SweepFrames]| {
        Vec::from_iter(sweeps.iter().map(|sweep| sweep.info.name.as_str())).join(", ")
    };
    let mut sweeps: Vec<&SweepFrames> = sweeps.iter().collect();
    if let Some(name) = &arguments.sweep {
        let all = names(&sweeps);
        sweeps.retain(|sweep| sweep.info.name == *name);
        if sweeps.is_empty() {
            return Err(bad_input(format!("{folder} has no sweep `{name}`; it has {all}")));
        }
    }
    let flags = [(&arguments.minimize, Better::Lower), (&arguments.maximize, Better::Higher)];
    let asked = flags
        .into_iter()
        .find_map(|(metric, better)| Some(Goal { metric: columns::of_metric(metric.as_ref()?), better }));
    if let Some(Goal { metric, .. }) = &asked {
        let mut all: Vec<&str> = sweeps.iter().flat_map(|sweep| metrics(sweep)).collect();
        sweeps.retain(|sweep| metrics(sweep).any(|name| name == metric));
        if sweeps.is_empty() {
            all.sort_unstable();
            all.dedup();
            return Err(bad_input(format!("{folder} has no metric `{metric}`; it has {}", all.join(", "))));
        }
    } else {
        sweeps.retain(|sweep| sweep.info.goal.is_some());
    }
    match sweeps.len() {
        0 => Err(bad_input(format!(
            "no goal says what is best in {folder}. Give one, as in `--minimize loss`, \
             or add `goal: {{minimize: loss}}` to the sweep and run it again"
        ))),
        2.. if arguments.json => Err(bad_input(format!(
            "{folder} has several sweeps; choose with `--sweep` among {}",
            names(&sweeps)
        ))),
        _ => Ok(sweeps
            .into_iter()
            .filter_map(|sweep| Some((sweep, asked.clone().map(Goals::from).or(sweep.info.goals())?)))
            .collect()),
    }
}

fn metrics(sweep: &SweepFrames) -> impl Iterator<Item = &str> {
    sweep
        .info
        .metrics
        .iter()
        .map(|metric| metric.name.as_str())
        .chain(Observation::MEASURED)
        .chain([par2::NAME])
}
