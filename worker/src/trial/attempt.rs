//! Runs a trial's program once, in a process group of its own, and measures it.

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use cutsweep_model::containers::LIMITS_DO_NOT_REACH;
use cutsweep_model::time::now_in_micros;
use cutsweep_model::{Limits, Status};
use cutsweep_proto::TrialResult;
use cutsweep_proto::assignment::Task;
use cutsweep_proto::returned::Cause;

use crate::folder::{Delivery, Salvage, Workspace};
use crate::host::cgroup::{Cgroups, TrialCgroup};
use crate::host::unfrozen_clock;
use crate::os::{self, Reaped};
use crate::output::{Live, Output};
use crate::trial::command_of;
use crate::trial::containers::Containers;
use crate::trial::launch::{Launch, LimitHit, RunError};
use crate::trial::supervise::{Ending, Supervisor};
use crate::trial::usage::Meter;
use crate::trial::watch::{Cutoff, Watch};

/// A trial's log tells of a freeze of this length.
const NOTABLE_FREEZE: Duration = Duration::from_millis(400);

/// The pause before a retry doubles from the first to the longest.
const FIRST_RETRY_PAUSE: Duration = Duration::from_secs(1);
const MAX_RETRY_PAUSE: Duration = Duration::from_secs(60);

/// What stays the same for each run of the program.
pub(crate) struct Attempt<'a> {
    pub supervisor: &'a Supervisor,
    pub limits: Limits,
    pub input: Option<Arc<Vec<u8>>>,
    pub live: &'a Arc<Live>,
    pub workspace: Option<&'a Workspace>,
    pub delivery: &'a Delivery,
    pub salvage: Option<Salvage>,
    /// Set if some process may have outlived the program.
    pub has_left_processes: bool,
}

impl Attempt<'_> {
    /// A retry keeps the slot, as the cause is mostly a service that other trials would find busy too.
    pub fn run_with_retries(&mut self, task: Task) -> Result<Ending, RunError> {
        let mut retries = 0;
        while let Task::Command(command) = &task
            && !command.retry_exit_codes.is_empty()
            && retries + 1 < command.max_attempts
        {
            let (ending, exit_code) = self.run_once(task.clone(), retries)?;
            let Some(code) = exit_code.filter(|code| command.retry_exit_codes.contains(code)) else {
                return Ok(ending);
            };
            let pause = (FIRST_RETRY_PAUSE * 2_u32.pow(retries.min(16))).min(MAX_RETRY_PAUSE);
            self.live.note(&format!("exit code {code}: the next attempt starts in {} s", pause.as_secs()));
            *self.live.curve.lock() = Default::default();
            if !wait_unless_cancelled(pause, self.live) {
                return Ok(Ending::Cancelled);
            }
            retries += 1;
        }
        self.run_once(task, retries).map(|(ending, _)| ending)
    }

    /// Also gives the exit code, if the program ended by itself.
    fn run_once(&mut self, task: Task, retries: u32) -> Result<(Ending, Option<i32>), RunError> {
        let cgroups = self.supervisor.cgroups.as_ref();
        let cgroup = cgroups.and_then(Cgroups::take);
        let outcome = self.run_in(cgroup.as_ref(), task, retries);
        if let Some((cgroups, cgroup)) = cgroups.zip(cgroup) {
            cgroups.give_back(cgroup);
        }
        outcome
    }

    fn run_in(
        &mut self,
        cgroup: Option<&TrialCgroup>,
        task: Task,
        retries: u32,
    ) -> Result<(Ending, Option<i32>), RunError> {
        let Self { supervisor, limits, live, .. } = *self;
        let may_start_containers = command_of(&task).is_some_and(|command| command.may_start_containers);
        let (mut launch, dialect) =
            Launch::prepare(supervisor, task, limits, (self.workspace, self.delivery), &live.cancel)?;
        *live.secrets.lock() = std::mem::take(&mut launch.secrets);
        let cache = supervisor.cache().filter(|_| may_start_containers);
        let containers = cache.map(|cache| Containers::intercept(&mut launch.command, cache)).transpose();
        let containers = containers.map_err(RunError::Watch)?;
        let (started_at_micros, started, started_unfrozen) =
            (now_in_micros(), Instant::now(), unfrozen_clock::now());
        let stdin = if self.input.is_some() { os::Stdin::Piped } else { os::Stdin::Empty };
        let cgroup_files = cgroup.map_or(&[][..], |cgroup| &cgroup.entrances);
        let child = supervisor.janitor.start(&mut launch.command, stdin, cgroup_files, self.salvage.as_ref());
        let child = child.map_err(|error| launch.explain(error))?;
        let output = Output::new(dialect, live.clone());
        let mut watch =
            Watch::new(supervisor, limits, started_unfrozen, output, Meter::new(cgroup), containers);
        let reaped = watch.until_end(child, self.input.clone()).map_err(RunError::Watch)?;

        // Dropping them kills them.
        let has_containers = watch.containers.take().is_some_and(|mut containers| containers.are_used(&[]));
        if has_containers && limits.needs_measuring() {
            watch.cutoff.get_or_insert((Cutoff::Unmeasurable, Duration::ZERO));
        }
        let running_time = watch.stopwatch.running_time();
        watch.output.finish();
        let shared_time = watch.output.shared_time();
        let cpu_time = watch.meter.cpu_time().max(reaped.cpu_time) + shared_time;
        if let Some(frozen) =
            started.elapsed().checked_sub(running_time).filter(|&time| time >= NOTABLE_FREEZE)
        {
            live.note(&format!("the trial or its worker was frozen for {:.1} s", frozen.as_secs_f64()));
        }
        if watch.has_left_writers {
            self.has_left_processes = true;
            live.note(
                "the command ended while processes that it had started still ran, and those were killed",
            );
        }
        let limit_hit = match limit_hit(&watch, &reaped, limits, cpu_time) {
            Ok(limit_hit) => limit_hit,
            Err(ending) => return Ok((ending, None)),
        };
        let exit_code = reaped.status.code().filter(|_| limit_hit.is_none());
        let judged = launch.judge(reaped.status, limit_hit, watch.output);
        let secrets = live.secrets.lock();
        let result = TrialResult {
            started_at_micros,
            retries,
            wall_seconds: watch
                .stopwatch
                .doubt
                .is_zero()
                .then_some((running_time + shared_time).as_secs_f64()),
            cpu_seconds: (!has_containers).then_some(cpu_time.as_secs_f64()),
            peak_memory_bytes: watch.meter.peak_memory(&reaped).filter(|_| !has_containers),
            is_starved: is_starved(&reaped, running_time),
            accounting: watch.meter.accounting().into(),
            error: secrets.hide(judged.error),
            metrics: secrets.hide_in_objects(judged.metrics),
            steps: secrets.hide_in_objects(judged.steps),
            ..judged
        };
        Ok((Ending::Finished(Box::new(result)), exit_code))
    }
}

/// The limit that has ended the program, if any. The error is how the attempt ends if it gives no result.
fn limit_hit(
    watch: &Watch,
    reaped: &Reaped,
    limits: Limits,
    cpu_time: Duration,
) -> Result<Option<LimitHit>, Ending> {
    let own_limit = |status| Ok(Some(LimitHit { status, cause: String::new() }));
    let out_of_memory = |cause| Ok(Some(LimitHit { status: Status::OutOfMemory, cause }));
    let (time, doubt) = (watch.stopwatch.running_time(), watch.stopwatch.doubt);
    match watch.cutoff.map(|(cutoff, _)| cutoff) {
        Some(Cutoff::Cancelled) => Err(Ending::Cancelled),
        Some(Cutoff::Memory) => own_limit(Status::OutOfMemory),
        Some(Cutoff::Shortage(shortage)) => out_of_memory(shortage.to_string()),
        Some(Cutoff::Unmeasurable) => {
            Ok(Some(LimitHit { status: Status::Failed, cause: LIMITS_DO_NOT_REACH.to_owned() }))
        }
        Some(Cutoff::Time) => own_limit(Status::Timeout),
        Some(Cutoff::Stopped) => {
            let cause = watch.output.live.stop.get().cloned().unwrap_or_default();
            Ok(Some(LimitHit { status: Status::Stopped, cause }))
        }
        None if watch.was_killed_for_memory(reaped.status) => {
            out_of_memory("the kernel killed it for lack of memory".to_owned())
        }
        None if is_killed(reaped.status) => Err(Ending::Lost(Cause::Killed)),
        // The last moments before its end fall between two checks.
        None if limits.cpu_time.is_some_and(|limit| cpu_time > limit) => own_limit(Status::Timeout),
        None if !doubt.is_zero() && limits.time.is_some_and(|limit| time + doubt > limit) => {
            Err(Ending::Lost(Cause::Mishap))
        }
        None => Ok(None),
    }
}

/// Whether the program got under two thirds of a CPU though it wanted one. One that sleeps or waits for a disk is seldom preempted.
fn is_starved(reaped: &Reaped, running_time: Duration) -> bool {
    const LEAST_WORK: Duration = Duration::from_millis(100);
    const LONGEST_TURN: Duration = Duration::from_millis(20);
    let turns = reaped.cpu_time.div_duration_f64(LONGEST_TURN) as u64;
    reaped.cpu_time >= LEAST_WORK
        && 3 * reaped.cpu_time < 2 * running_time
        && reaped.preemptions > turns.max(reaped.waits)
}

/// False if the trial was cancelled meanwhile.
fn wait_unless_cancelled(pause: Duration, live: &Live) -> bool {
    let started = Instant::now();
    while !live.cancel.load(Ordering::Relaxed) {
        if started.elapsed() >= pause {
            return true;
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    false
}

/// These signals come from outside; the others from the program's own faults.
fn is_killed(status: ExitStatus) -> bool {
    matches!(
        status.signal(),
        Some(libc::SIGKILL | libc::SIGTERM | libc::SIGHUP | libc::SIGINT | libc::SIGUSR1 | libc::SIGUSR2)
    )
}
