//! A scratch folder in which to run the binary.

mod looks;
mod process;
mod programs;
mod proxy;
mod shim;
mod sweeps;

use std::ffi::OsString;
use std::fs::File;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Map, Value};

pub use self::looks::{access, best, status, wait_for_lines, wait_for_reason};
pub use self::process::{Output, Process, freeze, state_of};
pub use self::programs::{start_with_programs, write_program};
pub use self::proxy::Proxy;
pub use self::shim::Misbehaviour;
pub use self::sweeps::{GATED_TRIALS, KNAPSACK, assert_undisturbed, gated, private_sweep, shell_sweep};

pub type Row = Map<String, Value>;

/// Only a test that has failed waits this long.
const GIVE_UP: Duration = Duration::from_secs(180);

pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < GIVE_UP, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Under `nohup`, all that a test starts would ignore SIGHUP. A signal that is handled is not passed on so.
fn stop_passing_on_nohup() {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:")).unwrap();
    if u64::from_str_radix(ignored.trim(), 16).unwrap() & 1 != 0 {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build().unwrap();
        let entered = runtime.enter();
        drop(tokio::signal::unix::signal(tokio::signal::unix::SignalKind::hangup()).unwrap());
        // A test may have a runtime of its own, within which none can wait for its end.
        drop(entered);
        runtime.shutdown_background();
    }
}

pub fn column(rows: &[Row], name: &str) -> Value {
    rows.iter().map(|row| row[name].clone()).collect()
}

/// The path of a file that this row's trial has written, for the run in `out`.
pub fn trial_file(row: &Row, name: &str) -> String {
    format!("out/trials/{}/{name}", row["trial_id"].as_str().unwrap())
}

pub struct Sandbox {
    folder: tempfile::TempDir,
    processes: AtomicUsize,
    /// The `PATH` of the processes that start here, if it is not that of the test.
    pub search_path: Option<OsString>,
}

impl Sandbox {
    /// One that holds `sweep.yaml`.
    pub fn with_sweep(sweep: &str) -> Self {
        stop_passing_on_nohup();
        let sandbox = Self { folder: tempfile::tempdir().unwrap(), processes: 0.into(), search_path: None };
        sandbox.write("sweep.yaml", sweep);
        sandbox
    }

    /// One that holds these files, each given by its name and its contents.
    pub fn with_files(files: &[(&str, &str)]) -> Self {
        let sandbox = Self::with_sweep("");
        for (name, contents) in files {
            sandbox.write(name, contents);
        }
        sandbox
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// Puts small programs in `data` under the names of the paper's, so that nothing is downloaded.
    pub fn stand_in_for_miplib(&self) {
        for name in ["p0033", "pipex", "sentoy", "stein27", "enigma", "lseu"] {
            // Each needs contents of its own.
            self.write(&format!("data/{name}.mps"), format!("* {name}\n{}", KNAPSACK));
        }
        for number in 1..=5 {
            let row = format!("st\n a: {number} x - 7 y <= 0\n");
            self.write(&format!("data/NewExample{number}.lp"), format!("max\n x + y\n{row}bin\n x y\nend"));
            self.write(&format!("data/NewExample{number}_1.lp"), format!("max\n x + y\n{row}end"));
        }
        let problem = |profit: u32| format!("3 1 0\n{profit} 4 3\n2 3 1\n5\n");
        self.write("data/mknap1.txt", format!("7\n{}", String::from_iter((1..=7).map(problem))));
        let named = |number| format!("problem P{number}.DAT\n1 2\n{number} 4\n3\n2 2\n0\n");
        self.write("data/mknap2.txt", String::from_iter((1..=48).map(named)));
    }

    /// Runs a Python script of `tests/peers/`, with these arguments.
    pub fn peer(&self, script: &str, arguments: &str) -> Output {
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/peers").join(script);
        self.spawn(Command::new("python3").arg(script).args(arguments.split_whitespace())).finish()
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        match std::fs::read_to_string(self.path(name)) {
            Ok(text) => text,
            Err(error) => panic!("cannot read {name}: {error}"),
        }
    }

    /// For a file that is awaited, and may not exist yet.
    pub fn read_so_far(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    /// `arguments` are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cutsweep"));
        command.args(arguments.split_whitespace());
        command
    }

    pub fn spawn(&self, command: &mut Command) -> Process {
        let number = self.processes.fetch_add(1, Ordering::Relaxed);
        let logs = ["out", "err"].map(|stream| self.path(format!(".{number}.{stream}")));
        let [stdout, stderr] = logs.each_ref().map(|path| File::create(path).unwrap());
        // Whatever a test asks for, nothing is downloaded. The marker finds processes that were left.
        command
            .env("CUTSWEEP_MIPLIB_URL", "no-mirror:")
            .env("CUTSWEEP_ORLIB_URL", "no-mirror:")
            .env("CUTSWEEP_PAPER_URL", "no-mirror:");
        command.env("SANDBOX", self.folder.path());
        command.envs(self.search_path.iter().map(|path| ("PATH", path)));
        command
            .env("TMPDIR", self.folder.path())
            .current_dir(self.folder.path())
            .stdin(Stdio::null())
            .stdout(stdout)
            .stderr(stderr)
            .process_group(0);
        Process { child: command.spawn().unwrap(), logs }
    }

    pub fn start(&self, arguments: &str) -> Process {
        self.spawn(&mut self.command(arguments))
    }

    pub fn run(&self, arguments: &str) -> Output {
        self.start(arguments).finish()
    }

    /// Runs a sweep of one trial that never ends, under ever higher time limits, until it has come far
    /// enough. How far a trial comes in a given time depends on the machine.
    pub fn raise_time_limit_until(
        &self,
        folder: &str,
        variables: &[(&str, &str)],
        is_far_enough: impl Fn(&Row) -> bool,
    ) -> Row {
        for seconds in [1, 2, 4, 8, 16, 32, 64] {
            let mut run = self.command(&format!("run sweep.yaml --out {folder} --set limits.time={seconds}"));
            self.spawn(run.envs(variables.iter().copied())).finish().exits(0);
            let row = self.table(folder, "results").remove(0);
            if is_far_enough(&row) {
                return row;
            }
        }
        panic!("the trial never came far enough");
    }

    /// Starts a coordinator with no worker, whose folder is `out`.
    pub fn serve(&self) -> Process {
        self.serve_with("sweep.yaml")
    }

    /// The same with other arguments of `run`.
    pub fn serve_with(&self, arguments: &str) -> Process {
        let before = self.read_so_far("out/access.json");
        let coordinator = self.start(&format!("run {arguments} --out out --slots 0"));
        wait_until("the coordinator listens", || self.read_so_far("out/access.json") != before);
        coordinator
    }

    pub fn worker(&self, slots: u32) -> Process {
        self.start(&format!("worker --join out/access.json --slots {slots}"))
    }

    pub fn table(&self, folder: &str, table: &str) -> Vec<Row> {
        let output = self.run(&format!("export {folder} --format jsonl --table {table}")).exits(0);
        output.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// The results in `out`.
    pub fn rows(&self) -> Vec<Row> {
        self.table("out", "results")
    }

    /// The live processes that descend from those started here.
    pub fn survivors(&self) -> Vec<Pid> {
        let marker = format!("SANDBOX={}", self.folder.path().display());
        let marked = std::fs::read_dir("/proc").unwrap().flatten().filter(|entry| {
            let environment = std::fs::read(entry.path().join("environ")).unwrap_or_default();
            environment.split(|&byte| byte == 0).any(|variable| variable == marker.as_bytes())
        });
        marked.filter_map(|entry| Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)).collect()
    }

    /// The number of folders that workers keep for their trials. The sandbox is their temporary folder.
    pub fn worker_caches(&self) -> usize {
        let entries = std::fs::read_dir(self.folder.path()).unwrap().flatten();
        entries.filter(|entry| entry.file_name().to_string_lossy().starts_with("cutsweep-worker-")).count()
    }

    pub fn assert_no_process_is_left(&self) {
        wait_until("no process is left", || self.survivors().is_empty());
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        for pid in self.survivors() {
            let _ = kill_process(pid, Signal::KILL);
        }
    }
}
