//! `seeds: {min, max, until}`. The expected counts come from `scipy.stats.t` on the same values.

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
        let sandbox = noisy(":", json!(3));
        sandbox.run("plan sweep.yaml").exits(0).says("12 trials so far, 3 to 30 seeds, until y is within ±3");
        let run = sandbox.run(&format!("run sweep.yaml --out out --slots {slots}")).exits(0);
        run.says("At 1 of 4 points, y is not within ±3 after 30 seeds");
        assert_has_seeds(&sandbox, [3, 8, 22, 30]);
        assert_eq!(sandbox.read("starts").lines().count(), 63);
    }
}

#[test]
fn a_percentage_is_of_the_mean_and_a_new_tolerance_reuses_the_seeds_so_far() {
    let sandbox = noisy(":", json!("4%"));
    let sweep = sandbox.read("sweep.yaml");
    for (within, counts, starts) in
        [("4%", [3, 6, 14, 30], 53), ("3", [3, 8, 22, 30], 63), ("4%", [3, 6, 14, 30], 63)]
    {
        sandbox.write("sweep.yaml", sweep.replace("4%", within));
        sandbox.run("run sweep.yaml --out out --slots 4").exits(0);
        assert_has_seeds(&sandbox, counts);
        assert_eq!(sandbox.read("starts").lines().count(), starts);
    }
    sandbox.run("plan sweep.yaml --out out").exits(0).says("0 new, 53 reused");
    sandbox.run("plan sweep.yaml --out out --set seeds.max=40").exits(0).says("1 new, 53 reused");
}

#[test]
fn a_killed_run_resumes_with_the_same_seeds_and_repeats_none() {
    let sandbox = noisy("until test $2 -lt 6 -o -e go; do sleep 0.02; done", json!(3));
    let (coordinator, worker) = (sandbox.serve(), sandbox.worker(4));
    // Three seeds of the first point, and seven of each other one.
    wait_for_lines(&sandbox, "starts", 24);
    wait_until("all before them is stored", || status(&sandbox)["counts"]["ok"] == 21);
    coordinator.signal(Signal::KILL);
    coordinator.finish();
    assert_has_seeds(&sandbox, [3, 7, 7, 7]);
    sandbox.write("go", "");
    sandbox.serve().finish().exits(0);
    worker.finish().exits(0);
    assert_has_seeds(&sandbox, [3, 8, 22, 30]);
    assert_eq!(sandbox.read("starts").lines().count(), 63);
}

#[test]
fn a_point_that_mostly_fails_gains_no_seeds_until_a_retry_succeeds() {
    let sandbox = noisy("test $1 != 1 -o -e mended || exit 1", json!(3));
    sandbox
        .run("run sweep.yaml --out out --slots 4")
        .exits(1)
        .says("At 1 of 4 points, most trials gave no y");
    assert_has_seeds(&sandbox, [3, 3, 22, 30]);
    sandbox.write("mended", "");
    sandbox.run("run sweep.yaml --out out --slots 4 --retry-failed").exits(0);
    assert_has_seeds(&sandbox, [3, 8, 22, 30]);
}
