//! Users' model files in, and solutions and cuts out.

use serde_json::json;

use crate::harness::{Misbehaviour, Sandbox, column};

/// With 2a + 3b + c <= 5, the best is a and b, for 9; the constant adds 100.
const GUROBI: &str = "Maximize\n 5 x[a] + 4 x[b] + 3 x[c] + 100 Constant\nSubject To\n R0: 2 x[a] + 3 x[b] + x[c] <= 5\n\
                      Bounds\n Constant = 1\nBinaries\n x[a] x[b] x[c]\nEnd\n";
const COLLECTION: &str = "2\n2 1 0\n1 2\n1 1\n1\n3 1 9\n5 4 3\n2 3 1\n5\n";

fn with_instances(instances: serde_json::Value) -> Sandbox {
    Sandbox::with_sweep(&json!({"pipeline": "bnb", "parameters": {"instance": instances}}).to_string())
}

#[test]
fn ones_has_each_file_s_own_names() {
    let sandbox = with_instances(json!(["a.lp", "b.opb", "c.txt#2", "d#1.lp"]));
    sandbox.write("a.lp", GUROBI);
    sandbox.write("b.opb", "min: -5 x7 -4 x8 -3 x9;\n-2 x7 -3 x8 -1 x9 >= -5;\n");
    sandbox.write("c.txt", COLLECTION);
    sandbox.write("d#1.lp", "min\n x\nbin\n x\nend");
    sandbox.run("run sweep.yaml --out out").exits(0);
    assert_eq!(column(&sandbox.rows(), "objective"), json!([109.0, -9.0, 9.0, 0.0]));
    assert_eq!(column(&sandbox.rows(), "ones"), json!(["x[a] x[b]", "x7 x8", "x1 x2", ""]));
    assert_eq!(column(&sandbox.rows(), "solution"), json!(["1101", "110", "110", "0"]));
}

#[test]
fn each_problem_of_a_collection_is_a_trial_of_its_own() {
    let sandbox = with_instances(json!("c.txt#*"));
    sandbox.write("c.txt", COLLECTION);
    sandbox.run("run sweep.yaml --out out").exits(0);
    assert_eq!(column(&sandbox.rows(), "instance"), json!(["c.txt#1", "c.txt#2"]));
    sandbox.write("c.txt", COLLECTION.replace("5 4 3", "5 4 8"));
    sandbox.run("plan sweep.yaml --out out").exits(0).says("1 new, 1 reused");
    sandbox.run("plan sweep.yaml --set instance=c.txt").exits(2).says("c.txt: the file holds 2 problems");
    sandbox.write("range.lp", "max\n x\nst\n x - slack = 0\nbin\n x\nend");
    sandbox
        .run("plan sweep.yaml --set instance=range.lp")
        .exits(0)
        .says("1 inequalities; substituted: slack");
    sandbox.write("solve.lp", "max: 3 x1 + 2 x2;\n1 x1 + 1 x2 <= 4;\n");
    sandbox.run("plan sweep.yaml --set instance=solve.lp").exits(2).says("lp_solve's own format");
}

/// Stored results are reused by their ids, so this id must never change.
#[test]
fn a_trial_on_a_model_file_has_a_stable_id() {
    let sandbox = with_instances(json!(["plain.lp"]));
    sandbox.write("plain.lp", "max\n x + 5 y\nst\n bound: x + y <= 1\nbin\n x y\nend\n");
    sandbox.run("run sweep.yaml --out out").exits(0);
    let rows = sandbox.rows();
    assert_eq!(column(&rows, "objective"), json!([5.0]));
    assert_eq!(rows[0]["trial_id"], "e9abc216e7a354f4dc00e7febb4093c6");
}

#[test]
fn cuts_reach_the_run_s_folder_from_a_worker_that_cannot_see_it() {
    let sandbox = Sandbox::with_sweep("");
    let sweep = "{pipeline: bnb, parameters: {n: 14, m: 30, pruner: probing, cuts: true, cutoff: optimum, objective_row: [false, true]}}";
    sandbox.write("sweep.yaml", sweep);
    let coordinator = sandbox.serve();
    sandbox.write("access.json", sandbox.read("out/access.json"));
    sandbox
        .start_with(Misbehaviour::HiddenFolder("out"), "worker --join access.json --slots 1")
        .finish()
        .exits(0);
    coordinator.finish().exits(0);
    for (row, label) in sandbox.rows().iter().zip([" cut_", " objective_cut_"]) {
        let file = format!("out/trials/{}/cuts.lp", row["trial_id"].as_str().unwrap());
        let cuts = sandbox.read(&file).lines().filter(|line| line.starts_with(label)).count();
        assert!(cuts > 0 && row["pruned"] == cuts, "{row:?}");
        sandbox.write("again.yaml", format!("{{pipeline: bnb, parameters: {{instance: {file}}}}}"));
        sandbox.run("run again.yaml --out again").exits(0);
        assert_eq!(sandbox.table("again", "results")[0]["objective"], row["objective"]);
    }
}

#[test]
#[ignore = "needs Pyomo, PuLP, HiGHS and SCIP"]
fn scip_reads_what_we_read_in_files_of_pyomo_pulp_and_highs() {
    let sandbox = Sandbox::with_sweep(
        "{pipeline: bnb, parameters: {instance: {glob: 'models/*'}, pruner: cglp, cuts: true}}",
    );
    sandbox.peer("write_models.py", "models 0 25").exits(0);
    sandbox.run("run sweep.yaml --out out").exits(0);
    sandbox.write("results.jsonl", sandbox.run("export out --format jsonl").stdout);
    sandbox.peer("check_models.py", "results.jsonl out").exits(0).says("275 files agree");
}
