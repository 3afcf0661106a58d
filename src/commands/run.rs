use std::collections::{HashMap, HashSet};
use std::convert::Infallible;
use std::io::{Write, stdout};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use cutsweep_coordinator::{
    Coordinator, Handle, Job, Listen, Output, Store, StoreError, Summary, shell_quoted as quoted,
};
use cutsweep_proto::{Access, RunStatus};
use cutsweep_sweeps::{Pipeline, Plan, PlanSource};
use cutsweep_worker::{StopSignal, StopSignals};
use tokio::signal::unix::{SignalKind, signal};

use crate::cli::Run;
use crate::exit::{Exit, bad_input};
use crate::folder::{ALL_RESULTS, former_cpus};
use crate::keep::{Keeping, resume_searches};
use crate::local_worker::LocalWorker;
use crate::output::{RunOutput, Written};
use crate::progress::SLOT_LINES;
use crate::tasks::{PlanTasks, sweep_records};
use crate::terminal::{self, counted, say};
use crate::{audit, cluster, log, page};

const FRAME: Duration = Duration::from_millis(200);
/// How often the frames take in what was committed.
const FEED: Duration = Duration::from_secs(1);
/// The files are written again this often, unless that would take more than a twentieth of the time.
const REFRESH: Duration = Duration::from_secs(5);
/// How long a run that has to end at once waits for a slow disk to take in the store's log.
const LAST_CHECKPOINT: Duration = Duration::from_secs(1);

pub async fn run(arguments: Run, verbosity: u8) -> Result<Exit> {
    let started = Instant::now();
    let (plan, folder) = (arguments.sweeps.plan(&arguments.jobs.settings())?, arguments.sweeps.folder());
    for sweep in plan.sweeps() {
        for remark in sweep.remarks.iter().filter(|remark| remark.is_warning) {
            terminal::warn(&sweep.name, &remark.to_string());
        }
    }
    if let Some(warning) = plan.unmatched_warning() {
        terminal::warn("only", &warning);
    }
    let jobs = arguments.jobs.system().map(|system| cluster::launcher(system, &plan, &folder)).transpose()?;
    let (launcher, script) = jobs.unzip();
    if let Some(script) = script.filter(|_| arguments.jobs.dry_run) {
        write!(stdout(), "{script}")?;
        return Ok(Exit::Success);
    }
    let runs_elsewhere = launcher.is_some() || !arguments.hosts.is_empty();
    let slots =
        arguments.slots.unwrap_or_else(|| if runs_elsewhere { 0 } else { cutsweep_worker::default_slots() });
    let listen = arguments.listen.or(launcher.as_ref().map(|_| Listen::EVERYWHERE));
    let hosts = cluster::hosts(arguments.hosts, slots == 0 && listen.is_none())?;
    let is_alone = slots > 0 && listen.is_none() && hosts.is_none();
    let invites_workers = listen.is_some() || slots == 0 && hosts.is_none();
    if slots == 0 && arguments.gpus.is_some() {
        return Err(bad_input(
            "--gpus names devices of this machine, on which the run has no slots; \
             give it to each worker, or for Slurm's jobs write --set slurm.gpus=N",
        ));
    }
    let gpus = cutsweep_worker::choose_gpus(arguments.gpus.as_deref())?;
    if is_alone {
        check_that_all_fit(&plan, slots, gpus.len() as u32)?;
    }
    super::raise_open_file_limit();
    // With a handler, a file size limit is an error like a full disk, not a sudden death.
    let _file_too_large = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?;

    crate::folder::set_merged_results_aside(&folder)?;
    let store = open_store(&folder)?;
    let _settled_at_exit = Settle(store.clone());
    let endpoint = arguments.web.map(|address| page::listen(&address, &folder)).transpose()?;
    log::keep_in(&folder.join(log::COORDINATOR_FILE));
    let mut plan = resume_searches(&arguments.sweeps, plan, &store)?;
    plan.keep_stored_ids(&store.parallel_results()?);
    let mut statuses = HashMap::new();
    if arguments.sweeps.keeps_results() || !arguments.sweeps.rerun.is_empty() {
        store.visit_results(false, |result| _ = statuses.insert(result.id, result.ending.status))?;
    }
    let rerun = cutsweep_sweeps::select(&plan, &arguments.sweeps.rerun, &statuses)?;
    let keeping = Keeping::find(&arguments.sweeps, &plan, &store, &statuses)?;
    if let Some(keeping) = &keeping {
        keeping.carry_out(&plan, &store, &folder)?;
    }
    let (plan, absolute) = (Arc::new(plan), folder.canonicalize()?);
    let output = Arc::new(RunOutput::new(store.clone(), absolute.clone()));
    let job = Job {
        sweeps: sweep_records(&plan, &arguments.sweeps.settings)?,
        source: Box::new(PlanSource::new(plan.clone(), arguments.sweeps.retry(), rerun)),
        tasks: Arc::new(PlanTasks::new(plan.clone(), absolute)),
        output: output.clone(),
    };
    let options = cutsweep_coordinator::Options {
        folder: folder.clone(),
        listen: Listen { address: listen.unwrap_or(Listen::LOOPBACK), advertise: arguments.advertise },
        expects_workers: !is_alone,
        launcher,
        hosts,
        retry: arguments.sweeps.retry(),
        build: crate::BUILD,
    };
    let coordinator = Coordinator::start(store.clone(), job, options)?;
    output.handle.get_or_init(|| coordinator.handle());
    let (total, new) = (coordinator.counts().total(), coordinator.counts().pending);
    say(&format!(
        "{}{}: {new} to run, {} reused from {}",
        counted(total, "trial"),
        if new > 0 && plan.sweeps().iter().any(|sweep| sweep.is_adaptive() && !sweep.is_search()) {
            " so far"
        } else {
            ""
        },
        total - new,
        folder.display()
    ));
    let dropped =
        coordinator.dropped().saturating_sub(keeping.as_ref().map_or(0, |keeping| keeping.kept.len()));
    if dropped > 0 {
        say(&format!(
            "{} left the results, as no sweep asks for {} now. `cutsweep export {} --all` has every trial.",
            counted(dropped, "finished trial"),
            if dropped == 1 { "it" } else { "them" },
            quoted(&folder)
        ));
    }
    let has_command = plan.sweeps().iter().any(|sweep| matches!(sweep.pipeline(), Pipeline::Command(_)));
    let is_part = plan.sweeps().iter().any(|sweep| sweep.is_part());
    if dropped > 0 && is_part {
        say("They come back in a run whose `only` keeps them, or that has no `only`.");
    } else if dropped > 0 && new == total && has_command && keeping.is_none() {
        say(
            "If the edit was harmless, --keep-results keeps their results, and --assume KEY=VALUE does so for a new parameter.",
        );
    }
    // The end of the run warns too, but that may be days away.
    if 0 < new && new < total {
        terminal::warn_all(&audit::of_plan(&plan, &store, arguments.sweeps.retry())?);
    }
    if invites_workers && new > 0 {
        say(&format!(
            "Listening on {}. Add workers with: cutsweep worker --join {}",
            coordinator.address(),
            quoted(folder.join(Access::FILE))
        ));
    }
    let has_page = endpoint.is_some();
    if let Some(endpoint) = endpoint {
        page::serve(endpoint, output.viewer.clone())?;
    }

    let local_worker = (slots > 0 && new > 0).then(|| LocalWorker::new(&folder, slots, gpus, verbosity));
    let served = serve(coordinator, &plan, &output, &store, local_worker).await;
    let own_sweeps: HashSet<String> = plan.sweeps().iter().map(|sweep| sweep.name.clone()).collect();
    // The report needs the memory.
    drop(plan);
    // There is one only if somebody exported all trials meanwhile.
    let _ = std::fs::remove_dir_all(folder.join(ALL_RESULTS));
    output.progress.clear();
    let viewer = output.viewer.clone();
    let written = tokio::task::spawn_blocking(move || output.write()).await?;
    let Summary { counts, is_interrupted, warnings } = served.with_context(|| {
        format!("the run stopped, and every stored result is safe. Resume it with `{}`", command_line())
    })?;
    let mut written = written?;
    // The folder may hold sweeps of other commands too.
    written.warnings.retain(|(name, _)| own_sweeps.contains(name));
    written.warnings.extend(warnings);
    store.settle()?;
    let exit = conclude(&store, &written, &own_sweeps, &counts, is_interrupted, &folder, started.elapsed());
    if has_page {
        say(&format!("To go on with the page: cutsweep web {}", quoted(&folder)));
        viewer.last_call().await;
    }
    exit
}

/// For a run whose only worker is its own.
fn check_that_all_fit(plan: &Plan, slots: u32, gpus: u32) -> Result<()> {
    for (index, sweep) in plan.sweeps().iter().enumerate() {
        let needs = plan.largest_limits(index).resources;
        let shortage = if needs.cpus > slots {
            format!(
                "{} cpus for a trial, but the run has {}; raise --slots",
                needs.cpus,
                counted(slots, "slot")
            )
        } else if needs.gpus > gpus {
            format!(
                "{} for a trial, but the run has {gpus}; name the devices with --gpus, as in --gpus 0,1",
                counted(needs.gpus, "GPU")
            )
        } else {
            continue;
        };
        return Err(bad_input(format!("the sweep `{}` needs {shortage}", sweep.name)));
    }
    Ok(())
}

/// Leaves `run.db` whole without its log, however the run ends.
struct Settle(Store);

impl Drop for Settle {
    fn drop(&mut self) {
        // If it fails, as on a full disk, the log stays and nothing is lost.
        let _ = self.0.settle();
    }
}

fn open_store(folder: &Path) -> Result<Store> {
    std::fs::create_dir_all(folder)
        .map_err(|error| bad_input(format!("cannot create {}: {error}", folder.display())))?;
    let opened = Store::open_for_run(folder, former_cpus).map_err(|error| match (&error, Access::read(folder)) {
        (StoreError::Busy(_), Ok(access)) if !access.ended => bad_input(format!(
            "{} is in use by the run of process {} on {}. End that with `cutsweep stop {}`, or choose another --out",
            folder.display(),
            access.pid,
            access.host,
            quoted(folder)
        )),
        (StoreError::Busy(_), _) => bad_input(format!("{error} by another cutsweep command; try again when that has ended")),
        _ => error.into(),
    });
    let (store, backup) = opened?;
    if let Some(backup) = backup {
        say(&format!(
            "The run's store now has a newer format. {} is the old one, for an older cutsweep.",
            backup.display()
        ));
    }
    Ok(store)
}

async fn serve(
    coordinator: Coordinator,
    plan: &Arc<Plan>,
    output: &Arc<RunOutput>,
    store: &Store,
    mut local_worker: Option<LocalWorker>,
) -> Result<Summary> {
    let handle = coordinator.handle();
    stop_on_signal(handle.clone(), output.clone(), store.clone())?;
    let trials = coordinator.counts().total();
    let summary = tokio::select! {
        summary = coordinator.run() => summary?,
        Err(error) = watch(&handle, output, &mut local_worker) => return Err(error),
        never = refresh_output(output, trials, plan.sweeps().len() as u64) => match never {},
        never = watch_inputs(plan) => match never {},
    };
    // The last answers to `stop` and to workers go out while the local worker leaves.
    tokio::task::spawn_blocking(move || drop(local_worker)).await?;
    Ok(summary)
}

/// The first signal ends the run in good order, the second at once.
fn stop_on_signal(handle: Handle, output: Arc<RunOutput>, store: Store) -> Result<()> {
    let mut signals = StopSignals::listen()?;
    tokio::spawn(async move {
        signals.next().await;
        output.notice("Stopping. Press Ctrl-C again to end at once.");
        handle.stop().await;
        while signals.next().await == StopSignal::HangUp {}
        // The workers were dismissed at the first signal, and stored results are on disk.
        let settling = tokio::task::spawn_blocking(move || store.settle());
        let _ = tokio::time::timeout(LAST_CHECKPOINT, settling).await;
        std::process::exit(Exit::Interrupted as i32);
    });
    Ok(())
}

/// Draws the progress and keeps the local worker alive, and passes Ctrl-Z on to it.
async fn watch(
    handle: &Handle,
    output: &RunOutput,
    local_worker: &mut Option<LocalWorker>,
) -> Result<Infallible> {
    let mut ctrl_z = signal(SignalKind::from_raw(rustix::process::Signal::TSTP.as_raw()))?;
    loop {
        if let Some(worker) = local_worker {
            worker.keep_alive().map_err(|error| anyhow!("{error:#}\n{}", worker.last_error()))?;
        }
        tokio::select! {
            () = tokio::time::sleep(FRAME) => {}
            _ = ctrl_z.recv() => match local_worker {
                Some(worker) => worker.suspend_with_caller(),
                None => cutsweep_worker::suspend_self(),
            },
        }
        if let Some(status) = handle.status(SLOT_LINES).await {
            output.progress.show(&status);
            if let Some(worker) = local_worker {
                worker.kill_if_given_up(&status)?;
            }
        }
    }
}

/// Takes at most a twentieth of the time, on a thread that may wait for a slow file system.
async fn watch_inputs(plan: &Arc<Plan>) -> Infallible {
    loop {
        let (started, plan) = (Instant::now(), plan.clone());
        let _ = tokio::task::spawn_blocking(move || plan.look_at_files()).await;
        tokio::time::sleep(FRAME.max(20 * started.elapsed())).await;
    }
}

/// Keeps the frames up to date, and now and then the files.
async fn refresh_output(output: &Arc<RunOutput>, trials: u64, sweeps: u64) -> Infallible {
    // The first time is soon, unless the run is so large that its pending rows or its many reports take long to write.
    // Until then only an open page needs the frames, and it refreshes them itself.
    let mut pause = FEED + Duration::from_micros(300 * trials + 200_000 * sweeps.saturating_sub(1));
    let mut files_due = Instant::now();
    loop {
        tokio::time::sleep(pause).await;
        let (started, reader, writer) = (Instant::now(), output.clone(), output.clone());
        // A failure shows when the files are written.
        let is_written = matches!(tokio::task::spawn_blocking(move || reader.refresh()).await, Ok(Ok(false)));
        // A running trial's whole curve is read again each time.
        pause = FEED.max(2 * started.elapsed());
        if is_written || started < files_due {
            continue;
        }
        if let Ok(Err(error)) = tokio::task::spawn_blocking(move || writer.write()).await {
            output.notice(&format!("warning: {error:#}"));
        }
        files_due = Instant::now() + REFRESH.max(20 * started.elapsed());
    }
}

fn command_line() -> String {
    std::env::args_os().map(quoted).collect::<Vec<_>>().join(" ")
}

fn conclude(
    store: &Store,
    written: &Written,
    own_sweeps: &HashSet<String>,
    counts: &RunStatus,
    is_interrupted: bool,
    folder: &Path,
    elapsed: Duration,
) -> Result<Exit> {
    let print = || -> std::io::Result<()> {
        // With nothing but failures, the tables would only push the errors out of sight.
        if counts.ok + counts.timeout + counts.out_of_memory > 0 {
            let summaries = written.report.summaries.iter();
            crate::summary::write_all(summaries.filter(|(name, _)| own_sweeps.contains(name)))?;
        }
        let (counts, time) = (terminal::counts(counts), terminal::duration(elapsed.as_secs_f64()));
        writeln!(stdout(), "\n{counts} in {time}.\n{}", terminal::whereabouts(folder))
    };
    // A closed pipe must not hide how the run went.
    let _ = print();
    terminal::warn_all(&written.warnings);
    if is_interrupted {
        say(&format!("Stopped. Resume with: {}", command_line()));
        return Ok(Exit::Interrupted);
    }
    if counts.failed + counts.crashed > 0 {
        let (_, errors) = store.problems()?;
        for group in errors.iter().take(5) {
            say(&terminal::error_group(group));
        }
        if let Some(hint) = crate::hints::on_exit_codes(&errors) {
            say(&hint);
        }
        say(&format!(
            "See more with `cutsweep logs {} TRIAL`, and run those trials again with --retry-failed.",
            quoted(folder)
        ));
        return Ok(Exit::Failure);
    }
    // What is still pending comes after a sweep that hit a limit.
    Ok(if counts.pending > 0 { Exit::Failure } else { Exit::Success })
}
