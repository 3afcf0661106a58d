//! The user's environment, as a file that a job's script reads.
//!
//! With `qsub -V`, it would become part of the job, and any user's `qstat` would show it with all its keys.

use std::ffi::OsString;
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// What a batch system or a shell sets for the job, and what holds only on the login node.
const OWN_NAMES: &str = "_ BASHOPTS CUDA_VISIBLE_DEVICES DBUS_SESSION_BUS_ADDRESS DISPLAY ENVIRONMENT EUID \
    GPU_DEVICE_ORDINAL HIP_VISIBLE_DEVICES HOST HOSTNAME JOB_ID JOB_NAME JOB_SCRIPT KRB5CCNAME NCPUS NHOSTS NSLOTS \
    OLDPWD PE_HOSTFILE PPID PWD QUEUE ROCR_VISIBLE_DEVICES SHELLOPTS SHLVL SSH_AUTH_SOCK TMP TMPDIR UID XDG_RUNTIME_DIR";
const OWN_PREFIXES: [&str; 6] = ["BASH_VERS", "LSB_", "LS_JOB", "PBS_", "SGE_", "SLURM_"];

fn is_name(text: &str) -> bool {
    text.starts_with(|first: char| !first.is_ascii_digit())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

/// A value need not be UTF-8.
fn quoted(text: &[u8]) -> Vec<u8> {
    let inner = Vec::from_iter(text.split(|&byte| byte == b'\'')).join(&br"'\''"[..]);
    [b"'", &inner[..], b"'"].concat()
}

fn script(variables: impl Iterator<Item = (OsString, OsString)>) -> Vec<u8> {
    let mut script = Vec::new();
    for (name, value) in variables {
        let (name, value) = (name.to_string_lossy(), value.as_bytes());
        let is_own = OWN_NAMES.split(' ').any(|own| own == name)
            || OWN_PREFIXES.iter().any(|prefix| name.starts_with(prefix));
        // This is how bash exports a function, such as the `module` that `setup` may call.
        let function = name
            .strip_prefix("BASH_FUNC_")
            .and_then(|rest| rest.strip_suffix("%%"))
            .filter(|name| is_name(name));
        if let Some(function) = function {
            let definition =
                [function.as_bytes(), b" ", value, b"\nexport -f ", function.as_bytes()].concat();
            script.extend(
                [b"test -z \"$BASH_VERSION\" || eval ", &quoted(&definition)[..], b" || :\n"].concat(),
            );
        } else if is_name(&name) && !is_own {
            // A site's profile may have made it read-only, which with `command` ends no shell.
            script.extend(
                [b"command export ", name.as_bytes(), b"=", &quoted(value), b" 2>/dev/null || :\n"].concat(),
            );
        }
    }
    script
}

/// Writes this process's environment, for its owner's eyes alone.
pub(super) fn write(path: &Path) -> io::Result<()> {
    let script = script(std::env::vars_os());
    // To replace it would fail a job that is reading it over NFS.
    if std::fs::read(path).is_ok_and(|present| present == script) {
        return Ok(());
    }
    // Temporary files have mode 0600.
    let mut file = tempfile::NamedTempFile::new_in(path.with_file_name(""))?;
    file.write_all(&script)?;
    file.persist(path)?;
    Ok(())
}

#[test]
fn a_shell_gets_each_value_as_it_was_and_keeps_the_jobs_own() {
    let variables = [
        ("KEY", "it's $(a) `b`\n\\"),
        ("BASH_FUNC_module%%", "() { echo \"loaded $1\"\n}"),
        ("no name", ""),
        ("FIXED", "other"),
        ("PBS_JOBID", "of the coordinator"),
    ];
    let script =
        String::from_utf8(script(variables.into_iter().map(|(name, value)| (name.into(), value.into()))))
            .unwrap();
    for (shell, rest, more) in [("bash", "bash -c 'module python'", "loaded python\n"), ("sh", ":", "")] {
        let line = format!("set -e; readonly FIXED=1\n{script}printenv KEY PBS_JOBID; {rest}");
        let output =
            std::process::Command::new(shell).args(["-c", &line]).env("PBS_JOBID", "7").output().unwrap();
        assert_eq!(String::from_utf8(output.stdout).unwrap(), format!("{}\n7\n{more}", variables[0].1));
    }
}
