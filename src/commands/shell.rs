//! What shells and `man` get from the command line's definition.

use std::path::Path;

use anyhow::{Context, Result};
use clap::CommandFactory;
use clap_complete::Shell;

use crate::cli::Cli;
use crate::exit::Exit;

pub fn completions(shell: Shell) -> Vec<u8> {
    // The generator would list the hidden commands too, and would panic on a closed pipe.
    let all = Cli::command();
    let public = all.get_subcommands().filter(|command| !command.is_hide_set()).cloned();
    let mut command = clap::Command::new("cutsweep").version(env!("CARGO_PKG_VERSION")).subcommands(public);
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "cutsweep", &mut script);
    script
}

/// Writes `cutsweep.1`, and a page for each command.
pub fn man_pages(folder: &Path) -> Result<Exit> {
    let write =
        || std::fs::create_dir_all(folder).and_then(|()| clap_mangen::generate_to(Cli::command(), folder));
    write().with_context(|| format!("cannot write into {}", folder.display()))?;
    Ok(Exit::Success)
}
