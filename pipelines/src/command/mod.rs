//! `pipeline: command`: the user's own program.

mod arguments;
mod template;

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

pub use arguments::{Argument, Bindings};
use cutsweep_model::Word;
pub use template::Template;

/// A program to run for each trial, with no shell.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Command {
    /// The program, then its arguments.
    pub arguments: Vec<Argument>,
    /// The parameters that `{args}` and `{assignments}` give, in the file's order.
    pub passed: Vec<String>,
    /// Variables to set, sorted by name.
    pub environment: Vec<(String, Template)>,
    /// Files, folders and patterns whose contents enter the trial id.
    pub inputs: Vec<Template>,
    /// The metrics that are found in its output.
    pub patterns: Vec<Pattern>,
    /// Where the program writes its metrics.
    pub metrics_file: Option<Template>,
    /// Sorted. Empty means that only 0 is.
    pub ok_exit_codes: Vec<i32>,
    /// They say nothing of the result, and so are not in the id.
    pub retry_exit_codes: Vec<i32>,
    /// The metric that counts the steps of the curve.
    pub step: Option<String>,
    /// The commands of `record`, each with the name of its column.
    pub records: Vec<(String, Vec<String>)>,
    pub workdir: Workdir,
    pub keep_files: KeepFiles,
}

/// Where a command runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Workdir {
    /// In a folder of its own, which looks like the sweep's.
    #[default]
    Own,
    /// In the sweep's folder itself.
    Shared,
}

/// Which trials keep what they have written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum KeepFiles {
    #[default]
    All,
    /// So many of those with the best values of the goal.
    Best(usize),
    None,
}

/// A metric that a regular expression finds.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pattern {
    pub metric: String,
    pub regex: String,
    /// Whether a match stays text even if it reads as a number.
    pub is_text: bool,
}

/// A command with the values of one trial filled in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Launch {
    /// The program, then its arguments.
    pub arguments: Vec<Word>,
    pub environment: Vec<(String, Word)>,
    /// Where the program writes its metrics.
    pub metrics_file: Option<Word>,
    /// Whether the trial's own folder has to exist.
    pub needs_folder: bool,
}

impl Command {
    /// The pipeline's name in sweep files.
    pub const NAME: &str = "command";
    /// Enters every trial id.
    pub const REVISION: u32 = 1;
    pub const SEED: &str = arguments::SEED;
    pub const TRIAL_DIR: &str = arguments::TRIAL_DIR;
    pub const SLOT: &str = arguments::SLOT;
    /// The placeholder for [`Argument::Options`].
    pub const OPTIONS: &str = "args";
    /// The placeholder for [`Argument::JoinedOptions`].
    pub const JOINED_OPTIONS: &str = "args=";
    /// The placeholder for [`Argument::Assignments`].
    pub const ASSIGNMENTS: &str = "assignments";
    /// The placeholders that each pass all the parameters.
    pub const PASSING_ALL: [&str; 3] = [Self::OPTIONS, Self::JOINED_OPTIONS, Self::ASSIGNMENTS];

    /// The program of one trial, then its arguments.
    pub fn words(&self, trial: Bindings) -> impl Iterator<Item = Word> {
        self.arguments.iter().flat_map(move |argument| trial.expand(argument, &self.passed))
    }

    /// The number of [`words`](Self::words), in which `--name=value` from `{args}` counts as two.
    /// So it does not depend on how a number is spelled.
    pub fn length(&self, trial: Bindings) -> usize {
        let values = trial.values_of(&self.passed).filter_map(|(_, value)| value);
        let joined = values.filter(|value| arguments::looks_like_option(value)).count();
        let options = self.arguments.iter().filter(|argument| **argument == Argument::Options).count();
        self.words(trial).count() + options * joined
    }

    pub fn argument_templates(&self) -> impl Iterator<Item = &Template> {
        self.arguments.iter().flat_map(|argument| match argument {
            Argument::Words(templates) => &templates[..],
            Argument::Options | Argument::JoinedOptions | Argument::Assignments => &[],
        })
    }

    /// Whether the placeholder stands anywhere that the program sees, or in `metrics_file`.
    pub fn has_placeholder(&self, name: &str) -> bool {
        let variables = self.environment.iter().map(|(_, value)| value);
        let templates = self.argument_templates().chain(variables).chain(&self.metrics_file);
        templates.flat_map(Template::placeholders).any(|other| other == name)
    }

    /// What one trial runs.
    pub fn launch(&self, trial: Bindings) -> Launch {
        // Trials with one id must look the same to the program, in whatever order the sweep names the parameters.
        let mut environment = vec![
            ("CUTSWEEP_PARAMETERS".to_owned(), trial.parameters.sorted().to_json().into()),
            ("CUTSWEEP_SEED".to_owned(), trial.seed.to_string().into()),
        ];
        for (name, value) in &self.environment {
            environment.extend(trial.word(value).map(|value| (name.clone(), value)));
        }
        Launch {
            arguments: self.words(trial).collect(),
            environment,
            metrics_file: self.metrics_file.as_ref().and_then(|file| trial.word(file)),
            needs_folder: self.has_placeholder(Self::TRIAL_DIR),
        }
    }

    /// Why `program` cannot be started from `folder` on this machine, if it cannot.
    pub fn check_program(program: &str, folder: &Path) -> Result<(), ProgramError> {
        let is_executable = |path: &Path| {
            path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
        };
        let local = folder.join(program);
        if program.contains('/') {
            return match (is_executable(&local), local.exists()) {
                (true, _) => Ok(()),
                (false, true) => Err(ProgramError::NotExecutable(program.to_owned())),
                (false, false) => Err(ProgramError::Missing(local)),
            };
        }
        if std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
            .any(|entry| is_executable(&folder.join(entry).join(program)))
        {
            return Ok(());
        }
        let program = program.to_owned();
        Err(if local.is_file() {
            ProgramError::OnlyBesideSweep(program)
        } else {
            ProgramError::NotOnPath(program)
        })
    }
}

/// Why a program cannot be started.
#[derive(Debug, thiserror::Error)]
pub enum ProgramError {
    #[error("`{0}` is not executable; run `chmod +x` on it, or name its interpreter first")]
    NotExecutable(String),
    #[error("the program {} does not exist", .0.display())]
    Missing(std::path::PathBuf),
    #[error("the program `{0}` is not on the PATH")]
    NotOnPath(String),
    #[error("the program `{0}` is not on the PATH; write `./{0}` for the file beside the sweep")]
    OnlyBesideSweep(String),
}
