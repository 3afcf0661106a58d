//! A Slurm cluster for one test: the real one of `scripts/test-cluster`, or `fake_slurm.py`, which imitates it.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use parking_lot::{Mutex, MutexGuard};

use crate::harness::{Sandbox, wait_until, write_program};

pub enum Cluster {
    /// Tests take turns on it.
    Real { _turn: MutexGuard<'static, ()> },
    /// The folder of its commands and its state.
    Fake(Sandbox),
}

impl Cluster {
    /// Returns once the cluster is idle.
    pub fn real() -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        let cluster = Self::Real { _turn: TURN.lock() };
        assert!(std::env::var_os("SLURM_CONF").is_some(), "run this under scripts/test-cluster");
        let is_its_name = |line: &str| line.starts_with("ClusterName") && line.ends_with("= cutsweep");
        assert!(cluster.run("scontrol show config").lines().any(is_its_name), "not the test cluster");
        cluster.run("scancel --user=root");
        // This fails for a node that is up, or has come back by itself.
        for node in ["NodeName=left", "NodeName=right"] {
            Command::new("scontrol").args(["update", node, "State=RESUME"]).output().unwrap();
        }
        wait_until("both nodes are idle", || {
            cluster.run("sinfo --noheader --Node --partition=test --format=%T") == "idle\nidle\n"
                && cluster.queue().is_empty()
        });
        cluster
    }

    pub fn fake() -> Self {
        let folder = Sandbox::with_sweep("");
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/clusters/fake_slurm.py");
        for command in ["sbatch", "srun", "squeue", "scancel", "scontrol"] {
            let state = folder.path("jobs.json");
            let line =
                format!("exec python3 -I -S '{}' '{}' {command} \"$@\"", script.display(), state.display());
            write_program(&folder, command, &line);
        }
        Self::Fake(folder)
    }

    fn search_path(&self) -> Option<OsString> {
        let Self::Fake(folder) = self else { return None };
        let mut path = folder.path("bin").into_os_string();
        path.push(":");
        path.push(std::env::var_os("PATH").unwrap());
        Some(path)
    }

    /// Makes the Slurm commands of the sandbox's processes go to this cluster.
    pub fn reachable_from(&self, mut sandbox: Sandbox) -> Sandbox {
        sandbox.search_path = self.search_path();
        sandbox
    }

    /// Runs one of Slurm's commands, and gives its output. `line` is split at spaces.
    pub fn run(&self, line: &str) -> String {
        let mut words = line.split(' ');
        let mut command = Command::new(words.next().unwrap());
        let output =
            command.args(words).envs(self.search_path().map(|path| ("PATH", path))).output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// The ids of the jobs that have not ended.
    pub fn queue(&self) -> Vec<String> {
        self.run("squeue --noheader --format=%A --sort=i").lines().map(String::from).collect()
    }
}
