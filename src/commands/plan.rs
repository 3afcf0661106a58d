use std::collections::HashMap;
use std::io::{Write, stdout};

use anyhow::Result;
use console::style;
use cutsweep_coordinator::Store;

use crate::exit::Exit;
use crate::folder::Record;
use crate::labels::Labels;
use crate::terminal::{self, counted, harmless};
use crate::{audit, cli};

pub async fn plan(arguments: cli::Plan) -> Result<Exit> {
    let (mut plan, folder) = (arguments.sweeps.plan(&[])?, arguments.sweeps.folder());
    for sweep in plan.sweeps() {
        for remark in &sweep.remarks {
            match remark.is_warning {
                true => terminal::warn(&sweep.name, &remark.to_string()),
                false => terminal::say(&harmless(&format!("note: {}: {remark}", sweep.name))),
            }
        }
    }
    let mut endings = HashMap::new();
    if folder.join(Store::FILE).exists() {
        let mut record = Record::open(&folder).await?;
        endings = record.endings().await?;
        let cpus = endings.iter().map(|(&id, ending)| (id, ending.limits.resources.cpus));
        plan.keep_stored_ids(&cpus.filter(|&(_, cpus)| cpus > 1).collect());
        if let Record::Stored(store) = &record {
            for (sweep, warning) in audit::of_plan(&plan, store, arguments.sweeps.retry())? {
                terminal::warn(&sweep, &warning);
            }
        }
    }
    let is_reused = |trial: &&cutsweep_sweeps::Planned| {
        endings.get(&trial.id).is_some_and(|ending| ending.stands(trial.limits, arguments.sweeps.retry()))
    };
    let (trials, reused) = (plan.trials().len(), plan.trials().iter().filter(is_reused).count());
    let mut output = stdout().lock();
    if arguments.json {
        writeln!(output, r#"{{"trials": {trials}, "new": {}, "reused": {reused}}}"#, trials - reused)?;
        return Ok(Exit::Success);
    }
    let labels = Labels::new(&plan);
    for (sweep, members) in plan.sweeps().iter().zip(plan.members().chunk_by(|a, b| a.sweep == b.sweep)) {
        let (name, size) = (style(harmless(&sweep.name)).bold(), counted(members.len(), "trial"));
        writeln!(output, "{name} ({}): {size}, {}", sweep.pipeline().name(), counted(sweep.seeds(), "seed"))?;
        let axes = sweep.axes();
        let width = axes.iter().map(|axis| axis.0.chars().count()).max().unwrap_or(0);
        let unused = plan.unused(members[0].sweep as usize);
        for (name, values) in axes {
            let values = harmless(&values.join(", "));
            let remark = if unused.iter().any(|unused| unused == name) { " (no trial uses it)" } else { "" };
            writeln!(output, "  {name:width$}  {}{remark}", console::truncate_str(&values, 200, "…"))?;
        }
        let mut examples = vec![0, members.len() / 2, members.len() - 1];
        examples.dedup();
        writeln!(output, "  for example:")?;
        for member in examples.into_iter().map(|index| members[index]) {
            writeln!(
                output,
                "    {}  {}",
                plan.trials()[member.trial as usize].id.short(),
                labels.of(&plan, member)
            )?;
        }
        writeln!(output)?;
    }
    let shared = plan.members().len() - trials;
    let shared =
        if shared > 0 { format!(" ({shared} more are shared between sweeps)") } else { String::new() };
    writeln!(
        output,
        "{}{shared}: {} new, {reused} reused from {}",
        counted(trials, "trial"),
        trials - reused,
        folder.display()
    )?;
    Ok(Exit::Success)
}
