//! `pipeline: command`: the user's own program.

mod template;

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use cutsweep_model::Values;

pub use template::Template;

/// A program to run for each trial, with no shell.
#[derive(Clone, Debug, PartialEq)]
pub struct Command {
    /// The program, then its arguments.
    pub arguments: Vec<Template>,
    /// Variables to set, sorted by name.
    pub environment: Vec<(String, Template)>,
    /// Files whose contents enter the trial id.
    pub inputs: Vec<Template>,
}

/// A command with its placeholders filled in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Launch {
    /// The program, then its arguments.
    pub arguments: Vec<String>,
    /// Variables to set.
    pub environment: Vec<(String, String)>,
    /// Whether the trial's own folder has to exist.
    pub needs_folder: bool,
}

impl Command {
    /// The pipeline's name in sweep files.
    pub const NAME: &str = "command";
    /// Enters every trial id.
    pub const REVISION: u32 = 1;
    /// The placeholder for the seed.
    pub const SEED: &str = "seed";
    /// The placeholder for the trial's own folder.
    pub const TRIAL_DIR: &str = "trial_dir";

    /// One template for one trial.
    pub fn render(template: &Template, parameters: &Values, seed: u64, trial_dir: &str) -> String {
        template.render(|name| match name {
            Self::SEED => seed.to_string(),
            Self::TRIAL_DIR => trial_dir.to_owned(),
            _ => parameters.get(name).map(ToString::to_string).unwrap_or_default(),
        })
    }

    /// What one trial runs.
    pub fn launch(&self, parameters: &Values, seed: u64, trial_dir: &str) -> Launch {
        let render = |template| Self::render(template, parameters, seed, trial_dir);
        // Trials with one id must look the same to the program, however the sweep spelled them.
        let mut canonical = Values::default();
        let mut sorted: Vec<_> = parameters.iter().collect();
        sorted.sort_unstable_by_key(|pair| pair.0);
        for (name, value) in sorted {
            canonical.push(name, value.canonical());
        }
        let mut environment = vec![
            ("CUTSWEEP_PARAMETERS".to_owned(), canonical.to_json()),
            ("CUTSWEEP_SEED".to_owned(), seed.to_string()),
        ];
        environment.extend(self.environment.iter().map(|(name, value)| (name.clone(), render(value))));
        let mut templates = self.arguments.iter().chain(self.environment.iter().map(|pair| &pair.1));
        Launch {
            arguments: self.arguments.iter().map(render).collect(),
            environment,
            needs_folder: templates
                .any(|template| template.placeholders().any(|name| name == Self::TRIAL_DIR)),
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
    /// Its file lacks the right.
    #[error("`{0}` is not executable; run `chmod +x` on it, or name its interpreter first")]
    NotExecutable(String),
    /// Its path leads nowhere.
    #[error("the program {} does not exist", .0.display())]
    Missing(std::path::PathBuf),
    /// No folder on the PATH has it.
    #[error("the program `{0}` is not on the PATH")]
    NotOnPath(String),
    /// The same, but the sweep's folder has a file of that name.
    #[error("the program `{0}` is not on the PATH; write `./{0}` for the file beside the sweep")]
    OnlyBesideSweep(String),
}
