//! Trials that solved nothing are charged in the metric's own unit, and by their own limit.

use serde_json::json;

use super::{cells, run, unwrapped};
use crate::harness::{KNAPSACK, Sandbox, best, private_sweep};

#[test]
fn a_penalty_is_in_the_metrics_unit() {
    let script = r#"test {solver} = never && s=false || s=true; echo "{\"time_ms\": 100, \"conflicts\": {instance}00, \"solved\": $s}""#;
    let report = json!([
        {"type": "solvers", "metrics": "time_ms"},
        {"type": "table", "rows": "solver", "metrics": "conflicts", "average": "par2", "sort": "conflicts"},
    ]);
    let rest = json!({"parameters": {"solver": ["never", "plain"], "instance": [1, 5]}, "limits": {"time": "1m"}, "report": report});
    let (sandbox, output) = run(script, rest);
    output.says("PAR2 (ms)");
    assert_eq!(cells(&sandbox, "solvers", "par2"), ["100.0", "120000.0"]);
    assert_eq!(cells(&sandbox, "averages", "conflicts"), ["300.0", "1000.0"]);
}

#[test]
fn a_penalty_is_twice_the_trials_own_limit_and_solving_nothing_never_wins() {
    let cases =
        json!([{"solver": "never", "limits": {"time": 0.3}}, {"solver": "slow", "limits": {"time": "1h"}}]);
    let rest = json!({"cases": cases, "report": [{"type": "solvers", "metrics": "seconds"}]});
    let (sandbox, _) = run(r#"test {solver} = slow || sleep 600; echo '{"seconds": 50}'"#, rest);
    assert_eq!(cells(&sandbox, "solvers", "par2"), ["50.0", "0.6"]);
    sandbox.run("merge out --out merged").exits(0);
    assert_eq!(sandbox.read("merged/tables/sweep-solvers.csv"), sandbox.read("out/tables/sweep-solvers.csv"));
}

#[test]
fn a_result_past_a_lowered_limit_is_unsolved() {
    let (sandbox, _) = run("sleep 0.2", json!({"metrics": {}, "report": [{"type": "solvers"}]}));
    sandbox.run("run sweep.yaml --out out --set limits.time=0.1").exits(0);
    assert_eq!([cells(&sandbox, "solvers", "solved"), cells(&sandbox, "solvers", "par2")], [["0"], ["0.2"]]);
}

/// `hasty` is fastest, as it always gives the same answer.
fn solvers() -> Sandbox {
    let script = r#"case {solver} in hasty) echo '{"seconds": 0.1}'; exit 20;; one) t=2;; *) t=3;; esac
                    echo "{\"seconds\": $t}"; case {instance} in sat*) exit 10;; *) exit 20;; esac"#;
    let parameters = json!({"solver": ["one", "two", "hasty"], "instance": ["sat1", "sat2", "unsat1"]});
    let rest = json!({"parameters": parameters, "ok_exit_codes": [10, 20], "limits": {"time": "1m"}, "goal": {"minimize": "seconds"}});
    Sandbox::with_sweep(&private_sweep(script, &[], rest))
}

#[test]
fn a_solver_that_contradicts_the_others_is_named_and_under_agree_is_unsolved() {
    let sandbox = solvers();
    let output = unwrapped(sandbox.run("run sweep.yaml --out out").exits(0));
    assert!(
        !output
            .says("hasty gave another `exit_code` than most on sat1 and sat2")
            .stdout
            .contains("hasty has")
    );
    sandbox.run("run sweep.yaml --out out --set agree=exit_code").exits(0).says(" 0 to run");
    assert_eq!(
        [cells(&sandbox, "solvers", "solver"), cells(&sandbox, "solvers", "solved")],
        [["one", "two", "hasty"], ["3", "3", "1"]]
    );
    assert_eq!(best(&sandbox, "out")[0]["solver"], "one");
    unwrapped(sandbox.run("run sweep.yaml --out out --set solver=[one,hasty] --set agree=exit_code"))
        .says("no answer has a majority");
}

#[test]
fn a_search_leaves_the_region_of_wrong_answers() {
    let script = r#"awk 'BEGIN { printf "{\"seconds\": %f, \"answer\": %f}", {x}, ({x} < 0.3 ? {x} : 1) }'"#;
    let wrong_among_last = |agree: &[&str]| {
        let sample = json!({"method": "tpe", "trials": 40, "parallel": 1});
        let rest = json!({"parameters": {"x": {"from": 0.0, "to": 1.0}}, "sample": sample, "goal": {"minimize": "seconds"}, "agree": agree});
        run(script, rest).0.rows()[20..].iter().filter(|row| row["answer"] != 1.0).count()
    };
    assert!(wrong_among_last(&["answer"]) < 10 && wrong_among_last(&[]) > 10);
}

#[test]
fn a_search_that_hits_a_limit_shows_how_far_it_came() {
    let sandbox = Sandbox::with_sweep("{pipeline: bnb, parameters: {instance: model.mps, node_limit: 50}}");
    sandbox.write("model.mps", KNAPSACK);
    sandbox.run("run sweep.yaml --out out").exits(0);
    let (row, layers) = (sandbox.rows().remove(0), sandbox.table("out", "layers"));
    let shown = |name| cells(&sandbox, "averages", name)[0].parse::<f64>().ok();
    assert_eq!(cells(&sandbox, "averages", "outcome"), ["limit"]);
    assert_eq!(
        ["bound", "nodes at limit", "depth_reached at limit"].map(shown),
        [&row["bound"], &row["nodes"], &layers[layers.len() - 1]["depth"]].map(|value| value.as_f64())
    );
}
