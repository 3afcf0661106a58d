//! Naming a process so that another can tell whether it has ended.

use std::fs::{read_link, read_to_string};

use crate::Process;

pub fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

/// This boot of this kernel, and the namespace in which this process's numbers hold.
fn pid_namespace() -> Option<String> {
    let boot = read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    Some(format!("{} {}", boot.trim(), read_link("/proc/self/ns/pid").ok()?.display()))
}

impl Process {
    /// The calling process.
    pub fn own() -> Self {
        Self { pid: std::process::id(), pid_namespace: pid_namespace().unwrap_or_default() }
    }

    /// Whether both are in one namespace, so that the pid of `other` names that process here too.
    pub fn can_see(&self, other: &Self) -> bool {
        !self.pid_namespace.is_empty() && self.pid_namespace == other.pid_namespace
    }
}
