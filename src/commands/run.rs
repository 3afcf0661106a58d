use std::io::{Write, stdout};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use cutsweep_coordinator::Handle;
use cutsweep_model::text::{counted, duration, shell_quoted, strip_control_characters};
use cutsweep_proto::{Access, ErrorGroup};
use cutsweep_run::{
    Console, Finished, HeldFolder, Request, Reuse, Session, Start, WorkerOptions, Workers, launcher,
};
use cutsweep_store::Store;
use cutsweep_sweeps::{Pipeline, Sweep, quoted_assignment, without_secret};
use cutsweep_web::{Ending, Viewer};
use cutsweep_worker::{StopSignal, StopSignals};

use super::web;
use crate::cli::Run;
use crate::exit::Exit;
use crate::log;
use crate::progress::Progress;
use crate::terminal::{self, say};

/// How long a run that has to end at once waits for a slow disk to take in the store's log.
const CHECKPOINT_TIMEOUT: Duration = Duration::from_secs(1);
const MAX_ERRORS_SHOWN: usize = 5;

pub async fn run(arguments: Run, verbosity: u8) -> Result<Exit> {
    let started = Instant::now();
    let Run { sweeps, slots, gpus, listen, advertise, web: page_address, hosts, jobs } = arguments;
    let request = Request::from(sweeps);
    let plan = request.plan(&jobs.settings())?;
    super::plan::warn_of_likely_mistakes(&plan);
    let progress = Arc::new(Progress::new());
    let (launcher, script) =
        jobs.mode().map(|mode| launcher(mode, &plan, &request.folder, &*progress)).transpose()?.unzip();
    if let Some(script) = script.filter(|_| jobs.dry_run) {
        write!(stdout(), "{script}")?;
        return Ok(Exit::Success);
    }
    let workers =
        Workers::new(WorkerOptions { slots, gpus, listen, advertise, hosts, launcher, verbosity }, &plan)?;
    let is_open_to_others = workers.is_open_to_others;
    cutsweep_proto::open_files::raise_limit();
    cutsweep_worker::survive_file_size_limit()?;

    let reuse = Reuse::read(&request, &plan, &*progress)?;
    let folder = HeldFolder::open(&request.folder, &*progress)?;
    let page_endpoint =
        page_address.as_ref().map(|address| web::listen(address, &request.folder)).transpose()?;
    log::keep_in(&request.folder.join(cutsweep_run::COORDINATOR_LOG));
    let viewer = Arc::new(Viewer::live(folder.run.clone(), folder.path.clone()));
    let session = Session::start(&request, plan, reuse, &folder, workers, progress.clone(), viewer.clone())?;
    announce(&request, &session.start, session.plan.sweeps());
    if is_open_to_others && session.start.new > 0 {
        let access = shell_quoted(request.folder.join(Access::FILE));
        say(&format!(
            "Listening on {}. Add workers with: cutsweep worker --join {access}",
            session.address()
        ));
    }
    if let Some(endpoint) = page_endpoint {
        web::serve(endpoint, viewer.clone())?;
    }

    stop_on_signal(session.handle(), progress.clone(), folder.store().clone())?;
    let finished = session.serve(&resume_command(without_secret)).await;
    progress.clear();
    let ending = match &finished {
        Ok(finished) if finished.is_interrupted => Ending::Stopped(resume_command(without_secret)),
        Ok(_) => Ending::Finished,
        Err(error) => Ending::Failed(format!("{error:#}")),
    };
    let exit =
        finished.and_then(|finished| conclude(&finished, folder.store(), &request.folder, started.elapsed()));
    if page_address.is_some() {
        say(&format!("To go on with the page: cutsweep web {}", shell_quoted(&request.folder)));
        viewer.see_pages_off(ending).await;
    }
    exit
}

fn announce(request: &Request, start: &Start, sweeps: &[Sweep]) {
    let &Start { trials, new, dropped, .. } = start;
    let may_grow = new > 0 && sweeps.iter().any(|sweep| sweep.is_adaptive() && !sweep.is_search());
    let is_guess = new > 0 && sweeps.iter().any(Sweep::has_open_size);
    say(&format!(
        "{}{}{}: {new} to run, {} reused from {}",
        if is_guess { "Roughly " } else { "" },
        counted(trials, "trial"),
        if may_grow { " so far" } else { "" },
        trials - new,
        request.folder.display()
    ));
    if dropped > 0 {
        say(&format!(
            "{} left the results, as no sweep asks for {} now. `cutsweep export {} --all` has every trial.",
            counted(dropped, "finished trial"),
            if dropped == 1 { "it" } else { "them" },
            shell_quoted(&request.folder)
        ));
        let has_command = sweeps.iter().any(|sweep| matches!(sweep.pipeline(), Pipeline::Command(_)));
        if sweeps.iter().any(Sweep::is_part) {
            say("They come back in a run whose `only` keeps them, or that has no `only`.");
        } else if new == trials && has_command && request.carry_over.is_none() {
            say("If the edit was harmless, --keep-results keeps their results, \
                 and --assume KEY=VALUE does so for a new parameter.");
        }
    }
    terminal::warn_all(&start.warnings);
}

/// The first signal ends the run in good order, the second at once.
fn stop_on_signal(handle: Handle, progress: Arc<Progress>, store: Store) -> Result<()> {
    let mut signals = StopSignals::listen()?;
    tokio::spawn(async move {
        signals.next().await;
        tracing::info!("a signal asks the run to stop");
        progress.say("Stopping. Press Ctrl-C again to end at once.");
        handle.stop().await;
        while signals.next().await == StopSignal::HangUp {}
        // The workers were dismissed at the first signal, and stored results are on disk.
        let checkpoint = tokio::task::spawn_blocking(move || store.fold_log_into_file());
        let _ = tokio::time::timeout(CHECKPOINT_TIMEOUT, checkpoint).await;
        std::process::exit(Exit::Interrupted as i32);
    });
    Ok(())
}

/// This command without `--rerun`, whose marks are stored by now. An error goes into the log, so it shows no secret.
fn resume_command(show_setting: fn(&str) -> String) -> String {
    let mut words = Vec::new();
    let mut arguments = std::env::args_os();
    while let Some(argument) = arguments.next() {
        if argument == "--rerun" {
            arguments.next();
        } else if !argument.as_encoded_bytes().starts_with(b"--rerun=") {
            words.push(match argument.to_str() {
                Some(text) => {
                    let setting = text.strip_prefix("--set=").unwrap_or(text);
                    let flag = &text[..text.len() - setting.len()];
                    format!("{flag}{}", quoted_assignment(&show_setting(setting)))
                }
                None => shell_quoted(argument),
            });
        }
    }
    words.join(" ")
}

fn conclude(finished: &Finished, store: &Store, folder: &Path, elapsed: Duration) -> Result<Exit> {
    let Finished { counts, is_interrupted, failed_reruns, errors, written, own_sweeps } = finished;
    let print = || -> std::io::Result<()> {
        // With nothing but failures, the tables would only push the errors out of sight.
        if counts.ok + counts.timeout + counts.out_of_memory > 0 {
            let summaries = written.report.summaries.iter();
            crate::summary::write_all(summaries.filter(|(name, _)| own_sweeps.contains(name)))?;
        }
        let (counts, time) = (terminal::counts(counts), duration(elapsed.as_secs_f64()));
        writeln!(stdout(), "\n{counts} in {time}.\n{}", terminal::whereabouts(folder))
    };
    // A closed pipe must not hide how the run went.
    let _ = print();
    terminal::warn_all(&written.warnings);
    for (sweep, error) in errors {
        say(&strip_control_characters(&format!("error: {sweep}: {error}")));
    }
    if *is_interrupted {
        say(&format!("Stopped. Resume with: {}", resume_command(str::to_owned)));
        return Ok(Exit::Interrupted);
    }
    if *failed_reruns > 0 {
        say(&format!("{} did not end `ok`, so the earlier results stand.", counted(*failed_reruns, "rerun")));
    }
    if counts.failed + counts.crashed > 0 {
        let (_, errors) = store.problems()?;
        for group in errors.iter().take(MAX_ERRORS_SHOWN) {
            say(&terminal::error_group(group));
        }
        if let Some(hint) = hint_on_exit_codes(&errors) {
            say(&hint);
        }
        say(&format!(
            "See more with `cutsweep logs {} TRIAL`, and run those trials again with --retry-failed.",
            shell_quoted(folder)
        ));
        return Ok(Exit::Failure);
    }
    // Trials are still pending if a sweep in their `after` did not end `ok`.
    Ok(if counts.pending > 0 || *failed_reruns > 0 || !errors.is_empty() {
        Exit::Failure
    } else {
        Exit::Success
    })
}

/// A program that fails says why on standard error, or exits with 1 or 2. Solvers exit with 10 or 20 in silence.
fn hint_on_exit_codes(errors: &[ErrorGroup]) -> Option<String> {
    let silent = errors
        .iter()
        .filter_map(|group| group.first.as_ref()?.error.strip_prefix("exit status: ")?.parse().ok());
    let codes: std::collections::BTreeSet<u8> = silent.filter(|code| (3..126).contains(code)).collect();
    let listed: Vec<String> = codes.iter().map(u8::to_string).collect();
    (!codes.is_empty())
        .then(|| format!("If those exit codes are answers, add `ok_exit_codes: [0, {}]`.", listed.join(", ")))
}
