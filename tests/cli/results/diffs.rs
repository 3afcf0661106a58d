//! `diff`.

use serde_json::{Value, json};

use super::study::shell;
use crate::harness::{Sandbox, private_sweep};

fn change(sandbox: &Sandbox, arguments: &str, metric: &str) -> Value {
    let changes: Vec<Value> =
        serde_json::from_str(&sandbox.run(&format!("diff {arguments} --json")).exits(0).stdout).unwrap();
    changes.into_iter().find(|change| change["metric"] == metric).unwrap()
}

#[test]
fn its_intervals_are_those_of_a_paired_t_test_and_of_a_comparison() {
    let script = r#"echo "{\"loss\": $((100 * $2 + $1 * $2 * $2)), \"nodes\": $((10 + $1 * $2))}""#;
    let report = json!([{"type": "comparison", "title": "pairs", "baseline": {"edit": 0}, "metrics": ["loss", "nodes"]}]);
    let rest = json!({"parameters": {"edit": [0, 1]}, "seeds": 5, "report": report});
    let sandbox = Sandbox::with_sweep(&private_sweep(script, &["{edit}", "{seed}"], rest));
    shell(
        &sandbox,
        "cutsweep run sweep.yaml -o both; for edit in 0 1; do cutsweep run sweep.yaml -o $edit --reuse both --set edit=$edit; done",
    );

    // scipy.stats.ttest_1samp([0, 1, 4, 9, 16], 0).confidence_interval()
    let loss = change(&sandbox, "0 1", "loss");
    assert_eq!((&loss["pairs"], &loss["difference"]), (&json!(5), &json!(6.0)));
    for (end, expected) in [("low", -2.189_337), ("high", 14.189_337)] {
        assert!((loss[end].as_f64().unwrap() - expected).abs() < 1e-5, "{loss}");
    }
    let (nodes, table) = (change(&sandbox, "0 1", "nodes"), sandbox.read("both/tables/sweep-pairs.csv"));
    assert!(
        table.contains(&format!("{},{},{}", nodes["ratio"], nodes["ratio_low"], nodes["ratio_high"])),
        "{nodes} {table}"
    );
    sandbox.run("diff 0 1").exits(0).says("`edit` was 0, and is 1.").says("The code is the same.");
}

#[test]
fn it_says_what_else_differs_and_which_trials_have_no_number() {
    let sweep = |script: &str, release: &str, seeds: u32| {
        private_sweep(script, &["{seed}"], json!({"seeds": seeds, "record": {"solver": ["echo", release]}}))
    };
    let sandbox = Sandbox::with_sweep(&sweep(r#"echo '{"y": 1}'"#, "1.0", 3));
    sandbox.run("run sweep.yaml -o a").exits(0);
    sandbox.run("diff a").exits(2).says("no results from before an edit");
    sandbox.write("sweep.yaml", sweep(r#"test $1 != 0 && echo '{"y": 3}'"#, "2.0", 4));
    sandbox.run("run sweep.yaml -o b").exits(1);
    let output = sandbox.run("diff a b/results.parquet").exits(0).says("The runs differ in the command.");
    output
        .says("`solver` was `1.0`, and is `2.0`")
        .says("1 trial went from ok to failed")
        .says("0 trials before and 1 after");
    let y = change(&sandbox, "a b", "y");
    assert_eq!(
        [&y["pairs"], &y["difference"], &y["low"], &y["high"]],
        [&json!(2), &json!(2.0), &json!(2.0), &json!(2.0)]
    );
    sandbox.run("diff a b --sweep other").exits(2).says("no sweep `other` in common");
}
