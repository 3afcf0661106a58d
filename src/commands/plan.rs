use std::collections::HashMap;
use std::io::{Write, stdout};

use anyhow::Result;
use console::style;
use coordinator::Store;

use crate::cli;
use crate::exit::Exit;
use crate::folder::Record;
use crate::job::wanted;
use crate::labels::Labels;
use crate::terminal::{counted, harmless};

pub async fn plan(arguments: cli::Plan) -> Result<Exit> {
    let (plan, folder) = (arguments.sweeps.plan(&[])?, arguments.sweeps.folder());
    let has_run = folder.join(Store::FILE).exists();
    let endings = if has_run { Record::open(&folder).await?.endings().await? } else { HashMap::new() };
    let is_reused = |trial: &&sweeps::Planned| {
        endings.get(&trial.id.0).is_some_and(|ending| ending.stands(&wanted(trial), arguments.sweeps.retry()))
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
                proto::short_id(&plan.trials()[member.trial as usize].id.0),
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
