//! The batch script of a worker job.

use cutsweep_model::text::shell_quoted;
use cutsweep_proto::Access;

use super::SlurmJobs;
use crate::Walltime;

/// Where jobs write their output, within the run's folder.
pub(super) const OUTPUT_FOLDER: &str = "slurm";

/// sbatch splits its own lines, with quotes and backslashes but no other shell syntax.
fn directive_quoted(word: &str) -> String {
    let escaped = word.replace('\\', r"\\").replace('"', "\\\"").replace(char::is_control, "?");
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "/._-=:,+@%".contains(letter);
    if !word.is_empty() && word.chars().all(is_plain) { escaped } else { format!("\"{escaped}\"") }
}

impl SlurmJobs {
    /// The user's further arguments of sbatch.
    fn arguments(&self) -> &[String] {
        self.settings.args.as_deref().unwrap_or_default()
    }

    /// The last value that the further arguments give an option, in any of sbatch's spellings.
    pub(super) fn argument(&self, long_names: &[&str], short_name: &str) -> Option<String> {
        let mut value = None;
        for (index, argument) in self.arguments().iter().enumerate() {
            let (name, attached) = argument.split_once('=').unwrap_or((argument, ""));
            if long_names.contains(&argument.as_str()) || argument == short_name {
                value = self.arguments().get(index + 1).map(String::as_str);
            } else if long_names.contains(&name) {
                value = Some(attached);
            } else if let Some(attached) = argument.strip_prefix(short_name) {
                value = Some(attached.trim());
            }
        }
        value.map(String::from)
    }

    /// Every coordinator of this folder gives its jobs this name, and no other run does.
    pub(super) fn job_name(&self) -> String {
        format!("cutsweep-{}", &blake3::hash(self.folder.as_os_str().as_encoded_bytes()).to_hex()[..12])
    }

    /// Later arguments win, so the user's come after the defaults and before what cutsweep relies on.
    pub(super) fn sbatch_arguments(&self, broken_nodes: &[String]) -> Vec<String> {
        let minutes = |walltime| match walltime {
            Walltime::Limited(time) => (time.as_secs() / 60).to_string(),
            Walltime::Unlimited => "UNLIMITED".to_owned(),
        };
        let users_exclusions =
            self.arguments().iter().filter_map(|argument| argument.strip_prefix("--exclude="));
        let excluded: Vec<&str> = users_exclusions.chain(broken_nodes.iter().map(String::as_str)).collect();
        let asks_for_gpus =
            |argument: &String| ["--gres", "--gpus", "-G"].iter().any(|flag| argument.starts_with(flag));
        let gpus = Some(self.resources.gpus.devices())
            .filter(|&gpus| gpus > 0 && !self.arguments().iter().any(asks_for_gpus));
        // sbatch refuses two ways to ask for memory at once.
        let asks_for_memory = self.arguments().iter().any(|argument| argument.starts_with("--mem"))
            || std::env::vars_os().any(|(name, _)| name.to_string_lossy().starts_with("SBATCH_MEM_PER"));
        let memory =
            self.resources.memory.or(self.guessed_memory.first().copied().filter(|_| !asks_for_memory));
        let optional = [
            self.settings.partition.as_ref().map(|partition| format!("--partition={partition}")),
            self.settings.account.as_ref().map(|account| format!("--account={account}")),
            self.settings.jobs.walltime.map(|walltime| format!("--time={}", minutes(walltime))),
            memory.map(|bytes| format!("--mem={}M", bytes.div_ceil(1 << 20))),
            gpus.map(|gpus| format!("--gres=gpu:{gpus}")),
        ];
        let mut arguments = vec![
            "--nodes=1".to_owned(),
            "--ntasks=1".to_owned(),
            format!("--cpus-per-task={}", self.resources.cpus),
        ];
        arguments.extend(optional.into_iter().flatten().chain(self.arguments().iter().cloned()));
        arguments.extend((!broken_nodes.is_empty()).then(|| format!("--exclude={}", excluded.join(","))));
        arguments.extend([
            format!("--job-name={}", self.job_name()),
            // cutsweep replaces lost jobs itself.
            "--no-requeue".to_owned(),
            format!("--chdir={}", self.folder.display()),
            // Slurm reads `%` in the whole path, even in the working folder of a relative one.
            format!(
                "--output={}/{OUTPUT_FOLDER}/%j.out",
                self.folder.display().to_string().replace('%', "%%")
            ),
        ]);
        arguments
    }

    /// The batch script. It holds no secret: the worker reads those from the run's folder.
    pub fn script(&self) -> String {
        let directives: String = self
            .sbatch_arguments(&[])
            .iter()
            .map(|argument| format!("#SBATCH {}\n", directive_quoted(argument)))
            .collect();
        let setup = self.settings.jobs.setup_script();
        // With `exec`, Slurm's SIGTERM reaches the worker itself.
        let worker = format!(
            "exec {} worker --join {}",
            shell_quoted(&self.program),
            shell_quoted(self.folder.join(Access::FILE))
        );
        format!("#!/bin/bash\n{directives}\nset -e\n{setup}{worker}\n")
    }
}
