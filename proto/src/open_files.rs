//! The limit on open files. cutsweep raises its own, and what it starts gets the shell's.
//!
//! A program that uses `select` breaks above 1,024 files, and one that closes every descriptor becomes slow.
#![allow(unsafe_code)]

use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::OnceLock;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

static OF_SHELL: OnceLock<Rlimit> = OnceLock::new();

/// Each worker is a socket, and each trial a few pipes.
pub fn raise_limit() {
    let limit = *OF_SHELL.get_or_init(|| getrlimit(Resource::Nofile));
    let wanted = limit.maximum.unwrap_or(u64::MAX).min(1 << 16);
    if limit.current.is_some_and(|current| current < wanted) {
        // The old limit serves all but the largest runs.
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), ..limit });
    }
}

/// For a new process, just before its `exec`. It neither allocates nor locks.
pub fn restore_limit() {
    if let Some(&limit) = OF_SHELL.get() {
        // It fails only if something has lowered the hard limit since, and then that holds.
        let _ = setrlimit(Resource::Nofile, limit);
    }
}

/// Makes the command start with the shell's limit.
pub fn restore_limit_in(command: &mut Command) {
    // SAFETY: between `fork` and `exec`, this reads one atomic and makes one system call.
    unsafe {
        command.pre_exec(|| {
            restore_limit();
            Ok(())
        });
    }
}
