//! Report items with `sweeps`.

use crate::harness::{KNAPSACK, Sandbox};

const SWEEPS: &str = "name: builtin
pipeline: bnb
parameters: {instance: [a.mps, b.mps], pruner: [none, cglp]}
limits: {time: 100}
report:
  - {type: solvers, sweeps: [builtin, mine]}
  - {type: comparison, sweeps: [builtin, mine], baseline: {sweep: mine}, metrics: nodes, rows: []}
  - {type: profile, sweeps: [builtin, mine], metrics: nodes}
  - {type: cactus, sweeps: [builtin, mine]}
---
name: mine
pipeline: command
command: [sh, solve.sh, '{file}']
parameters: {file: [a.mps, b.mps]}
instances: file
limits: {time: 100}
";

fn two_solvers() -> Sandbox {
    let script =
        r#"test $1 = a.mps && echo '{"nodes": 1000000}' || echo '{"nodes": 1000000, "solved": false}'"#;
    Sandbox::with_files(&[
        ("sweep.yaml", SWEEPS),
        ("solve.sh", script),
        ("a.mps", KNAPSACK),
        ("b.mps", &format!("* b\n{KNAPSACK}")),
    ])
}

#[test]
fn a_built_in_search_and_a_program_share_tables_and_figures() {
    let sandbox = two_solvers();
    sandbox.run("run sweep.yaml --out out --sweep builtin").exits(0);
    assert!(sandbox.read("out/report.html").contains("waits for the results of `mine`"));
    sandbox.run("run sweep.yaml --out out").exits(0);
    let solvers = sandbox.read("out/tables/builtin-solvers.csv");
    assert!(
        ["builtin,none,2,2,", "builtin,cglp,2,2,", "mine,,1,2,100."].iter().all(|row| solvers.contains(row)),
        "{solvers}"
    );

    let nodes = sandbox.rows().iter().find(|row| row["pruner"] == "none").unwrap()["nodes"].as_f64().unwrap();
    let comparison = sandbox.read("out/tables/builtin-against-the-baseline.csv");
    let cells = comparison.lines().find(|line| line.starts_with("builtin,none")).unwrap().split(',');
    assert!(
        cells.filter_map(|cell| cell.parse::<f64>().ok()).any(|ratio| (ratio - nodes / 1e6).abs() < 1e-12),
        "{comparison}"
    );
    for figure in ["performance-profile", "instances-solved"] {
        let svg = sandbox.read(&format!("out/figures/builtin-{figure}.svg"));
        assert!(svg.contains(">mine<") && svg.contains(">builtin, cglp<"), "{svg}");
    }
}

#[test]
fn mistakes_in_such_an_item_show_before_anything_runs() {
    let sandbox = two_solvers();
    for (from, to, message) in [
        ("solvers, sweeps: [builtin, mine]", "solvers, sweeps: [builtin, mien]", "`mien` is not a sweep"),
        ("{sweep: mine}", "{method: mine}", "`method` is not a parameter"),
        ("type: cactus,", "type: cactus, width: 2,", "centimetres"),
        ("type: cactus,", "type: cactus, digits: 2,", "`digits` is not a key"),
    ] {
        sandbox.write("sweep.yaml", SWEEPS.replace(from, to));
        sandbox.run("plan sweep.yaml").exits(2).says(message);
    }
}
