//! Stand-ins for the programs that cutsweep calls.

use std::os::unix::fs::PermissionsExt;

use super::{Process, Sandbox};

pub fn write_program(sandbox: &Sandbox, name: &str, script: &str) {
    sandbox.write(&format!("bin/{name}"), format!("#!/bin/sh\n{script}\n"));
    std::fs::set_permissions(sandbox.path("bin").join(name), PermissionsExt::from_mode(0o755)).unwrap();
}

/// With the sandbox's own programs first on the PATH.
pub fn start_with_programs(sandbox: &Sandbox, arguments: &str, variables: &[(&str, &str)]) -> Process {
    let path = format!("{}:{}", sandbox.path("bin").display(), std::env::var("PATH").unwrap());
    sandbox.spawn(sandbox.command(arguments).env("PATH", path).envs(variables.iter().copied()))
}
