//! The command line.

mod jobs;

use std::ffi::{OsStr, OsString};
use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};
use cutsweep_model::Retry;
use cutsweep_run::Request;
pub use jobs::Jobs;

const MAX_SLOTS: i64 = cutsweep_proto::MAX_SLOTS as i64;

const EXAMPLES: &str = "\
Examples:
  cutsweep init quickstart                      write a first sweep
  cutsweep plan quickstart.yaml                 check it and count its trials
  cutsweep run quickstart.yaml                  run it; again to resume
  cutsweep status runs/quickstart --watch       follow it from elsewhere
  cutsweep web runs/quickstart                  explore it in a browser
  cutsweep best runs/tuning --top 3             show the best settings
  cutsweep export runs/quickstart > out.csv     get the results as CSV

Exit status: 0; 1 if a trial failed or crashed, or the run could not go on;
2 for bad usage or input; 130 after Ctrl-C.";

const RUN_EXAMPLES: &str = "\
Examples:
  cutsweep run study.yaml
  cutsweep run study.yaml --web
  cutsweep run study.yaml --set seeds=2 --set 'rank=[1, 2]' --set limits.time=5m
  cutsweep run study.yaml --rerun rate=0.1 --gpus 0,1
  cutsweep run a.yaml b.yaml --out runs/both
  cutsweep run study.yaml --slots 0 --listen 0.0.0.0:7070
  cutsweep run study.yaml --hosts alpha,beta:8
  cutsweep run study.yaml --batch --set batch.system=pbs --walltime 4h --cpus 32
  cutsweep run study.yaml --slurm --partition short --walltime 4h --cpus 32";

/// Runs parameter sweeps on a laptop, on hosts that ssh reaches, or on a cluster.
#[derive(Parser)]
#[command(name = "cutsweep", version, max_term_width = 100, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Log what the coordinator or worker decides, on standard error; twice adds heartbeats
    #[arg(short, long, global = true, action = clap::ArgAction::Count, display_order = 900)]
    pub verbose: u8,
}

impl Cli {
    /// Reads the process's arguments. In `run --web study.yaml` the file is no address, though it stands where one may.
    pub fn from_arguments() -> Self {
        let mut arguments: Vec<OsString> = std::env::args_os().collect();
        for index in 1..arguments.len() {
            let next = Path::new(&arguments[index]);
            let is_yaml =
                |ending: &OsStr| ending.eq_ignore_ascii_case("yaml") || ending.eq_ignore_ascii_case("yml");
            if (next.extension().is_some_and(is_yaml) || next.is_file()) && arguments[index - 1] == "--web" {
                arguments[index - 1] = "--web=0".into();
            }
        }
        Self::parse_from(arguments)
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Run the trials that a folder lacks, and write the results. Running it again resumes
    #[command(after_help = RUN_EXAMPLES)]
    Run(Box<Run>),
    /// Check sweep files and count their trials, without running any
    Plan(Plan),
    /// Join a run and compute trials until it ends
    Worker(Worker),
    /// Show how far a run is, live or finished
    Status(Status),
    /// Serve a page for watching and exploring a run, live, finished or merged
    Web(Web),
    /// Show a trial's parameters, attempts and output, also while it runs
    Logs(Logs),
    /// End a live run, as Ctrl-C does
    Stop(Folder),
    /// Show the best settings by the sweep's `goal`, averaged over seeds
    Best(Best),
    /// Print a table of results
    Export(Export),
    /// Make one set of results and one report from many
    Merge(Merge),
    /// Compare two runs trial by trial: their code, their environments, and each metric
    Diff(Diff),
    /// Pack results, report, sweep files and code into one file, with no secret
    Archive(Archive),
    /// Write the tables, the figures and report.html again
    Report(Folder),
    /// Write shipped sweeps into the current folder
    Init(Init),
    /// Print the JSON Schema of sweep files, for editors
    Schema,
    /// Print a shell's completions
    Completions {
        /// The shell that is to source them
        shell: clap_complete::Shell,
    },
    /// Write the man pages of the release archive
    #[command(hide = true)]
    ManPages { folder: PathBuf },
    #[command(name = cutsweep_worker::TRIAL_COMMAND, hide = true)]
    Trial {
        request: String,
        time_limit_millis: Option<u64>,
        #[arg(last = true)]
        model: Vec<String>,
    },
    #[command(name = cutsweep_worker::JANITOR_COMMAND, hide = true)]
    Janitor,
    #[command(name = cutsweep_proto::relay::COMMAND, hide = true)]
    Relay {
        key: String,
        #[arg(last = true)]
        arguments: Vec<String>,
    },
}

#[derive(Args)]
pub struct Sweeps {
    /// Sweep files. They share their workers and their common trials
    #[arg(required = true, value_name = "SWEEP")]
    pub files: Vec<PathBuf>,
    /// The run's folder [default: runs/<the first file's stem>]
    #[arg(long, short, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Override a parameter, `seeds`, or a key such as `limits.time`; the value is YAML
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub settings: Vec<String>,
    /// Take only this sweep of the files, and those that it comes after; may be repeated
    #[arg(long = "sweep", value_name = "NAME")]
    pub names: Vec<String>,
    /// Take finished trials from another run, a merged folder or a Parquet file; may be repeated
    #[arg(long, value_name = "PATH")]
    pub reuse: Vec<PathBuf>,
    /// Also run trials again that ended `failed` or `crashed`
    #[arg(long)]
    pub retry_failed: bool,
    /// Also run finished trials again: `all`, the start of an id, or KEY=VALUE; may be repeated
    #[arg(long, value_name = "SELECTOR")]
    pub rerun: Vec<String>,
    /// The last edit to a command or its scripts was harmless: keep the results from before it
    #[arg(long)]
    pub keep_results: bool,
    /// The same, where the edit added or removed a parameter, and the trials without it do what this value does
    #[arg(long, value_name = "KEY=VALUE")]
    pub assume: Vec<String>,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub sweeps: Sweeps,
    /// Trials to run at once on this machine; 0 for none [default: the CPUs it may use]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=MAX_SLOTS))]
    pub slots: Option<u32>,
    /// The devices that trials may get, as in 0,1 [default: CUDA_VISIBLE_DEVICES, else all that it finds]
    #[arg(long, value_name = "NAMES")]
    pub gpus: Option<String>,
    /// Accept workers from other hosts, as in 0.0.0.0:7070 [default: loopback, on a free port]
    #[arg(long, value_name = "ADDR", value_parser = cutsweep_coordinator::Listen::parse_address)]
    pub listen: Option<SocketAddr>,
    /// The name under which workers reach this host [default: its host name]
    #[arg(long, value_name = "HOST")]
    pub advertise: Option<String>,
    /// Serve the run's page while it lasts, on a port or an address [default: loopback, on a free port]
    #[arg(long, value_name = "ADDR", num_args = 0..=1, default_missing_value = "0")]
    pub web: Option<cutsweep_web::Address>,
    /// Start a worker on each host through ssh, as in a,b:8 with 8 slots on b. No local slots unless told otherwise
    #[arg(long, value_name = "HOSTS", value_delimiter = ',')]
    pub hosts: Vec<cutsweep_launchers::Host>,
    #[command(flatten)]
    pub jobs: Jobs,
}

#[derive(Args)]
pub struct Plan {
    #[command(flatten)]
    pub sweeps: Sweeps,
    /// Print {"trials": N, "new": N, "reused": N}, and "core_hours" if the file has `time_per_trial`
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Worker {
    /// The run's access.json, or its folder
    #[arg(long, value_name = "FILE")]
    pub join: PathBuf,
    /// Trials to run at once [default: the CPUs it may use]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MAX_SLOTS))]
    pub slots: Option<u32>,
    /// The devices that trials may get, as in 0,1 [default: CUDA_VISIBLE_DEVICES, else all that it finds]
    #[arg(long, value_name = "NAMES")]
    pub gpus: Option<String>,
    /// Memory for all its trials, as in 16GiB [default: all it may use]
    #[arg(long, value_name = "SIZE")]
    pub memory: Option<bytesize::ByteSize>,
    /// How long to wait for a coordinator that is gone
    #[arg(long, value_name = "TIME", default_value = "10m", value_parser = humantime::parse_duration)]
    pub give_up_after: Duration,
    /// It is the worker that `run` starts beside the coordinator
    #[arg(long, hide = true)]
    pub local: bool,
    /// It is the worker that a relay starts for `run --hosts`
    #[arg(long, hide = true)]
    pub relayed: bool,
    /// The id that its launcher gave its job or host
    #[arg(long, hide = true)]
    pub job: Option<String>,
    /// How many GPUs its job has asked for
    #[arg(long, hide = true)]
    pub max_gpus: Option<usize>,
    /// When its job ends, in seconds since 1970
    #[arg(long, hide = true)]
    pub ends_at: Option<u64>,
}

#[derive(Args)]
pub struct Folder {
    /// A run's folder
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
}

#[derive(Args)]
pub struct Status {
    /// A run's folder
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    /// Print one line of JSON
    #[arg(long)]
    pub json: bool,
    /// Show it again every two seconds until the run ends
    #[arg(long)]
    pub watch: bool,
}

#[derive(Args)]
pub struct Web {
    /// A run's folder, a merged one, or a Parquet file
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    /// A port, or an address such as 0.0.0.0:8080 [default: loopback, on a free port]
    #[arg(value_name = "ADDR")]
    pub address: Option<cutsweep_web::Address>,
}

#[derive(Args)]
pub struct Logs {
    /// A run's folder, or a merged one
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    /// The trial's id, or enough of its start
    pub trial: String,
    /// Go on printing its output until it has ended
    #[arg(long, short)]
    pub follow: bool,
}

#[derive(Args)]
pub struct Merge {
    /// Run folders, Parquet files, and what `export` wrote, in any order
    #[arg(required = true, value_name = "DIR_OR_FILE")]
    pub sources: Vec<PathBuf>,
    /// The folder for the merged results
    #[arg(long, short, value_name = "DIR")]
    pub out: PathBuf,
    /// Take each sweep's `report:` block and description from this sweep file; may be given several times
    #[arg(long = "report", value_name = "FILE")]
    pub reports: Vec<PathBuf>,
}

#[derive(Args)]
pub struct Diff {
    /// The earlier run's folder, a merged one, or a Parquet file
    #[arg(value_name = "A")]
    pub before: PathBuf,
    /// The later one [default: A as it is now, against A before its last edit]
    #[arg(value_name = "B")]
    pub after: Option<PathBuf>,
    /// Which sweep, if they have several [default: all that both have]
    #[arg(long, value_name = "NAME")]
    pub sweep: Option<String>,
    /// Print a list of objects with `metric`, `difference`, `low`, `high` and `pairs`
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Archive {
    /// A run's folder, or a merged one
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    /// The .tar.gz file to write
    #[arg(long, short, value_name = "FILE")]
    pub out: PathBuf,
    /// Also pack what each trial wrote [default: only what later sweeps read]
    #[arg(long)]
    pub trial_files: bool,
}

#[derive(Args)]
pub struct Init {
    /// The sweeps' names
    #[arg(default_value = "quickstart", value_name = "STUDY")]
    pub studies: Vec<String>,
    /// List the shipped sweeps instead
    #[arg(long)]
    pub list: bool,
}

#[derive(Args)]
pub struct Best {
    /// A run's folder, a merged one, or a Parquet file
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    /// How many settings to show [default: 10, or the whole Pareto front]
    #[arg(long, value_name = "N", value_parser = at_least_one)]
    pub top: Option<NonZeroUsize>,
    /// Print a list of objects, best first, with the parameters and the metric
    #[arg(long)]
    pub json: bool,
    /// Which sweep, if the folder has several
    #[arg(long, value_name = "NAME")]
    pub sweep: Option<String>,
    /// Go by the lowest of this metric, whatever the goal
    #[arg(long, value_name = "METRIC", conflicts_with = "maximize")]
    pub minimize: Option<String>,
    /// Go by the highest of this metric, whatever the goal
    #[arg(long, value_name = "METRIC")]
    pub maximize: Option<String>,
}

#[derive(Args)]
pub struct Export {
    /// A run's folder, a merged one, or a Parquet file
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    /// CSV with a header, or one JSON object a line
    #[arg(long, value_enum, ignore_case = true, default_value = "csv")]
    pub format: Format,
    /// A row for each trial, for each layer of a search, or for each step of a curve
    #[arg(long, value_enum, ignore_case = true, default_value = "results")]
    pub table: Table,
    /// Also give the results that later edits dropped, or that reruns replaced
    #[arg(long)]
    pub all: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Csv,
    Jsonl,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Table {
    Results,
    Layers,
    Steps,
}

impl From<Sweeps> for Request {
    fn from(
        Sweeps { files, out, settings, names, reuse, retry_failed, rerun, keep_results, assume }: Sweeps,
    ) -> Self {
        Self {
            folder: out
                .unwrap_or_else(|| PathBuf::from("runs").join(files[0].file_stem().unwrap_or_default())),
            files,
            settings,
            sweeps: names,
            reuse,
            retry: if retry_failed { Retry::Failed } else { Retry::Never },
            rerun,
            carry_over: (keep_results || !assume.is_empty()).then_some(assume),
        }
    }
}

fn at_least_one(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.parse().or(Err("expected a whole number, 1 or more"))
}
