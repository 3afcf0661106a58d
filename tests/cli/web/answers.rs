//! What the page is told of live, killed, finished and merged runs.

use std::process::Command;

use rustix::process::Signal;
use serde_json::{Value, json};

use super::Page;
use crate::harness::{KNAPSACK, Sandbox, shell_sweep, wait_until};

/// 60 trials. `y` is the square of x - 20, and from x = 28 on they fail.
fn parabola() -> Sandbox {
    let script = r#"test $1 -lt 28 || { echo "no room for $1 cells" >&2; exit $(($1 / 30 + 1)); }
        echo "{\"y\": $((($1 - 20) * ($1 - 20)))}""#;
    let parameters = json!({"x": {"from": 1, "to": 30, "step": 1}, "kind": ["Adam", "=sgd"]});
    let sandbox =
        Sandbox::with_sweep(&shell_sweep(script, &["{x}", "{kind}"], json!({"parameters": parameters})));
    sandbox.run("run sweep.yaml --out out").exits(1);
    sandbox
}

#[test]
fn filters_orders_and_pages_are_the_same_for_a_run_and_for_its_merged_copy() {
    let sandbox = parabola();
    sandbox.run("merge out --out merged").exits(0);
    for source in ["out", "merged", "out/results.parquet"] {
        let server = sandbox.start(&format!("web {source}"));
        let page = Page::of(&server);
        let xs = |query| page.column(query, "x");
        assert_eq!(
            xs(json!({"where": {"y": {"to": 4}, "kind": "Adam"}, "sort": "y"})),
            json!([20, 19, 21, 18, 22])
        );
        assert_eq!(xs(json!({"where": {"x": [3, 2.0, "1"], "kind": {"like": "a*M"}}})), json!([1, 2, 3]));
        assert_eq!(xs(json!({"where": {"y": null, "kind": {"like": "*sg*"}}})), json!([28, 29, 30]));
        assert_eq!(xs(json!({"where": {"kind": {"like": "ada"}}})), json!([]));
        // Those with no value come last in both orders.
        let last = page.column(json!({"sort": "y", "is_descending": true, "offset": 50}), "y");
        assert_eq!(last, json!([1, 1, 0, 0, null, null, null, null, null, null]));
        let csv =
            page.ask(json!({"about": "csv", "sweep": "sweep", "query": {"where": {"x": 2, "kind": "=sgd"}}}));
        assert!(csv.as_str().unwrap().contains(",0,ok,,2,'=sgd,324,"), "{csv}");
    }
}

#[test]
fn failures_are_grouped_by_cause_and_each_group_selects_its_trials() {
    let sandbox = parabola();
    let server = sandbox.start("web out");
    let page = Page::of(&server);
    let failures = &page.ask(json!({"about": "overview"}))["progress"]["sweeps"][0]["failures"];
    let seen =
        |failure: &Value| json!([failure["shared"], page.column(json!({"where": failure["filter"]}), "x")]);
    let groups = Value::from_iter(failures.as_array().unwrap().iter().map(seen));
    assert_eq!(groups, json!([[[], [28, 28, 29, 29]], [["x = 30"], [30, 30]]]));
    assert_eq!(
        page.ask(json!({"about": "log", "id": failures[1]["trial"]}))["text"],
        "no room for 30 cells\n"
    );
}

#[test]
fn one_server_follows_a_run_that_is_killed_resumed_and_finished() {
    let script = "echo begun $1; test $1 = 0 || until test -e go; do sleep 0.02; done";
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{seed}"], json!({"seeds": 3})));
    let (coordinator, worker) = (sandbox.serve(), sandbox.worker(1));
    let server = sandbox.start("web out");
    let page = Page::of(&server);
    page.wait_for("live", 1);
    let id = &page.column(json!({"where": {"seed": 1}}), "trial_id")[0];
    wait_until("its log is live", || page.ask(json!({"about": "log", "id": id}))["text"] == "begun 1\n");
    assert!(page.ask(json!({"about": "overview"}))["activity"]["sweeps"][0]["seconds_left"].is_f64());
    assert_eq!(page.try_asking(&json!({"about": "trial", "id": "zz"})).code, 400);

    coordinator.signal(Signal::KILL);
    coordinator.finish();
    page.wait_for("killed", 1);
    let coordinator = sandbox.serve();
    page.wait_for("live", 1);
    sandbox.write("go", "");
    worker.finish().exits(0);
    coordinator.finish().exits(0);
    page.wait_for("finished", 3);
    assert!(page.ask(json!({"about": "report"}))["html"].as_str().unwrap().contains("3 ok"));
}

fn repeat_alone(sandbox: &Sandbox, page: &Page, id: &Value) -> String {
    let line = page.ask(json!({"about": "repeat", "id": id}))["alone"].as_str().unwrap().to_owned();
    let script =
        format!("cutsweep() {{ \"$0\" \"$@\"; }}\nMODE='a 7'; mkdir -p elsewhere && cd elsewhere && {line}");
    sandbox
        .spawn(Command::new("sh").args(["-c", &script, env!("CARGO_BIN_EXE_cutsweep")]))
        .finish()
        .exits(0)
        .stdout
}

#[test]
fn the_line_that_repeats_a_program_gives_the_same_output() {
    let script = r#"cat here; test -d "$1" && shift && printf '[%s]' "$@" "$CUTSWEEP_PARAMETERS" "$MODE""#;
    let parameters = json!({"text": "it's $(a) \"b\"", "layers": [[64, 8]], "mixed": [true, 2, "[3]", null], "rate": 1e-7});
    let rest = json!({"seeds": [7], "parameters": parameters, "env": {"MODE": "a {seed}"}});
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{trial_dir}", "{args}"], rest));
    sandbox.write("here", "here");
    sandbox.run("run sweep.yaml --out out --set rate=0.5").exits(0);
    let server = sandbox.start("web out");
    let page = Page::of(&server);
    let ids = page.column(json!({}), "trial_id");
    assert_eq!(ids.as_array().unwrap().len(), 4);
    for id in ids.as_array().unwrap() {
        let log = page.ask(json!({"about": "log", "id": id}));
        assert_eq!(repeat_alone(&sandbox, &page, id), log["text"].as_str().unwrap().trim_end());
    }
    let in_place =
        page.ask(json!({"about": "repeat", "id": ids[0]}))["in_place"].as_str().unwrap().replace('\'', "");
    sandbox.run(in_place.strip_prefix("cutsweep ").unwrap()).exits(0).says("1 to run, 3 reused");
}

#[test]
fn the_line_that_repeats_a_built_in_trial_gives_the_same_id() {
    let sandbox = Sandbox::with_sweep(
        "{name: sweep, pipeline: bnb, seeds: [4], limits: {time: 9m}, parameters: {pruner: [none, cglp, learned]}, \
         cases: [{instance: k.mps}, {n: 8, m: 9}]}\n---\n{name: cone, pipeline: chm, parameters: {m: 5, n: 20, classifier: svm}}",
    );
    sandbox.write("k.mps", KNAPSACK);
    sandbox.run("run sweep.yaml --out out").exits(0);
    let server = sandbox.start("web out");
    let page = Page::of(&server);
    for row in sandbox.rows() {
        repeat_alone(&sandbox, &page, &row["trial_id"]);
        let again = sandbox
            .table(&format!("elsewhere/runs/trial-{}", &row["trial_id"].as_str().unwrap()[..12]), "results");
        assert_eq!((again.len(), &again[0]["trial_id"]), (1, &row["trial_id"]));
    }
    let id = &page.column(json!({}), "trial_id")[0];
    let layers = sandbox.table("out", "layers").into_iter().filter(|layer| layer["trial_id"] == *id);
    let nodes =
        Value::from_iter(layers.map(|layer| json!([layer["depth"].as_f64(), layer["nodes"].as_f64()])));
    assert_eq!(page.ask(json!({"about": "trial", "id": id}))["curves"][0]["points"], nodes);
}
