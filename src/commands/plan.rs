use std::io::{Write, stdout};

use anyhow::Result;
use console::{style, truncate_str};
use cutsweep_model::text::{counted, duration, shell_quoted, strip_control_characters};
use cutsweep_run::{Labels, Preview, Request, a_few};
use cutsweep_sweeps::{Member, Outline, Plan, Role};

use crate::exit::Exit;
use crate::progress::Progress;
use crate::{cli, terminal};

const MAX_FILES_SHOWN: usize = 10;

pub async fn plan(arguments: cli::Plan) -> Result<Exit> {
    let request = Request::from(arguments.sweeps);
    let plan = request.plan(&[])?;
    warn_of_likely_mistakes(&plan);
    let preview = Preview::new(&request, plan, &Progress::new()).await?;
    let Preview { trials, reused, shared, .. } = preview;
    let new = trials - reused;
    let mut output = stdout().lock();
    if arguments.json {
        let hours =
            preview.cost.total().map(|hours| format!(r#", "core_hours": {:?}"#, hours.0)).unwrap_or_default();
        writeln!(output, r#"{{"trials": {trials}, "new": {new}, "reused": {reused}{hours}}}"#)?;
        return Ok(Exit::Success);
    }
    let labels = Labels::new(&preview.plan);
    for members in preview.members.chunk_by(|a, b| a.sweep == b.sweep) {
        write_outline(&mut output, &preview, members)?;
        write_examples(&mut output, &preview.plan, &labels, members)?;
    }
    let shared =
        if shared > 0 { format!(" ({shared} more are shared between sweeps)") } else { String::new() };
    let origin =
        if request.reuse.is_empty() { format!(" from {}", request.folder.display()) } else { String::new() };
    let is_guess = new > 0 && preview.plan.sweeps().iter().any(|sweep| sweep.has_open_size());
    let roughly = if is_guess { "Roughly " } else { "" };
    writeln!(output, "{roughly}{}{shared}: {new} new, {reused} reused{origin}", counted(trials, "trial"))?;
    if let Some(hours) = preview.cost.total().filter(|_| new > 0) {
        writeln!(output, "The new trials take about {hours}.")?;
    }
    Ok(Exit::Success)
}

pub fn warn_of_likely_mistakes(plan: &Plan) {
    for (index, sweep) in plan.indexed_sweeps() {
        for remark in plan.remarks(index) {
            terminal::warn(&sweep.name, &remark.to_string());
        }
    }
    if let Some(warning) = plan.unmatched_warning() {
        terminal::warn("only", &warning);
    }
}

/// `members` are those of one sweep.
fn write_outline(output: &mut impl Write, preview: &Preview, members: &[Member]) -> Result<()> {
    let index = members[0].sweep;
    let plan = &preview.plan;
    let sweep = plan.sweep(index);
    let to_choose = preview.to_choose[index];
    let mut size = counted(members.len() + to_choose, "trial");
    if let Some(budget) = sweep.budget().filter(|_| to_choose > 0) {
        size = format!("trials for up to {} in all", duration(budget.as_secs_f64()));
    } else if to_choose > 0 && sweep.has_open_size() {
        size = format!("roughly {size}, as the results will decide");
    } else if to_choose > 0 {
        size += &format!(" ({to_choose} are yet to be chosen by `tpe`)");
    } else if sweep.is_adaptive() && !sweep.is_search() {
        size += " so far";
    }
    let Outline { seeds, axes } = plan.outline(index);
    let name = style(strip_control_characters(&sweep.name)).bold();
    writeln!(output, "{name} ({}): {size}, {}", sweep.pipeline().name(), strip_control_characters(&seeds))?;
    if plan.repeats_a_file(index) {
        writeln!(
            output,
            "  the seeds do not change a file's data, so a method that draws nothing at random repeats itself"
        )?;
    }
    if !sweep.after().is_empty() {
        writeln!(output, "  after {}", strip_control_characters(&sweep.after().join(", ")))?;
    }
    for line in plan.tuning_in_words(index) {
        writeln!(output, "  {}", truncate_str(&strip_control_characters(&line), 200, "…"))?;
    }
    if let Some(hours) = preview.cost.of_sweep(index) {
        writeln!(output, "  its new trials take about {hours}, going by its `time_per_trial`")?;
    }
    let width = axes.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    for (name, values) in axes {
        let values = strip_control_characters(&values.join(", "));
        let remark =
            if plan.unused(index).iter().any(|unused| unused == name) { " (no trial uses it)" } else { "" };
        writeln!(output, "  {name:width$}  {}{remark}", truncate_str(&values, 200, "…"))?;
    }
    for (label, role) in [("code", Role::Code), ("mentions", Role::Mentioned)] {
        let files = plan.files(index).into_iter().flat_map(|files| files.all()).filter(|file| file.1 == role);
        let mut names: Vec<String> = files.map(|(file, _)| file.name()).collect();
        // Scripts before the many instances in a folder.
        names.sort_by_key(|name| name.matches('/').count());
        if !names.is_empty() {
            writeln!(output, "  {label}: {}", a_few(&names))?;
        }
    }
    let files = plan.file_contents(index);
    for (name, contents) in files.iter().take(MAX_FILES_SHOWN) {
        writeln!(
            output,
            "  {}",
            truncate_str(&strip_control_characters(&format!("{name}: {contents}")), 300, "…")
        )?;
    }
    if files.len() > MAX_FILES_SHOWN {
        writeln!(output, "  and {}", counted(files.len() - MAX_FILES_SHOWN, "more file"))?;
    }
    Ok(())
}

/// The first, the middle and the last of a sweep's trials.
fn write_examples(output: &mut impl Write, plan: &Plan, labels: &Labels, members: &[Member]) -> Result<()> {
    let mut examples = vec![0, members.len() / 2, members.len() - 1];
    examples.dedup();
    writeln!(output, "  for example:")?;
    for member in examples.into_iter().map(|index| members[index]) {
        writeln!(output, "    {}  {}", plan.trial(member.trial).id.short(), labels.of(plan, member))?;
        if let Some(launch) = plan.launch(member) {
            let words: Vec<String> =
                launch.arguments.iter().map(|word| shell_quoted(word.fill("TRIAL_DIR", "SLOT"))).collect();
            let line = strip_control_characters(&words.join(" ")).replace('\n', " ");
            writeln!(output, "      {}", style(truncate_str(&line, 200, "…")).dim())?;
        }
    }
    Ok(writeln!(output)?)
}
