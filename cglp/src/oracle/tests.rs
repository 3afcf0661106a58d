use rand::RngExt;

use super::*;
use crate::random::{Purpose, stream};
use crate::relaxation::Relaxation;
use crate::{Program, RightHandSide};

#[test]
fn cglp_closes_what_probing_closes_and_probing_what_strong_closes() {
    // The nodes that no pruner closes, only the CGLP, it and probing, and all three.
    let mut closed_by = [0; 4];
    for seed in 0..150 {
        let program = Program::knapsack(12, 20, RightHandSide::Planted { slack: 150 }, seed).unwrap();
        let rng = &mut stream(seed, Purpose::Test);
        let depth = rng.random_range(1..4);
        let node: Vec<Fixing> = (0..12).map(|variable| (variable < depth).then(|| rng.random())).collect();
        if Relaxation::new(&program.rows, &program.costs).unwrap().solve(&node).unwrap().is_none() {
            continue;
        }
        let layer = Layer {
            rows: &program.rows,
            costs: &program.costs,
            multipliers: depth..12,
            rank: 1,
            deadline: Deadline::default(),
        };
        let mut prober = Prober::new(&layer).unwrap();
        let strong = prober.strong_closes(&node).unwrap();
        let probing = prober.propagate(&node).unwrap().is_none();
        let cglp = is_infeasible(&layer.lift(layer.rows).unwrap(), &node, layer.deadline).unwrap();
        assert!(strong <= probing && probing <= cglp, "seed {seed}: {strong} {probing} {cglp}");
        closed_by[usize::from(strong) + usize::from(probing) + usize::from(cglp)] += 1;
    }
    assert!(!closed_by.contains(&0), "{closed_by:?}");
}
