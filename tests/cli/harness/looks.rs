//! Looks at the run in the folder `out`.

use serde_json::Value;

use super::{Sandbox, wait_until};

pub fn status(sandbox: &Sandbox) -> Value {
    serde_json::from_str(&sandbox.run("status out --json").exits(0).stdout).unwrap()
}

pub fn best(sandbox: &Sandbox, arguments: &str) -> Value {
    serde_json::from_str(&sandbox.run(&format!("best {arguments} --json")).exits(0).stdout).unwrap()
}

pub fn access(sandbox: &Sandbox) -> Value {
    serde_json::from_str(&sandbox.read("out/access.json")).unwrap()
}

pub fn wait_for_lines(sandbox: &Sandbox, file: &str, count: usize) {
    wait_until(&format!("{file} has {count} lines"), || sandbox.read_so_far(file).lines().count() >= count);
}

pub fn wait_for_reason(sandbox: &Sandbox, reason: &str) {
    wait_until(&format!("the status says `{reason}`"), || {
        let output = sandbox.run("status out");
        output.stdout.starts_with("Running") && output.stdout.contains(reason)
    });
}
