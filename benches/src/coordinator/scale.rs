//! A thousand workers on loopback that answer each trial at once.

use std::path::Path;
use std::process::Stdio;
use std::time::{Duration, Instant};

use cutsweep_model::Status;
use cutsweep_proto::coordinator_message::Body as Order;
use cutsweep_proto::worker_message::Body;
use cutsweep_proto::{Access, Assignment, Hello, Holdings, Machine, Route, TrialResult};
use tokio_stream::wrappers::UnboundedReceiverStream;

use super::page::Page;
use super::{run_command, scratch};
use crate::verdict;

const WORKERS: u64 = 1000;
/// The workers share one thread, on which a thousand handshakes at once can outlast their patience.
static JOINING: tokio::sync::Semaphore = tokio::sync::Semaphore::const_new(50);

/// What a worker answers to a trial, as JSON.
type Metrics = fn(&Assignment) -> String;

/// Each has a TLS connection of its own. Gives the number of its results that were stored.
async fn light_worker(access: Access, worker_id: u64, metrics: Metrics) -> usize {
    let (outbox, outbound) = tokio::sync::mpsc::unbounded_channel();
    let send = |body: Body| drop(outbox.send(body.into()));
    let machine = Some(Machine {
        host: format!("node{worker_id}"),
        cpu_model: "A processor with a name of the usual length".into(),
        version: "0".into(),
    });
    send(Body::Hello(Hello {
        build: access.build.clone(),
        worker_id,
        machine,
        slots: 1,
        ..Hello::default()
    }));
    let turn = JOINING.acquire().await.unwrap();
    let mut client = access.connect(Route::Local).await.unwrap();
    let mut inbox = client.work(UnboundedReceiverStream::new(outbound)).await.unwrap().into_inner();
    drop(turn);
    let mut heartbeats = tokio::time::interval(Duration::from_secs(1));
    let mut stored = 0;
    loop {
        tokio::select! {
            _ = heartbeats.tick() => send(Body::Heartbeat(Holdings::default())),
            message = inbox.message() => match message.unwrap().unwrap().body.unwrap() {
                Order::Assignment(trial) => send(Body::Result(TrialResult {
                    metrics: metrics(&trial),
                    trial_id: trial.trial_id,
                    status: Status::Ok.into(),
                    started_at_micros: std::time::UNIX_EPOCH.elapsed().unwrap().as_micros() as i64,
                    ..TrialResult::default()
                })),
                Order::Stored(trials) => stored += trials.trial_ids.len(),
                _ => return stored,
            },
        }
    }
}

fn peak_bytes(pid: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    Some(
        1024.0
            * status
                .lines()
                .find_map(|line| line.strip_prefix("VmHWM:"))?
                .split_whitespace()
                .next()?
                .parse::<f64>()
                .ok()?,
    )
}

/// What looks on while a run goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Watcher {
    None,
    Page,
}

pub struct Measured {
    /// From the command's start to its end.
    pub seconds: f64,
    /// From when the workers join until they are dismissed.
    pub serving_seconds: f64,
    /// The coordinator's.
    pub peak_bytes: f64,
    /// How often an open page was drawn.
    pub page_updates: usize,
}

pub fn run(folder: &Path, trials: usize, watcher: Watcher) -> Measured {
    let sweep = format!(
        "{{pipeline: command, command: [/bin/true, '{{a}}', '{{b}}'], seeds: 10, parameters: \
         {{a: {{from: 1, to: {}, step: 1}}, b: {{from: 0.01, to: 1, step: 0.01}}}}}}",
        trials / 1000
    );
    answer_at_once(folder, &sweep, trials, watcher, |trial| {
        format!(r#"{{"loss": 0.{}, "steps": {}}}"#, trial.trial_id[0], trial.trial_id[1])
    })
}

/// The same for any sweep of so many trials.
pub fn answer_at_once(
    folder: &Path,
    sweep: &str,
    trials: usize,
    watcher: Watcher,
    metrics: Metrics,
) -> Measured {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(serve(folder, sweep, trials, watcher, metrics))
}

async fn serve(folder: &Path, sweep: &str, trials: usize, watcher: Watcher, metrics: Metrics) -> Measured {
    let started = Instant::now();
    let mut command = run_command(folder, sweep, 0);
    if watcher == Watcher::Page {
        command.arg("--web").stderr(Stdio::piped());
    }
    let mut coordinator = command.spawn().unwrap();
    let page = (watcher == Watcher::Page).then(|| Page::of(&mut coordinator));
    let browser = page.map(|page| std::thread::spawn(move || page.watch()));
    let (mut workers, mut peak, mut joined) = (tokio::task::JoinSet::new(), 0.0, started);
    while coordinator.try_wait().unwrap().is_none() {
        assert!(started.elapsed() < Duration::from_secs(900));
        if workers.is_empty()
            && let Ok(access) = Access::read(&folder.join("out"))
        {
            joined = Instant::now();
            for id in 0..WORKERS {
                let worker = light_worker(access.clone(), id, metrics);
                workers.spawn(async { (worker.await, Instant::now()) });
            }
        }
        peak = peak_bytes(coordinator.id()).unwrap_or(peak);
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    let seconds = started.elapsed().as_secs_f64();
    assert!(coordinator.wait().unwrap().success());
    let (stored, dismissed): (Vec<usize>, Vec<Instant>) = workers.join_all().await.into_iter().unzip();
    assert_eq!(stored.iter().sum::<usize>(), trials);
    assert!(stored.iter().all(|&count| count > 0), "every worker took part");
    let page_updates = browser.map_or(0, |browser| browser.join().unwrap());
    let serving = dismissed.into_iter().max().unwrap() - joined;
    Measured { seconds, serving_seconds: serving.as_secs_f64(), peak_bytes: peak, page_updates }
}

pub fn raise_open_file_limit() {
    let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile);
    rustix::process::setrlimit(
        rustix::process::Resource::Nofile,
        rustix::process::Rlimit { current: limit.maximum, ..limit },
    )
    .unwrap();
}

pub fn scale() {
    raise_open_file_limit();
    let folders = [scratch(), scratch()];
    let small = run(folders[0].path(), 100_000, Watcher::None).seconds;
    let Measured { seconds: large, peak_bytes: peak, .. } = run(folders[1].path(), 1_000_000, Watcher::None);
    let rate = 1e6 / large;
    println!("A million trials on {WORKERS} workers, from planning to the report: {large:.1} s");
    println!("  {rate:.0} results a second (target: at least 10000, {})", verdict(rate >= 10_000.0));
    println!("  {:.0} MB at the peak (target: under 800, {})", peak / 1e6, verdict(peak < 8e8));
    println!(
        "  {:.1} times the {small:.1} s of 100,000 trials (target: at most 12, {})",
        large / small,
        verdict(large <= 12.0 * small)
    );
    super::page::at_a_million(&folders[1].path().join("out"));
    super::refresh::compare(&folders[0].path().join("out"), &folders[1].path().join("out"));
}
