//! Keeps docs/commands.md equal to what `--help` prints.

use crate::harness::Sandbox;

const START: &str = "# Command reference

<!-- Written from the definitions in src/cli by `UPDATE_DOCS=1 make test ARGS='--test cli docs'`. -->

This is what `cutsweep --help` prints, followed by the help of each command.
";

const ENVIRONMENT: &str = "
## Environment variables

| Variable | Sets |
|---|---|
| `CUTSWEEP_LOG` | How much [the log](failures.md#the-log) says |
| `CUTSWEEP_SSH` | The command that [`--hosts`](clusters.md#hosts-through-ssh) uses in place of `ssh` |
| `CUTSWEEP_DATA` | The folder of [public instances](models.md#public-instances) |
| `CUTSWEEP_MIPLIB_URL`, `CUTSWEEP_ORLIB_URL`, `CUTSWEEP_PAPER_URL` | Where they are downloaded from |
| `CUTSWEEP_ACCOUNTING` | With `proc`, that a worker [uses no cgroups](failures.md#how-memory-and-cpu-time-are-counted) |

A trial's program gets [some variables of its own](programs.md#arguments).
";

fn help(sandbox: &Sandbox, command: &str) -> String {
    let mut asking = sandbox.command(&format!("{command} --help"));
    let help = sandbox.spawn(asking.env("COLUMNS", "100").env("NO_COLOR", "1")).finish().exits(0).stdout;
    help.lines().flat_map(|line| [line.trim_end(), "\n"]).collect()
}

/// Those that the help lists, but for `help` itself.
fn commands(help: &str) -> Vec<&str> {
    let listing =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let names = listing.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    names.filter(|name| !["", "help"].contains(name)).collect()
}

#[test]
fn the_command_reference_is_current() {
    let sandbox = Sandbox::with_sweep("");
    let overview = help(&sandbox, "");
    let mut page = format!("{START}\n```\n{overview}```\n");
    for command in commands(&overview) {
        page += &format!("\n## `cutsweep {command}`\n\n```\n{}```\n", help(&sandbox, command));
    }
    super::assert_current("docs/commands.md", &(page + ENVIRONMENT));
}

#[test]
fn each_command_has_a_man_page_and_no_hidden_one_has() {
    let sandbox = Sandbox::with_sweep("");
    sandbox.run("man-pages man1").exits(0);
    let overview = help(&sandbox, "");
    for command in commands(&overview) {
        assert!(sandbox.read(&format!("man1/cutsweep-{command}.1")).contains(".SH SYNOPSIS"), "{command}");
    }
    assert_eq!(sandbox.path("man1").read_dir().unwrap().count(), 1 + commands(&overview).len());
}
