//! `pipeline: bnb`: the pruners as a sweep file reaches them.

use serde_json::{Value, json};

use crate::harness::{Row, Sandbox, column, wait_until};

fn run(parameters: &str) -> (Sandbox, Vec<Row>) {
    let sandbox = Sandbox::with_sweep(&format!("pipeline: bnb\n{parameters}"));
    sandbox.run("run sweep.yaml --out out --slots 2").exits(0);
    let rows = sandbox.rows();
    (sandbox, rows)
}

#[test]
fn each_pruner_has_the_settings_that_it_uses_and_no_others() {
    let (_, rows) = run("parameters: {n: 10, m: 16, pruner: [greedy, ranked, learned, guided]}");
    assert_eq!(column(&rows, "oracle"), json!([null, "fast", "probing", "probing"]));
    assert_eq!(column(&rows, "rank"), json!([1, 1, null, null]));
    assert_eq!(column(&rows, "classifier"), json!(["lr", "lr", null, null]));
    assert_eq!(column(&rows, "redundancy"), json!([0.0, 0.0, null, null]));
    assert_eq!(column(&rows, "share"), json!([null, 0.5, null, null]));
    assert_eq!(column(&rows, "labels"), json!([null, null, 6, 6]));
    assert_eq!(column(&rows, "depth_share"), json!([null, null, 0.4, null]));
    assert_eq!(column(&rows, "threshold"), json!([0.6, null, 0.7, 0.6]));
}

#[test]
fn no_redundancy_is_the_trial_that_never_named_it_and_some_adds_training_vectors() {
    let (sandbox, unnamed) = run("parameters: {n: 10, m: 16, pruner: conservative, K: 1}");
    sandbox.run("run sweep.yaml --out out --set redundancy=[0,0.5]").exits(0).says("1 to run, 1 reused");
    let rows = sandbox.rows();
    assert_eq!(rows[0]["trial_id"], unnamed[0]["trial_id"]);
    // Layer 1 has 9 free variables and 45 products as the cone's rows, and each gives 4 vectors.
    let vectors = |row: &Row| row["training_vectors"].as_u64().unwrap();
    assert_eq!(vectors(&rows[1]) - vectors(&rows[0]), 4 * 54);
}

#[test]
fn probing_is_refused_as_the_oracle_of_the_papers_pruners() {
    let sandbox = Sandbox::with_sweep(
        "pipeline: bnb\nparameters:\n  n: 8\n  m: 8\n  pruner: [guided, cglp]\n  oracle: [fast, probing]",
    );
    sandbox.run("plan sweep.yaml").exits(2).says("`cglp` asks the CGLP").says("sweep.yaml:6:");
    sandbox.run("plan sweep.yaml --set pruner=[guided,learned,ranked]").exits(0);
}

#[test]
fn a_search_that_reopens_has_one_row_for_each_layer_and_they_add_up() {
    let (sandbox, rows) = run(
        "seeds: 8\nparameters: {n: 24, m: 40, pruner: learned, labels: 1, threshold: 0.01, depth_share: 1, audit: true}",
    );
    assert!(rows.iter().any(|row| row["reopened"].as_u64() > Some(0) && row["auc"].is_f64()));
    let layers = sandbox.table("out", "layers");
    for row in &rows {
        assert!(row["objective"].is_f64() && row["bound"].as_f64() >= row["reference_objective"].as_f64());
        let own: Vec<Row> =
            layers.iter().filter(|layer| layer["trial_id"] == row["trial_id"]).cloned().collect();
        assert_eq!(column(&own, "depth"), (0..own.len()).collect::<Value>());
        for metric in ["nodes", "pruned", "guessed", "reopened", "tp"] {
            assert_eq!(
                row[metric],
                own.iter().map(|layer| layer[metric].as_u64().unwrap()).sum::<u64>(),
                "{metric}"
            );
        }
    }
    assert!(layers.iter().any(|layer| layer["auc"].is_f64()));
    assert!(sandbox.read("out/report.html").contains("learned lost the optimum"));
}

#[test]
fn a_worker_gives_each_program_to_highs_once_and_leaves_no_file() {
    let (sandbox, rows) =
        run("seeds: 2\nparameters: {n: 12, m: [14, 15], cutoff: [none, optimum], pruner: [none, guided]}");
    let log =
        |row: &Row| sandbox.run(&format!("logs out {}", row["trial_id"].as_str().unwrap())).exits(0).stdout;
    let logs: Vec<String> = rows.iter().map(log).collect();
    let count = |text: &str| logs.iter().filter(|log| log.contains(text)).count();
    assert_eq!((count("HiGHS, run by this trial"), count("HiGHS, run by another trial")), (4, 12));
    assert_eq!(column(&rows, "reference_objective"), column(&rows, "objective"));
    sandbox.assert_no_process_is_left();
    assert_eq!(sandbox.worker_caches(), 0);
}

#[test]
fn the_cache_of_a_killed_worker_is_removed() {
    let sandbox =
        Sandbox::with_sweep("pipeline: command\ncommand: [sh, -c, 'touch $SANDBOX/started; sleep 1000']");
    let (_coordinator, worker) = (sandbox.serve(), sandbox.worker(1));
    wait_until("the trial runs", || sandbox.path("started").exists());
    assert_eq!(sandbox.worker_caches(), 1);
    worker.signal(rustix::process::Signal::KILL);
    wait_until("the cache is gone", || sandbox.worker_caches() == 0);
}

/// Enumeration gives 205.
#[test]
fn a_program_with_coefficients_up_to_1e8_works_under_every_pruner() {
    let sandbox = Sandbox::with_sweep(
        "pipeline: bnb\nparameters:\n  instance: big-m.lp\n  \
         pruner: [none, strong, probing, cglp, conservative, ranked, guided, learned, greedy]",
    );
    sandbox.write(
        "big-m.lp",
        "Maximize\n obj: 74 x0 + 11 x1 + 63 x2 + 98 x3 + 34 x4 + 5 x5 + x6 + 19 x7 - 30 x8 - 40 x9\nSubject To\n \
         c0: 31 x0 + 24 x1 + 21 x2 + 2 x3 + 18 x4 + 32 x5 + 13 x6 + 27 x7 + 35 x8 + 35 x9 <= 119\n \
         c1: 7 x0 + 13 x1 + 37 x2 + 36 x3 + 17 x4 + 40 x5 + 6 x6 + 28 x7 + 22 x8 + 6 x9 <= 106\n \
         c2: x0 + x1 + x2 + x3 - 100000000 x8 <= 0\n c3: x4 + x5 + x6 + x7 - 100000000 x9 <= 0\n\
         Binary\n x0 x1 x2 x3 x4 x5 x6 x7 x8 x9\nEnd\n",
    );
    sandbox.run("run sweep.yaml --out out").exits(0).says("9 ok");
    assert_eq!(column(&sandbox.rows()[..7], "objective"), Value::from([205.0; 7]));
}

#[test]
fn trials_that_share_their_models_have_the_trees_and_count_the_time_of_those_that_do_not() {
    let sweep = "pipeline: bnb\nparameters: {n: 16, m: 20, rhs: nonnegative, inside_factor: 10, L: 5, verify: false}\n\
                 cases: [{pruner: greedy, K: [3, 6], threshold: [0.55, 0.6]}, {pruner: ranked, K: 6}]";
    let sandbox = Sandbox::with_sweep(sweep);
    sandbox.run("run sweep.yaml --out out --slots 1").exits(0);
    let rows = sandbox.rows();
    let number = |row: &Row, name: &str| row[name].as_f64().unwrap();
    assert!(rows.iter().filter(|row| number(row, "shared_training_seconds") > 0.0).count() >= 3);
    for (index, row) in rows.iter().enumerate() {
        let times = ["shared_training_seconds", "train_seconds", "solve_seconds", "wall_seconds"];
        assert!(times.map(|name| number(row, name)).is_sorted(), "{row:?}");

        // A worker's models end with it.
        let mut only = json!({"pruner": row["pruner"], "K": row["K"], "threshold": row["threshold"]});
        only.as_object_mut().unwrap().retain(|_, value| !value.is_null());
        let only = only.to_string().replace(':', ": ");
        let mut alone = sandbox.command(&format!("run sweep.yaml --out alone-{index} --set"));
        sandbox.spawn(alone.arg(format!("only={only}"))).finish().exits(0);
        let alone = &sandbox.table(&format!("alone-{index}"), "results")[0];
        assert_eq!((&alone["trial_id"], number(alone, "shared_training_seconds")), (&row["trial_id"], 0.0));
        for name in ["nodes", "pruned", "objective", "training_vectors"] {
            assert_eq!(alone[name], row[name], "{name}");
        }
    }
    assert!(rows.iter().any(|row| number(row, "pruned") > 0.0 && row["nodes"] != rows[0]["nodes"]));
}

#[test]
fn a_program_seed_draws_the_program_that_this_seed_would() {
    let (_, by_seed) = run("seeds: [5, 6]\nparameters: {n: 14, m: 20}");
    let (sandbox, rows) = run("seeds: 2\nparameters: {n: 14, m: 20, program_seed: [5, 6]}");
    let trees =
        |rows: &[Row]| Vec::from_iter(rows.iter().map(|row| (row["nodes"].clone(), row["solution"].clone())));
    let expected = trees(&by_seed);
    assert_ne!(expected[0], expected[1]);
    assert_eq!(trees(&rows), [0, 0, 1, 1].map(|program| expected[program].clone()));
    sandbox.run("plan sweep.yaml --set program_seed=-1").exits(2).says("`program_seed` must be");
}

#[test]
fn a_large_sweep_starts_with_a_sample_of_all_its_seeds_and_then_goes_seed_by_seed() {
    let sandbox = Sandbox::with_sweep(
        "pipeline: bnb\nseeds: 10\nparameters: {n: 4, m: {from: 1, to: 20, step: 1}, verify: false}",
    );
    sandbox.run("run sweep.yaml --out out --slots 1").exits(0);
    let mut rows = sandbox.rows();
    rows.sort_by_key(|row| row["started_at"].as_str().unwrap().to_owned());
    let seeds = Vec::from_iter(rows.iter().map(|row| row["seed"].as_u64().unwrap()));
    assert!(std::collections::HashSet::<&u64>::from_iter(&seeds[..12]).len() >= 5, "{seeds:?}");
    assert!(seeds[40..].is_sorted(), "{seeds:?}");
}
