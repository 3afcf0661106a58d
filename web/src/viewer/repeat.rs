//! The command lines that repeat a trial.

use std::path::Path;
use std::time::Duration;

use cutsweep_model::Limits;
use cutsweep_model::text::shell_quoted as quoted;
use cutsweep_pipelines::{Builtin, Launch};
use cutsweep_proto::TrialHistory;
use cutsweep_results::Trial;
use cutsweep_sweeps::{Sweep, quoted_assignment};
use serde_json::json;

use crate::answers::Repeat;

/// The limits that a trial ran under. Without a store, only its limit on time is known.
pub fn limits_of(trial: &Trial, history: Option<&TrialHistory>) -> Limits {
    let stored = history.and_then(|history| history.result.as_ref()?.limits);
    stored.map_or(Limits { time: trial.time_limit, ..Limits::default() }, Limits::from)
}

/// Such as `time 10m, memory 2.0 GiB`.
pub fn in_words(limits: Limits) -> String {
    let time = |key: &str, limit: Option<Duration>| {
        limit.map(|limit| format!("{key} {}", humantime::format_duration(limit)))
    };
    let memory = limits.resources.memory.map(|bytes| format!("memory {}", bytesize::ByteSize(bytes)));
    Vec::from_iter(
        [time("time", limits.time), time("cpu_time", limits.cpu_time), memory].into_iter().flatten(),
    )
    .join(", ")
}

/// `file` is the sweep's, and `run` its run's folder.
pub fn repeat(trial: &Trial, limits: Limits, file: Option<&Path>, run: &Path) -> Repeat {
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
        builtin.asks_for_model(&trial.parameters).is_none().then(|| sweep_of_one(trial, limits, home, &name))
    } else {
        // A sweep with no `name` has that of its file.
        let path = file.map_or_else(|| format!("{}.yaml", trial.info.name).into(), Path::to_owned);
        let sweep = Sweep::stored(&path, trial.info);
        let launch = sweep.and_then(|sweep| sweep.launch_of(&trial.parameters, trial.seed));
        launch.map(|launch| program_line(&launch, limits, home, &name))
    };
    Repeat { alone, in_place }
}

fn sweep_of_one(trial: &Trial, limits: Limits, home: Option<&Path>, name: &str) -> String {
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
    for (key, limit) in [("time", limits.time), ("cpu_time", limits.cpu_time)] {
        if let Some(limit) = limit {
            sweep["limits"][key] = format!("{}ms", limit.as_millis()).into();
        }
    }
    if let Some(bytes) = limits.resources.memory {
        sweep["limits"]["memory"] = bytes.into();
    }
    let file = quoted(format!("{name}.yaml"));
    format!("printf '%s\\n' {} > {file} && cutsweep run {file}", quoted(sweep.to_string()))
}

fn program_line(launch: &Launch, limits: Limits, home: Option<&Path>, trial_folder: &str) -> String {
    let mut steps = Vec::from_iter(home.map(|home| format!("cd {}", quoted(home))));
    steps.extend(launch.needs_folder.then(|| format!("mkdir -p {}", quoted(trial_folder))));
    let filled = |word: &cutsweep_model::Word| word.fill(trial_folder, "0");
    let variables = launch
        .environment
        .iter()
        .map(|(name, value)| quoted_assignment(&format!("{name}={}", filled(value))));
    let words = variables.chain(launch.arguments.iter().map(filled).map(quoted));
    let timeout =
        limits.time.map(|limit| format!("timeout --foreground {} ", limit.as_secs_f64())).unwrap_or_default();
    steps.push(format!("{timeout}env {}", Vec::from_iter(words).join(" ")));
    steps.join(" && ")
}
