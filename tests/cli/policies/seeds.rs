//! `seeds: {min, max, until}`. The expected counts come from Wang and Ramdas's formula, worked out in Python on the same values.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::{Sandbox, shell_sweep, status, wait_for_lines, wait_until};

const NOISES: [u64; 4] = [0, 1, 2, 50];

/// Each trial notes its start, runs `first`, and gives 100 + noise * (7 seed mod 11 - 5).
fn noisy(first: &str, within: Value) -> Sandbox {
    let script =
        format!(r#"echo $1 $2 >> starts; {first}; echo "{{\"y\": $((100 + $1 * ($2 * 7 % 11 - 5)))}}""#);
    let seeds = json!({"min": 3, "max": 30, "until": {"metric": "y", "within": within}});
    let rest = json!({"seeds": seeds, "parameters": {"noise": NOISES}});
    Sandbox::with_sweep(&shell_sweep(&script, &["{noise}", "{seed}"], rest))
}

/// The rows are those of each noise in turn, with this many of the first seeds.
#[track_caller]
fn assert_has_seeds(sandbox: &Sandbox, counts: [u64; 4]) {
    let rows: Vec<Value> = sandbox.rows().iter().map(|row| json!([row["noise"], row["seed"]])).collect();
    let of_point = |(noise, count)| (0..count).map(move |seed| json!([noise, seed]));
    assert_eq!(rows, NOISES.into_iter().zip(counts).flat_map(of_point).collect::<Vec<_>>());
}

#[test]
fn each_point_gains_seeds_until_its_interval_is_narrow_whatever_the_number_of_slots() {
    for slots in [1, 16] {
        let sandbox = noisy(":", json!(5));
        sandbox.run("plan sweep.yaml").exits(0).says("12 trials so far, 3 to 30 seeds, until y is within ±5");
        let run = sandbox.run(&format!("run sweep.yaml --out out --slots {slots}")).exits(0);
        run.says("At 1 of 4 points, y is not within ±5 after 30 seeds").says("every seed gave the same y");
        assert_has_seeds(&sandbox, [8, 11, 21, 30]);
        assert_eq!(sandbox.read("starts").lines().count(), 70);
    }
}

#[test]
fn a_percentage_is_of_the_mean_and_a_new_tolerance_reuses_the_seeds_so_far() {
    let sandbox = noisy(":", json!("6%"));
    let sweep = sandbox.read("sweep.yaml");
    for (within, counts, starts) in
        [("6%", [8, 10, 17, 30], 65), ("5", [8, 11, 21, 30], 70), ("6%", [8, 10, 17, 30], 70)]
    {
        sandbox.write("sweep.yaml", sweep.replace("6%", within));
        sandbox.run("run sweep.yaml --out out --slots 4").exits(0);
        assert_has_seeds(&sandbox, counts);
        assert_eq!(sandbox.read("starts").lines().count(), starts);
    }
    sandbox.run("plan sweep.yaml --out out").exits(0).says("0 new, 65 reused");
    sandbox.run("plan sweep.yaml --out out --set seeds.max=40").exits(0).says("1 new, 65 reused");
}

#[test]
fn a_killed_run_resumes_with_the_same_seeds_and_repeats_none() {
    let sandbox = noisy("until test $2 -lt 6 -o -e go; do sleep 0.02; done", json!(5));
    let (coordinator, worker) = (sandbox.serve(), sandbox.worker(4));
    // The seventh seed of each point waits.
    wait_for_lines(&sandbox, "starts", 28);
    wait_until("all before them is stored", || status(&sandbox)["counts"]["ok"] == 24);
    coordinator.signal(Signal::KILL);
    coordinator.finish();
    assert_has_seeds(&sandbox, [7; 4]);
    sandbox.write("go", "");
    sandbox.serve().finish().exits(0);
    worker.finish().exits(0);
    assert_has_seeds(&sandbox, [8, 11, 21, 30]);
    assert_eq!(sandbox.read("starts").lines().count(), 70);
}

#[test]
fn a_point_that_mostly_fails_gains_no_seeds_until_a_retry_succeeds() {
    let sandbox = noisy("test $1 != 1 -o -e mended || exit 1", json!(5));
    sandbox
        .run("run sweep.yaml --out out --slots 4")
        .exits(1)
        .says("At 1 of 4 points, most trials gave no y");
    assert_has_seeds(&sandbox, [8, 3, 21, 30]);
    sandbox.write("mended", "");
    sandbox.run("run sweep.yaml --out out --slots 4 --retry-failed").exits(0);
    assert_has_seeds(&sandbox, [8, 11, 21, 30]);
}
