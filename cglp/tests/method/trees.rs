//! `data/trees/expected.csv` holds exact trees from an independent Python implementation.

use std::path::Path;

use cglp::{Outcome, Program, Pruner, Search};

/// Checks each row of the pruner, and says how many there were.
fn check_rows(name: &str, pruner: Pruner) -> usize {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/trees");
    let table = std::fs::read_to_string(folder.join("expected.csv")).unwrap();
    let rows: Vec<Vec<&str>> =
        table.lines().map(|line| line.split(',').collect()).filter(|row: &Vec<_>| row[1] == name).collect();
    for row in &rows {
        let program = Program::parse(&std::fs::read_to_string(folder.join(row[0])).unwrap()).unwrap();
        let mut search = Search::default();
        search.pruner = pruner;
        search.rank = row[2].parse().unwrap();
        search.pruned_layers = row[3].parse().ok();
        search.multipliers = row[4].parse().ok();
        let report = search.run(&program).unwrap();
        assert_eq!(report.outcome, Outcome::Optimal);
        let found = [
            report.objective.unwrap().to_string(),
            report.total.nodes.to_string(),
            report.total.pruned.to_string(),
        ];
        assert_eq!(found, row[5..], "{row:?}");
    }
    rows.len()
}

#[test]
fn plain_trees_are_exact() {
    assert_eq!(check_rows("none", Pruner::None), 4);
}

#[test]
fn strong_and_probing_trees_are_exact() {
    assert_eq!(check_rows("strong", Pruner::Strong), 8);
    assert_eq!(check_rows("probing", Pruner::Probing), 8);
}

#[test]
fn cglp_trees_are_exact() {
    assert_eq!(check_rows("cglp", Pruner::Cglp), 13);
}
