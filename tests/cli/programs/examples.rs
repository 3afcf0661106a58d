//! The shipped sweeps of real programs, against those programs run by hand. `.ci/run` installs them.

use std::process::Command;

use serde_json::json;

use crate::harness::{Row, Sandbox, column};

fn run_example(name: &str) -> (Sandbox, Vec<Row>) {
    let sandbox = Sandbox::with_sweep("");
    sandbox.run(&format!("init {name}")).exits(0);
    assert!(sandbox.read(&format!("{name}.yaml")).lines().count() <= 15);
    assert!(!sandbox.run(&format!("run {name}.yaml --out out")).exits(0).stderr.contains("warning"));
    sandbox.run(&format!("plan {name}.yaml --out out")).exits(0).says(" 0 new");
    let rows = sandbox.rows();
    (sandbox, rows)
}

fn by_hand(sandbox: &Sandbox, line: &str) -> String {
    sandbox.spawn(Command::new("sh").args(["-c", line]).env("OMP_NUM_THREADS", "1")).finish().stdout
}

#[test]
#[ignore = "needs scikit-learn"]
fn a_scikit_learn_script_gives_its_accuracy_and_its_curve() {
    let (sandbox, rows) = run_example("sklearn");
    let wanted = [
        ("learning-rate", json!(0.01)),
        ("layers", json!("[64,32]")),
        ("scale", json!(true)),
        ("seed", json!(1)),
    ];
    let row = rows.iter().find(|row| wanted.iter().all(|(name, value)| row[*name] == *value)).unwrap();
    let output = by_hand(&sandbox, "python3 digits.py --learning-rate 0.01 --layers 64 32 --scale --seed 1");
    assert!(
        output.ends_with(&format!("Test accuracy: {:.4}\n", row["test_accuracy"].as_f64().unwrap())),
        "{output}"
    );
    let losses: Vec<f64> =
        output.lines().filter_map(|line| line.split_once("loss = ")?.1.parse().ok()).collect();
    let mut curve = sandbox.table("out", "steps");
    curve.retain(|step| step["trial_id"] == row["trial_id"] && !step["loss"].is_null());
    assert!(losses.len() > 10 && column(&curve, "loss") == json!(losses));
}

#[test]
#[ignore = "needs Hydra"]
fn a_hydra_application_gets_its_groups_and_overrides() {
    let (sandbox, rows) = run_example("hydra");
    let last = &rows[rows.len() - 1];
    let output =
        by_hand(&sandbox, "python3 descend.py optimizer=momentum optimizer.lr=0.001 'start=[0,0]' seed=2");
    assert_eq!(last["loss"], output.split_whitespace().last().unwrap().parse::<f64>().unwrap());
    assert!(
        sandbox
            .read(&format!("out/trials/{}/.hydra/config.yaml", last["trial_id"].as_str().unwrap()))
            .contains("momentum: 0.9")
    );
}

#[test]
#[ignore = "needs Hydra"]
fn hydra_reads_each_assignment_as_the_value_that_it_was() {
    let values = json!([
        "plain",
        "two words",
        " edge ",
        "a,b",
        "3.10",
        "1_000",
        "true",
        "NULL",
        "inf",
        "",
        "it's",
        "\"",
        "back\\slash\\",
        "a\\'b",
        "[1]",
        "{a:1}",
        "x=y",
        "é",
        "range(3)",
        "a/b:c",
        1e-7,
        -3,
        2.5,
        true,
        null,
        [],
        [1, "b c", "d,e"]
    ]);
    let script = "import json, os, sys\n\
                  from hydra.core.override_parser.overrides_parser import OverridesParser\n\
                  read = OverridesParser.create().parse_overrides(sys.argv[1:])[0].value()\n\
                  sys.exit(json.dumps(read) != json.dumps(json.loads(os.environ['CUTSWEEP_PARAMETERS'])['a.b']) and repr(read))";
    let command = ["python3", "-c", script, "{assignments}"];
    let sandbox = Sandbox::with_sweep(
        &json!({"pipeline": "command", "command": command, "parameters": {"a.b": values}}).to_string(),
    );
    sandbox.run("run sweep.yaml --out out").exits(0).says("27 ok");
}

#[test]
#[ignore = "needs minisat and cadical"]
fn two_sat_solvers_agree_and_give_their_conflicts() {
    let (sandbox, rows) = run_example("sat");
    let (minisat, cadical) = rows.split_at(8);
    assert_eq!(column(minisat, "exit_code"), column(cadical, "exit_code"));
    for (code, answer) in [(10, "SATISFIABLE"), (20, "UNSATISFIABLE")] {
        assert!(rows.iter().any(|row| row["exit_code"] == code));
        assert!(rows.iter().all(|row| (row["exit_code"] == code) == (row["answer"] == answer)));
    }
    for (row, line) in [
        (&minisat[0], "minisat formulas/random-1.cnf | awk '$1 == \"conflicts\" {print $3}'"),
        (&cadical[0], "cadical formulas/random-1.cnf | awk '$2 == \"conflicts:\" {print $3}'"),
    ] {
        assert_eq!(row["conflicts"].to_string(), by_hand(&sandbox, line).trim());
    }
}
