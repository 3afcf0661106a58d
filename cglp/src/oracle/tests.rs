use rand::RngExt;

use super::moments::{Shape, System};
use super::*;
use crate::random::{Purpose, stream};
use crate::relaxation::{Fixing, Relaxation};
use crate::{Class, Program, RightHandSide};

/// A program of 12 variables and a node of it whose LP is feasible.
fn open_node(seed: u64) -> Option<(Program, Vec<Fixing>, usize)> {
    let program = Program::knapsack(12, 20, RightHandSide::Planted { slack: 150 }, seed).unwrap();
    let rng = &mut stream(seed, Purpose::Test);
    let depth = rng.random_range(1..4);
    let node: Vec<Fixing> = (0..12).map(|variable| (variable < depth).then(|| rng.random())).collect();
    Relaxation::new(&program.rows, &program.costs, Simplex::Highs).solve(&node).unwrap()?;
    Some((program, node, depth))
}

fn layer(program: &Program, multipliers: Range<usize>, rank: usize) -> Layer<'_> {
    Layer {
        rows: &program.rows,
        costs: &program.costs,
        multipliers,
        rank,
        simplex: Simplex::Dense,
        deadline: Deadline::default(),
    }
}

#[test]
fn cglp_closes_what_probing_closes_and_probing_what_strong_closes() {
    // The nodes that no pruner closes, only the CGLP, it and probing, and all three.
    let mut closed_by = [0; 4];
    for seed in 0..150 {
        let Some((program, node, depth)) = open_node(seed) else { continue };
        let layer = layer(&program, depth..12, 1);
        let mut prober = Prober::new(&layer);
        let strong = prober.strong_closes(&node).unwrap();
        let probing = prober.propagate(&node).unwrap().is_none();
        let cglp = is_infeasible(&layer.lift(layer.rows).unwrap(), &node, layer.deadline).unwrap();
        assert!(strong <= probing && probing <= cglp, "seed {seed}: {strong} {probing} {cglp}");
        closed_by[usize::from(strong) + usize::from(probing) + usize::from(cglp)] += 1;
    }
    assert!(!closed_by.contains(&0), "{closed_by:?}");
}

/// In a search, probing takes most class-1 nodes from these stages. Here they get them all.
#[test]
fn descent_and_the_interior_point_method_each_prove_what_highs_finds() {
    let mut proven = [[0; 2]; 2];
    let mut nodes = 0;
    for seed in 0..180 {
        let Some((program, node, depth)) = open_node(seed) else { continue };
        let (multipliers, rank) = [(12 - depth, 1), (4, 2), (3, 3)][seed as usize % 3];
        let layer = layer(&program, 12 - multipliers..12, rank);
        let truth =
            Class::one_if(is_infeasible(&layer.lift(layer.rows).unwrap(), &node, layer.deadline).unwrap());
        let shape = Shape::new(12 - depth, multipliers, rank);
        let system = &mut System::new(&shape, &fast::substituted(&program.rows, &node));
        let answers =
            [descent::decide(system, 500, layer.deadline), interior::decide(system, layer.deadline)];
        for (answer, proven) in answers.into_iter().zip(&mut proven) {
            if let Some(class) = answer.unwrap() {
                assert_eq!(class, truth, "seed {seed}");
                proven[class as usize] += 1;
            }
        }
        nodes += 1;
    }
    assert!(proven.as_flattened().iter().all(|&count| count >= 10), "{proven:?}");
    assert_eq!(proven[1][0] + proven[1][1], nodes);
}
