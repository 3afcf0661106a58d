//! The dense simplex and the fast oracle, against HiGHS.

use cglp::{Oracle, Program, Pruner, Report, RightHandSide, Search, Simplex, Stage};
use rand::{RngExt, SeedableRng};

use super::{best_of_three, compare, timed};

pub fn knapsack(seed: u64) -> Program {
    Program::knapsack(40, 50, RightHandSide::Planted { slack: 200 }, seed).unwrap()
}

fn assert_same_tree(ours: &Report, peer: &Report) {
    let tree = |report: &Report| {
        (report.objective, report.layers.iter().map(|layer| (layer.nodes, layer.pruned)).collect::<Vec<_>>())
    };
    assert_eq!(tree(ours), tree(peer));
}

pub fn simplex() {
    for seed in 0..3 {
        let (program, mut search) = (knapsack(seed), Search::default());
        let (dense, ours) = best_of_three(|| search.run(&program).unwrap());
        search.simplex = Simplex::Highs;
        let (highs, peer) = timed(|| search.run(&program).unwrap());
        assert_same_tree(&dense, &highs);
        compare(
            &format!("plain search, 40 x 50, seed {seed}"),
            ours,
            peer,
            15.0,
            &format!("{} nodes", dense.total.nodes),
        );
    }
}

pub fn oracle() {
    let (program, mut search) = (knapsack(0), Search::default());
    search.pruner = Pruner::Cglp;
    let (fast, ours) = best_of_three(|| search.run(&program).unwrap());
    search.oracle = Some(Oracle::Lp);
    let (lp, peer) = timed(|| search.run(&program).unwrap());
    assert_same_tree(&fast, &lp);
    let stages = [Stage::Probing, Stage::Dive, Stage::Descent, Stage::Interior, Stage::Highs]
        .map(|stage| (stage, fast.total.decided_by(stage)));
    compare(
        "cglp search, 40 x 50, seed 0",
        ours,
        peer,
        300.0,
        &format!("{} nodes; {stages:?}", fast.total.nodes),
    );
}

/// Twelve random nodes of layers 7 to 10, where nine in ten of the pruned layers' nodes are.
pub fn rank_two() {
    let (program, mut search) = (knapsack(0), Search::default());
    let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(0);
    let random_nodes = (7..=10).cycle().map(|depth| (0..depth).map(|_| rng.random()).collect::<Vec<bool>>());
    let nodes: Vec<_> =
        random_nodes.filter(|node| search.closes(&program, node).unwrap().is_some()).take(12).collect();
    (search.pruner, search.rank, search.pruned_layers, search.multipliers) =
        (Pruner::Cglp, 2, Some(10), Some(10));
    let ask = |search: Search| {
        nodes.iter().map(|node| search.closes(&program, node).unwrap().unwrap()).collect::<Vec<_>>()
    };
    let (fast, ours) = best_of_three(|| ask(search));
    search.oracle = Some(Oracle::Lp);
    let (lp, peer) = timed(|| ask(search));
    assert_eq!(fast, lp);
    compare(
        "12 nodes at rank 2, K = L = 10",
        ours,
        peer,
        100.0,
        &format!("{} closed", fast.iter().filter(|&&closed| closed).count()),
    );
}
