//! The command lines that repeat a trial.

use std::path::Path;

use cutsweep_model::text::shell_quoted as quoted;
use cutsweep_pipelines::{Builtin, Launch};
use cutsweep_results::Trial;
use cutsweep_sweeps::{HIDDEN, Sweep};
use serde_json::json;

use crate::answers::Repeat;

/// `file` is the sweep's, and `run` its run's folder.
pub fn repeat(trial: &Trial, file: Option<&Path>, run: &Path) -> Repeat {
    let short_id: String = trial.id.chars().take(12).collect();
    let in_place = file.map(|file| {
        let settings =
            trial.info.settings.iter().map(|setting| format!(" --set {}", quoted_assignment(setting)));
        let settings: String = settings.collect();
        format!("cutsweep run {} --out {}{settings} --rerun {}", quoted(file), quoted(run), quoted(&short_id))
    });
    let (name, home) = (format!("trial-{short_id}"), file.and_then(Path::parent));
    let alone = if let Some(builtin) = Builtin::named(&trial.info.pipeline) {
        // A trial with the user's own model needs the sweep's command and code.
        builtin.asks_for_model(&trial.parameters).is_none().then(|| sweep_of_one(trial, home, &name))
    } else {
        // A sweep with no `name` has that of its file.
        let path = file.map_or_else(|| format!("{}.yaml", trial.info.name).into(), Path::to_owned);
        let sweep = Sweep::stored(&path, trial.info);
        let launch = sweep.and_then(|sweep| sweep.launch_of(&trial.parameters, trial.seed));
        launch.map(|launch| program_line(&launch, home, &name))
    };
    Repeat { alone, in_place }
}

fn sweep_of_one(trial: &Trial, home: Option<&Path>, name: &str) -> String {
    let mut parameters = json!(trial.parameters);
    for key in Builtin::named(&trial.info.pipeline).into_iter().flat_map(Builtin::file_parameters) {
        let Some((home, name)) = home.zip(parameters[key].as_str()) else { continue };
        // What follows a `#` picks a problem within the file.
        if home.join(name).is_file()
            || name.rsplit_once('#').is_some_and(|(file, _)| home.join(file).is_file())
        {
            parameters[key] = home.join(name).display().to_string().into();
        }
    }
    let mut sweep = json!({"pipeline": trial.info.pipeline, "seeds": [trial.seed], "parameters": parameters});
    if let Some(millis) = trial.info.time_limit_millis {
        sweep["limits"] = json!({"time": format!("{millis}ms")});
    }
    let file = quoted(format!("{name}.yaml"));
    format!("printf '%s\\n' {} > {file} && cutsweep run {file}", quoted(sweep.to_string()))
}

fn program_line(launch: &Launch, home: Option<&Path>, trial_folder: &str) -> String {
    let mut steps = Vec::from_iter(home.map(|home| format!("cd {}", quoted(home))));
    steps.extend(launch.needs_folder.then(|| format!("mkdir -p {}", quoted(trial_folder))));
    let filled = |word: &cutsweep_model::Word| word.fill(trial_folder, "0");
    let variables = launch
        .environment
        .iter()
        .map(|(name, value)| quoted_assignment(&format!("{name}={}", filled(value))));
    let words = variables.chain(launch.arguments.iter().map(filled).map(quoted));
    steps.push(format!("env {}", Vec::from_iter(words).join(" ")));
    steps.join(" && ")
}

/// `KEY=VALUE` for a shell. A hidden value is taken from the shell's own variable, and the line fails if that is not set.
fn quoted_assignment(assignment: &str) -> String {
    let Some((key, HIDDEN)) = assignment.split_once('=') else { return quoted(assignment) };
    let variable = key.strip_prefix("env.").unwrap_or(key);
    let variable = variable.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
    format!("{}=\"${{{variable}:?}}\"", quoted(key))
}
