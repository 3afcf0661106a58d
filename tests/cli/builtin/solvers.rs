//! The search as solvers do it, HiGHS as a method, and the authors' files.

use serde_json::json;

use super::third_party::data;
use crate::harness::{KNAPSACK, Sandbox, column, status, trial_file, wait_until};

#[test]
fn every_order_and_highs_share_a_table_and_an_optimum() {
    let sandbox = Sandbox::with_sweep(
        "pipeline: bnb\nparameters: {instance: model.mps, solver: [own, highs], order: [breadth, depth, best], fixing: true}",
    );
    sandbox.write("model.mps", KNAPSACK);
    sandbox.run("run sweep.yaml --out out").exits(0);
    let rows = sandbox.rows();
    assert_eq!(column(&rows, "order"), json!(["breadth", "depth", "best", null]));
    assert_eq!(column(&rows, "outcome"), json!(vec!["optimal"; 4]));
    assert_eq!(column(&rows, "objective"), json!(vec![&rows[0]["reference_objective"]; 4]));
    assert!(rows[3]["nodes"].is_u64() && rows[3]["solve_seconds"].is_f64() && rows[3]["pruned"].is_null());
    assert!(sandbox.read("out/tables/sweep-against-the-baseline.csv").contains("highs"));
    // Only a breadth-first search can tell what a layer took.
    let layers = sandbox.table("out", "layers");
    for (row, is_timed) in rows.iter().zip([true, false, false]) {
        let own = Vec::from_iter(layers.iter().filter(|layer| layer["trial_id"] == row["trial_id"]));
        assert_eq!(own.iter().map(|layer| layer["nodes"].as_u64().unwrap()).sum::<u64>(), row["nodes"]);
        assert!(own.iter().all(|layer| layer["solve_seconds"].is_f64() == is_timed));
    }
}

#[test]
fn the_papers_classifier_is_refused_where_a_layer_has_no_cone() {
    let sandbox = Sandbox::with_sweep(
        "{pipeline: bnb, parameters: {n: 9, m: 9, pruner: greedy, branching: [index, fractional]}}",
    );
    sandbox.run("plan sweep.yaml").exits(2).says("only `branching: index`");
    sandbox.write(
        "sweep.yaml",
        sandbox.read("sweep.yaml").replace("}}", "}, exclude: [{pruner: greedy, branching: fractional}]}"),
    );
    sandbox.run("plan sweep.yaml").exits(0);
}

#[test]
fn only_a_breadth_first_search_at_its_limit_gets_advice() {
    let sandbox =
        Sandbox::with_sweep("{pipeline: bnb, parameters: {n: 30, m: 38, node_limit: 9, verify: false}}");
    let run = sandbox.run("run sweep.yaml --out out").exits(0).says("1 trial went breadth first");
    assert!(run.stdout.contains("pseudocost"));
    sandbox
        .run(&format!("logs out {}", sandbox.rows()[0]["trial_id"].as_str().unwrap()))
        .says("`order: depth`");
    assert!(
        !sandbox.run("run sweep.yaml --out out --set order=depth").exits(0).stdout.contains("pseudocost")
    );
}

#[test]
fn a_running_search_shows_how_it_stands() {
    // It would take years.
    let sandbox =
        Sandbox::with_sweep("{pipeline: bnb, parameters: {n: 150, m: 180, order: depth, verify: false}}");
    let (coordinator, worker) = (sandbox.serve(), sandbox.worker(1));
    let state = || status(&sandbox)["running"][0]["state"].as_str().unwrap_or_default().to_owned();
    wait_until("it has a state", || {
        ["nodes, depth ", "incumbent ", "bound ", "gap "].iter().all(|part| state().contains(part))
    });
    sandbox.run("status out").exits(0).says("nodes, depth");
    let logs = format!("logs out {}", status(&sandbox)["running"][0]["trial_id"].as_str().unwrap());
    wait_until("its log has one", || sandbox.run(&logs).stdout.contains("nodes, depth"));
    sandbox.run("stop out").exits(0);
    coordinator.finish();
    worker.finish();
}

#[test]
fn a_cone_in_an_lp_file_is_the_cone_of_its_rows() {
    let cone = "Maximize\n obj: x + y + z\nSubject To\n a: 2 x - y - z <= 0\n b: x - 3 y + 2 z >= 0\nEnd\n";
    let sandbox =
        Sandbox::with_sweep("{pipeline: chm, parameters: {instance: [cone.lp, cone.csv], queries: q.csv}}");
    sandbox.write("cone.lp", cone);
    sandbox.write("cone.csv", "x,y,z\n2,-1,-1\n-1,3,-2\n");
    // The first query is the sum of the two rows.
    sandbox.write("q.csv", "z,y,x\n-3,2,1\n1,1,0\n");
    sandbox.run("run sweep.yaml --out out").exits(0);
    let answers =
        Vec::from_iter(sandbox.rows().iter().map(|row| sandbox.read(&trial_file(row, "queries.csv"))));
    assert!(answers[0] == answers[1] && answers[0].contains("\n1,0,"), "{answers:?}");
    for (wrong, cause) in [
        (cone.replace("z <= 0", "z <= 4"), "line 4: this row has the right-hand side 4"),
        (cone.replace("End", "Bounds\n y <= 1\nEnd"), "`y` is an integer or has bounds"),
    ] {
        sandbox.write("cone.lp", wrong);
        sandbox.run("plan sweep.yaml").exits(2).says(cause);
    }
}

#[test]
#[ignore = "needs the authors' files"]
fn the_authors_programs_and_cones_go_by_name() {
    let sandbox = Sandbox::with_sweep(
        "{pipeline: bnb, parameters: {instance: 'paper:knapsack-*', order: depth, branching: pseudocost, verify: false}}\n---\n\
         {pipeline: chm, parameters: {instance: 'paper:cone-*', cglp_samples: 0}}",
    );
    let mut command = sandbox.command("run sweep.yaml --out out");
    sandbox.spawn(command.env("CUTSWEEP_DATA", data().join("authors"))).finish().exits(0);
    let rows = sandbox.rows();
    assert_eq!(column(&rows[..5], "objective"), json!([102.0, 30.0, 236.0, 121.0, 120.0]));
    // Four vectors for each of 100 rows and 300 columns.
    assert_eq!(column(&rows[5..], "training_vectors"), json!(vec![1600; 5]));
}
