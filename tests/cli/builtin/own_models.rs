//! `pruner: command`, `classifier: command` and `dump`. The models here are shell scripts.

use std::process::Command;

use serde_json::{Value, json};

use crate::harness::{Sandbox, column, trial_file};

/// Gives each node the decision `$1`, and keeps what it has learned.
const PRUNER: &str = r#"while read -r request; do
  case $request in
    *'"type":"decide"'*) echo "{\"decisions\": [$(echo "$request" | grep -o '"fixings"' | sed "s/.*/\"$1\"/" | paste -sd,)]}" ;;
    *'"type":"learn"'*) echo "$request" >> learned; echo '{}' ;;
    *) echo '{}' ;;
  esac
done"#;

/// Scores every vector as `$1`, after checking the size of their file.
const CLASSIFIER: &str = r#"field() { echo "$request" | grep -o "\"$1\":[^,}]*" | cut -d: -f2 | tr -d '"'; }
while read -r request; do
  case $request in
    *'"type":"score"'*)
      test "$(wc -c < "$(field vectors)")" = $((8 * $(field rows) * $(field columns))) || exit 9
      echo "{\"scores\": [$(seq "$(field rows)" | sed "s/.*/$1/" | paste -sd,)]}" ;;
    *) echo '{}' ;;
  esac
done"#;

fn with_model(script: &str, pipeline: &str, parameters: Value) -> Sandbox {
    let sweep =
        json!({"pipeline": pipeline, "command": ["sh", "model.sh", "{says}"], "parameters": parameters});
    let sandbox = Sandbox::with_sweep(&sweep.to_string());
    sandbox.write("model.sh", script);
    sandbox
}

fn with_pruner(script: &str) -> Sandbox {
    with_model(script, "bnb", json!({"n": 12, "m": 16, "pruner": "command", "says": "keep"}))
}

#[test]
fn a_pruner_keeps_tests_or_closes_and_a_guess_is_never_optimal() {
    let parameters = json!({"n": 12, "m": 16, "pruner": ["none", "probing", "command"], "says": ["keep", "test", "close"]});
    let sandbox = with_model(PRUNER, "bnb", parameters);
    for order in ["breadth", "depth"] {
        sandbox.run(&format!("run sweep.yaml --out out --set order={order}")).exits(0);
        let rows = sandbox.rows();
        assert_eq!(column(&rows, "says"), json!([null, null, "keep", "test", "close"]));
        assert_eq!(
            column(&rows, "outcome"),
            json!(["optimal", "optimal", "optimal", "optimal", "no_solution"])
        );
        assert_eq!(column(&rows[2..4], "nodes"), column(&rows[..2], "nodes"));
        let learned = sandbox.read(&trial_file(&rows[3], "learned"));
        assert_eq!(json!(learned.matches(r#""class":1"#).count()), rows[1]["pruned"]);
        assert!(rows[1]["pruned"] != 0 && rows[0]["model_seconds"].is_null());
        assert!(
            rows[2]["model_seconds"]
                .as_f64()
                .is_some_and(|own| own > 0.0 && Some(own) < rows[2]["solve_seconds"].as_f64())
        );
    }
}

#[test]
fn the_models_code_enters_the_ids_of_its_own_trials_alone() {
    let script = format!(". ./shared.sh\n{PRUNER}");
    let sandbox =
        with_model(&script, "bnb", json!({"n": 9, "m": 9, "pruner": ["none", "command"], "says": "keep"}));
    sandbox.write("shared.sh", "");
    sandbox.run("run sweep.yaml --out out").exits(0);
    sandbox.run("plan sweep.yaml --out out --set patience=5").exits(0).says("0 new, 2 reused");
    sandbox.write("plain.yaml", "{name: sweep, pipeline: bnb, parameters: {n: 9, m: 9}}");
    sandbox.run("plan plain.yaml --out out").exits(0).says("0 new, 1 reused");
    sandbox.write("shared.sh", "edited=1");
    sandbox.run("plan sweep.yaml --out out").exits(0).says("1 new, 1 reused");
}

#[test]
fn a_classifier_scores_the_vectors_of_a_cone_and_of_each_layer() {
    let sandbox = with_model(
        CLASSIFIER,
        "chm",
        json!({"m": 4, "n": 20, "classifier": "command", "says": [1, -1], "test_vectors": 10}),
    );
    sandbox.run("run sweep.yaml --out out").exits(0);
    assert_eq!(
        [column(&sandbox.rows(), "test_tp"), column(&sandbox.rows(), "test_tn")],
        [json!([5, 0]), json!([0, 5])]
    );

    let parameters = json!({"n": 9, "m": 12, "L": 2, "pruner": ["cglp", "conservative"], "classifier": "command", "says": [1, -1]});
    let sandbox = with_model(CLASSIFIER, "bnb", parameters);
    sandbox.run("run sweep.yaml --out out --set order=depth").exits(0);
    let rows = sandbox.rows();
    assert_eq!(column(&rows, "oracle_calls"), json!([rows[0]["oracle_calls"], rows[0]["oracle_calls"], 0]));
}

#[test]
fn a_parameter_that_the_pipeline_has_no_use_for_still_reaches_the_model() {
    let sweep = json!({"pipeline": "chm", "command": ["sh", "model.sh", "{C}"], "parameters": {"m": 4, "n": 20, "classifier": "command", "C": [1, 2]}});
    let sandbox = Sandbox::with_sweep(&sweep.to_string());
    sandbox.write("model.sh", format!("echo $1 > got\n{CLASSIFIER}"));
    sandbox.run("run sweep.yaml --out out").exits(0);
    let got = sandbox
        .rows()
        .iter()
        .map(|row| sandbox.read(&trial_file(row, "got")).trim().parse().unwrap())
        .collect::<Vec<f64>>();
    assert_eq!(got, [1.0, 2.0]);
}

#[test]
fn a_model_that_crashes_hangs_or_answers_nonsense_fails_its_trial() {
    let answering =
        |answer: &str| format!("read -r start; echo '{{}}'; while read -r request; do echo '{answer}'; done");
    for (script, error) in [
        (
            "echo no such module >&2; exit 3".to_owned(),
            "the model ended (exit status: 3) before it answered `start`: no such module",
        ),
        ("read -r start; echo '{}'; read -r first; kill -SEGV $$".to_owned(), "before it answered `decide`"),
        ("echo loading...".to_owned(), "answered `start` with `loading...`"),
        (answering(r#"{"decision": "keep"}"#), "missing field `decisions`"),
        (answering(r#"{"decisions": ["keep"]}"#), "gave 1 decisions where 2 were wanted"),
        (answering(r#"{"decisions": ["keep", "maybe"]}"#), "decided `maybe`"),
        (answering(r#"{"decisions": ["keep", "keep"], "scores": [1, NaN]}"#), "NaN"),
        (format!("{PRUNER}; echo disk full >&2; exit 1"), "ended badly (exit status: 1): disk full"),
        (format!("{PRUNER}; echo done"), "more lines than it got requests"),
    ] {
        let sandbox = with_pruner(&script);
        let output = sandbox.run("run sweep.yaml --out out").exits(1);
        let row = sandbox.rows().remove(0);
        assert!(row["outcome"] != "limit" && !output.stdout.contains("hit a limit"), "{row:?}");
        assert!(row["status"] == "failed" && row["error"].as_str().unwrap().contains(error), "{row:?}");
    }
    let sandbox = with_pruner("sleep 1000");
    sandbox.run("run sweep.yaml --out out --set patience=0.1").exits(1).says("has not answered `start`");
    sandbox.run("run sweep.yaml --out other --set limits.time=0.3s").says("1 timeout");
    sandbox.assert_no_process_is_left();
}

#[test]
fn what_a_model_lacks_is_told_at_plan() {
    for (sweep, code, message) in [
        ("parameters: {n: 9, m: 9, pruner: command}", 2, "needs your model's `command`"),
        ("command: [sh, '{threshold}'], parameters: {n: 9, m: 9, threshold: 0.5}", 0, "of `bnb` too"),
        ("command: [sh], parameters: {n: 9, m: 9}", 0, "No trial runs `command`"),
        ("command: [sh, '{args}'], parameters: {n: 9, m: 9, pruner: command}", 2, "name each one"),
        (
            "command: [sh, '{nodes}'], parameters: {n: 9, m: 9, pruner: command, nodes: 1}",
            2,
            "has a column `nodes`",
        ),
        (
            "command: [sh], parameters: {n: 9, m: 9, pruner: command, leaves: 1}",
            2,
            "has no parameter `leaves`",
        ),
        ("command: [./model], parameters: {n: 9, m: 9, pruner: command}", 2, "does not exist"),
        (
            "command: [sh], step: epoch, parameters: {n: 9, m: 9, pruner: command}",
            2,
            "`step` belongs to `pipeline: command`",
        ),
    ] {
        Sandbox::with_sweep(&format!("{{pipeline: bnb, {sweep}}}"))
            .run("plan sweep.yaml")
            .exits(code)
            .says(message);
    }
}

#[test]
#[ignore = "needs pyarrow and scikit-learn"]
fn dumps_hold_what_the_metrics_count() {
    let sandbox = Sandbox::with_sweep(
        "{pipeline: bnb, parameters: {n: 20, m: 25, pruner: probing, dump: true}}\n---\n\
         {pipeline: chm, parameters: {m: 20, n: 80, dump: true}}",
    );
    sandbox.run("run sweep.yaml --out out").exits(0);
    let rows = sandbox.rows();
    let script = "import sys, pandas as pd\n\
                  from sklearn.linear_model import LogisticRegression\n\
                  nodes, training, test = map(pd.read_parquet, sys.argv[1:])\n\
                  assert (nodes.fixings.str.count('[01]') == nodes.depth).all()\n\
                  vectors = lambda table: table.filter(like='x_')\n\
                  model = LogisticRegression(solver='liblinear').fit(vectors(training), training['class'])\n\
                  assert abs(model.decision_function(vectors(test)) - test.score).max() < 0.02\n\
                  print([len(nodes), int(nodes['class'].sum()), len(training), int(((test.score > 0) & (test['class'] == 1)).sum())])";
    let files = [
        trial_file(&rows[0], "nodes.parquet"),
        trial_file(&rows[1], "training.parquet"),
        trial_file(&rows[1], "test.parquet"),
    ];
    let output = sandbox.spawn(Command::new("python3").args(["-c", script]).args(files)).finish().exits(0);
    let counts =
        json!([rows[0]["oracle_calls"], rows[0]["pruned"], rows[1]["training_vectors"], rows[1]["test_tp"]]);
    assert_eq!(serde_json::from_str::<Value>(&output.stdout).unwrap(), counts);
}

#[test]
#[ignore = "needs scikit-learn"]
fn the_shipped_models_are_short_and_run() {
    let sandbox = Sandbox::with_sweep("");
    sandbox.run("init own-classifier own-pruner").exits(0);
    assert!(["classifier.py", "pruner.py"].iter().all(|script| sandbox.read(script).lines().count() < 40));
    sandbox.run("run own-classifier.yaml own-pruner.yaml --out out --set seeds=1").exits(0);
    let rows = sandbox.rows();
    let own = Vec::from_iter(rows.iter().filter(|row| !row["model_seconds"].is_null()));
    assert_eq!(own.len(), 5);
    assert!(own[1]["test_accuracy"].as_f64() > Some(0.7) && own[4]["auc"].as_f64() > Some(0.7), "{own:?}");
}
