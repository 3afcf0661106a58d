//! `data/trees/expected.csv` holds exact trees from an independent Python implementation.

use std::path::Path;

use cglp::{Oracle, Outcome, Program, Pruner, Search, Simplex};

/// Checks the rows that `wanted` picks by their pruner, and says how many those were.
fn check_rows(simplex: Simplex, oracle: Oracle, wanted: impl Fn(&str) -> bool) -> usize {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/trees");
    let table = std::fs::read_to_string(folder.join("expected.csv")).unwrap();
    let rows = table.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>());
    let rows: Vec<_> = rows.filter(|row| wanted(row[1])).collect();
    for row in &rows {
        let program = Program::parse(&std::fs::read_to_string(folder.join(row[0])).unwrap()).unwrap();
        let search = Search {
            pruner: match row[1] {
                "none" => Pruner::None,
                "strong" => Pruner::Strong,
                "probing" => Pruner::Probing,
                _ => Pruner::Cglp,
            },
            rank: row[2].parse().unwrap(),
            pruned_layers: row[3].parse().ok(),
            multipliers: row[4].parse().ok(),
            simplex,
            oracle: Some(oracle),
            ..Search::default()
        };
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
fn every_tree_is_exact_on_the_fast_paths() {
    assert_eq!(check_rows(Simplex::Dense, Oracle::Fast, |_| true), 33);
}

#[test]
fn every_tree_is_exact_with_highs_as_the_simplex() {
    assert_eq!(check_rows(Simplex::Highs, Oracle::Fast, |_| true), 33);
}

#[test]
#[ignore = "takes minutes"]
fn cglp_trees_are_exact_with_the_lp_oracle() {
    assert_eq!(check_rows(Simplex::Dense, Oracle::Lp, |pruner| pruner == "cglp"), 13);
}

#[test]
#[ignore = "takes minutes"]
fn cglp_trees_are_exact_with_highs_alone() {
    assert_eq!(check_rows(Simplex::Highs, Oracle::Lp, |pruner| pruner == "cglp"), 13);
}
