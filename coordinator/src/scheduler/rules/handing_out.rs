//! Which trial goes where, and when.

use super::super::Command::*;
use super::super::Wait;
use super::*;

fn reasons(script: &Script) -> Vec<(Wait, usize)> {
    script.scheduler.waiting().into_iter().collect()
}

#[test]
fn a_trial_goes_only_to_a_free_slot() {
    let mut script = Script::new(&[plain(); 3]);
    assert_eq!(reasons(&script), [(Wait::NoWorker, 3)]);
    assert_eq!(script.join(A, slots(2)), [Assign(A, T0), Assign(A, T1)]);
    assert_eq!(reasons(&script), [(Wait::FreeSlot, 1)]);
    script.scheduler.on_ended(script.now, A, T1, Verdict::Normal);
    assert_eq!(script.commands(), [Assign(A, T2)]);
}

#[test]
fn trials_start_in_their_sources_order() {
    let placed =
        |place| Start::Wanted { needs: Needs::default(), order: StartOrder([0, place, 0]), losses: 0 };
    let mut script = Script::new(&[placed(9), placed(1), placed(5)]);
    assert_eq!(script.join(A, slots(3)), [Assign(A, T1), Assign(A, T2), Assign(A, T0)]);
}

#[test]
fn a_worker_gets_nothing_until_its_enrolment_is_on_disk() {
    let mut scheduler = Script::new(&[plain()]).scheduler;
    scheduler.on_join(Time::ZERO, A, slots(1), &Holdings::default());
    assert_eq!([scheduler.poll(), scheduler.poll()], [Some(Enrol(A)), None]);
    scheduler.on_enrolled(A);
    assert_eq!(scheduler.poll(), Some(Assign(A, T0)));
}

#[test]
fn a_trial_that_needs_more_slots_holds_up_no_other() {
    let wide = limited(Limits {
        resources: Resources { cpus: 4, gpus: Gpus::NONE, memory: None },
        ..Limits::default()
    });
    let mut script = Script::new(&[wide, plain()]);
    assert_eq!(script.join(A, slots(2)), [Assign(A, T1)]);
    assert_eq!(reasons(&script), [(Wait::TooFewSlots(4), 1)]);
    assert_eq!(script.join(B, slots(4)), [Assign(B, T0)]);
}

#[test]
fn the_memory_limits_of_a_workers_trials_fit_into_its_memory() {
    let trial = limited(Limits {
        resources: Resources { cpus: 1, gpus: Gpus::NONE, memory: Some(4) },
        ..Limits::default()
    });
    let mut script = Script::new(&[trial; 3]);
    let capacity = Capacity {
        resources: Resources { cpus: 3, gpus: Gpus::NONE, memory: Some(10) },
        ..Capacity::default()
    };
    assert_eq!(script.join(A, capacity), [Assign(A, T0), Assign(A, T1)]);
    assert_eq!(reasons(&script), [(Wait::Memory, 1)]);
}

#[test]
fn a_trial_starts_only_where_its_time_limit_fits_into_the_walltime() {
    let mut script = Script::new(&[limited(Limits { time: Some(seconds(60)), ..Limits::default() })]);
    assert_eq!(script.join(A, Capacity { ends_at: Some(seconds(60)), ..slots(1) }), []);
    assert_eq!(reasons(&script), [(Wait::TooLittleWalltime, 1)]);
    assert_eq!(script.join(B, Capacity { ends_at: Some(seconds(70)), ..slots(1) }), [Assign(B, T0)]);
}

#[test]
fn an_added_trial_goes_after_those_that_wait_and_keeps_the_run_open() {
    let mut script = Script::new(&[plain(); 2]);
    script
        .scheduler
        .on_added(T2, Start::Wanted { needs: Needs::default(), order: StartOrder::default(), losses: 0 });
    assert_eq!(script.join(A, slots(3)), [Assign(A, T0), Assign(A, T1), Assign(A, T2)]);
    for trial in [T0, T1, T2] {
        assert!(!script.scheduler.is_finished());
        script.result(A, trial, Verdict::Normal);
        script.stored(trial);
    }
    assert!(script.scheduler.is_finished());
}

#[test]
fn a_worker_that_is_leaving_gets_nothing() {
    let mut script = Script::new(&[plain(); 2]);
    script.join(A, slots(1));
    script.scheduler.on_leaving(A);
    assert_eq!(script.result(A, T0, Verdict::Normal), [Store { trial: T0, result: A, attempts: 1 }]);
}

#[test]
fn after_a_stop_nothing_is_handed_out() {
    let mut script = Script::new(&[plain()]);
    script.scheduler.on_stop();
    assert_eq!(script.join(A, slots(1)), []);
    assert_eq!(script.wait(60, &[A]), []);
}

fn needing(cpus: u32, gpus: u32) -> Start {
    limited(Limits {
        resources: Resources { cpus, gpus: Gpus::whole(gpus), memory: None },
        ..Limits::default()
    })
}

fn end(script: &mut Script, worker: WorkerId, trial: u32) -> Commands {
    script.scheduler.on_ended(script.now, worker, TrialKey(trial), Verdict::Normal);
    script.commands()
}

#[test]
fn one_worker_keeps_room_for_a_large_trial_and_the_others_go_on() {
    let mut script = Script::new(&[plain(), needing(2, 0), plain(), plain(), plain(), plain()]);
    assert_eq!(script.join(A, slots(2)), [Assign(A, T0)]);
    let busy = running(T2, seconds(1));
    assert_eq!(script.join_with(B, slots(2), &busy), [Assign(B, TrialKey(3))]);
    assert_eq!(end(&mut script, B, 3), [Assign(B, TrialKey(4))]);
    assert_eq!(end(&mut script, A, 0), [Assign(A, T1)]);
}

#[test]
fn a_trial_that_waits_for_gpus_keeps_them_and_one_slot_from_later_trials() {
    let mut script = Script::new(&[needing(1, 1), needing(1, 2), needing(1, 1), plain(), plain(), plain()]);
    let capacity = Capacity {
        resources: Resources { cpus: 4, gpus: Gpus::whole(2), memory: None },
        ..Capacity::default()
    };
    assert_eq!(script.join(A, capacity), [Assign(A, T0), Assign(A, TrialKey(3)), Assign(A, TrialKey(4))]);
    assert_eq!(end(&mut script, A, 0), [Assign(A, T1)]);
    assert_eq!(end(&mut script, A, 1), [Assign(A, T2), Assign(A, TrialKey(5))]);
}

#[test]
fn a_trial_waits_for_a_worker_with_its_gpus_and_asks_for_its_share_of_a_job() {
    let mut script = Script::new(&[needing(1, 2)]);
    assert_eq!(script.join(A, slots(8)), []);
    assert_eq!(reasons(&script), [(Wait::TooFewGpus(2), 1)]);
    assert_eq!(script.scheduler.queued_slots(Resources { cpus: 32, gpus: Gpus::whole(4), memory: None }), 16);
}
