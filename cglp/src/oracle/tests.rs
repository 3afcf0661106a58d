use rand::RngExt;

use super::moments::{Shape, System};
use super::*;
use crate::random::{Purpose, stream};
use crate::relaxation::Feasibility::{Feasible, Infeasible, Undecided};
use crate::relaxation::{Answer, Fixing, Relaxation};
use crate::{Program, RightHandSide};

/// A program of 12 variables and a node of it whose LP is feasible.
fn open_node(seed: u64) -> Option<(Program, Node, usize)> {
    let program = Program::knapsack(12, 20, RightHandSide::Planted { slack: 150 }, seed).unwrap();
    let rng = &mut stream(seed, Purpose::Test);
    let depth = rng.random_range(1..4);
    let fixings: Vec<Fixing> = (0..12).map(|variable| (variable < depth).then(|| rng.random())).collect();
    let answer = Relaxation::new(&program.rows, &program.costs, Simplex::Highs).solve(&fixings);
    (answer != Answer::Infeasible).then(|| (program, Node { fixings, ..Node::root(12) }, depth))
}

fn layer(program: &Program, multipliers: Range<usize>, rank: usize) -> Layer<'_> {
    Layer {
        rows: program.rows.clone().into(),
        costs: &program.costs,
        highest_cost: f64::INFINITY,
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
        let strong = prober.branch_strongly(&node).unwrap() == Infeasible;
        let probing = prober.propagate(&mut node.clone()).unwrap() == Infeasible;
        let cglp = solve_lifted(&layer.lift(&layer.rows).unwrap(), &node.fixings, layer.deadline).unwrap()
            == Infeasible;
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
        let truth = solve_lifted(&layer.lift(&layer.rows).unwrap(), &node.fixings, layer.deadline).unwrap();
        let shape = Shape::new(12 - depth, multipliers, rank);
        let system = &mut System::new(&shape, &fast::substituted(&program.rows, &node.fixings));
        let by_descent = descent::decide(system, 500, layer.deadline).unwrap().0;
        let early = descent::decide(system, 5, layer.deadline).unwrap().1;
        let from_centre = interior::decide(system, system.centre(), layer.deadline).unwrap();
        assert_eq!(interior::decide(system, early, layer.deadline).unwrap(), from_centre, "seed {seed}");
        for (found, proven) in [by_descent, from_centre].into_iter().zip(&mut proven) {
            if found != Undecided {
                assert_eq!(found, truth, "seed {seed}");
                proven[usize::from(found == Feasible)] += 1;
            }
        }
        nodes += 1;
    }
    assert!(proven.as_flattened().iter().all(|&count| count >= 10), "{proven:?}");
    assert_eq!(proven[1][0] + proven[1][1], nodes);
}

#[test]
fn the_single_pass_gives_what_the_stored_slacks_give() {
    for seed in 0..30 {
        let Some((program, node, depth)) = open_node(seed) else { continue };
        let (multipliers, rank) = [(12 - depth, 1), (4, 2), (4, 3)][seed as usize % 3];
        let shape = Shape::new(12 - depth, multipliers, rank);
        let system = &mut System::new(&shape, &fast::substituted(&program.rows, &node.fixings));
        let rng = &mut stream(seed, Purpose::Model);
        let mut point: Vec<f64> = (0..shape.moments).map(|_| rng.random_range(-1.0..1.0)).collect();
        // Small products keep each factor positive, which only the single pass has a row for.
        for product in 0..shape.products() {
            point[shape.moments_of(product)[0] as usize] *= 0.1;
        }
        point[0] = 1.0;

        let (mut slacks, mut expected) = (vec![0.0; system.slack_count()], vec![0.0; shape.moments]);
        system.slacks(&point, &mut slacks);
        let least = slacks.iter().copied().fold(0.0, f64::min);
        let mut violations: Vec<f64> = slacks.iter().map(|slack| (-slack).max(0.0)).collect();
        let total: f64 = violations.iter().sum();
        let squared: f64 = violations.iter().map(|violation| violation * violation).sum();
        system.combine(&mut violations, &mut expected);

        let mut combined = vec![0.0; shape.moments];
        let totals = shortfall::Shortfall::new(system).evaluate(&point, 0.0, &mut combined);
        assert!(least < 0.0 && (totals.least_slack - least).abs() < 1e-12, "seed {seed}");
        assert!(
            (totals.shortfall - total).abs() < 1e-9 && (totals.squared_shortfall - squared).abs() < 1e-9,
            "seed {seed}"
        );
        assert!(
            combined.iter().zip(expected).all(|(ours, theirs)| (ours - theirs).abs() < 1e-9),
            "seed {seed}"
        );
    }
}

/// With HiGHS as the simplex, every probe is an LP of its own.
#[test]
fn probing_by_a_walk_and_from_a_parent_fixes_what_highs_fixes_from_scratch() {
    let (mut closed, mut with_inheritance) = (0, 0);
    for seed in 0..150 {
        let Some((program, mut node, depth)) = open_node(seed) else { continue };
        let rng = &mut stream(seed, Purpose::Model);
        for depth in depth..11 {
            let dense = layer(&program, depth..12, 1);
            let highs = Layer { simplex: Simplex::Highs, ..dense.clone() };
            let mut fresh = Node { fixings: node.fixings.clone(), ..Node::root(12) };
            let expected = Prober::new(&highs).propagate(&mut fresh).unwrap();
            with_inheritance += usize::from(node.findings.implied[depth..].iter().any(Option::is_some));
            let found = node
                .inherited_answer(f64::INFINITY)
                .unwrap_or_else(|| Prober::new(&dense).propagate(&mut node).unwrap());
            assert_eq!(found, expected, "seed {seed}, depth {depth}");
            if found == Infeasible {
                closed += 1;
                break;
            }
            assert_eq!(node.findings.implied, fresh.findings.implied, "seed {seed}, depth {depth}");
            node.findings.kept_under = Some(f64::INFINITY);
            node.fixings[depth] = Some(rng.random());
        }
    }
    assert!(closed >= 50 && with_inheritance >= 30, "{closed} closed, {with_inheritance} inherited");
}

#[test]
fn a_child_does_not_inherit_feasibility_once_the_objective_row_has_tightened() {
    let findings = Findings { implied: vec![Some(true), Some(false), None], kept_under: Some(10.0) };
    let child = |fixings: [Fixing; 3]| Node { fixings: fixings.to_vec(), findings: findings.clone() };
    assert_eq!(child([Some(true), Some(false), None]).inherited_answer(10.0), Some(Feasible));
    assert_eq!(child([Some(true), Some(false), None]).inherited_answer(9.0), None);
    assert_eq!(child([Some(true), Some(false), Some(true)]).inherited_answer(10.0), None);
    assert_eq!(child([Some(true), Some(true), None]).inherited_answer(9.0), Some(Infeasible));
}

/// The interior-point method is the fallback for descent, up to 100 variables.
#[test]
#[ignore = "needs the MIPLIB files"]
fn the_interior_point_method_answers_the_first_layer_of_enigma() {
    let folder = std::path::PathBuf::from(std::env::var_os("CUTSWEEP_TEST_DATA").unwrap());
    let mut program =
        Program::parse(&std::fs::read_to_string(folder.join("miplib/enigma.mps")).unwrap()).unwrap();
    program.rows.push(crate::vectors::entries_of(&program.costs), 1e-6);
    let (layer, mut node) = (layer(&program, 1..100, 1), Node::root(100));
    node.fixings[0] = Some(true);
    assert_eq!(Prober::new(&layer).propagate(&mut node).unwrap(), Feasible);
    let fixings = &node.findings.implied;
    let free = fixings.iter().filter(|fixing| fixing.is_none()).count();
    let shape = Shape::new(free, free, 1);
    assert!(shape.moments > 2500 && shape.moments <= interior::MAX_MOMENTS, "{}", shape.moments);
    let system = &mut System::new(&shape, &fast::substituted(&program.rows, fixings));
    // The node holds the optimum, so it must be kept.
    assert_eq!(interior::decide(system, system.centre(), layer.deadline).unwrap(), Feasible);
}

#[test]
fn probing_in_pairs_leaves_the_answer_of_highs_at_rank_two_as_it_is() {
    let (mut closed, mut narrowed) = (0, 0);
    for seed in 0..3000 {
        let Some((program, mut node, _)) = open_node(seed) else { continue };
        let layer = layer(&program, 5..12, 2);
        let mut prober = Prober::new(&layer);
        if prober.propagate(&mut node).unwrap() == Infeasible {
            continue;
        }
        let mut fixings = node.findings.implied.clone();
        let found = prober.propagate_pairs(&mut fixings).unwrap();
        // Closed nodes are the rare ones, and each check is a large LP.
        if found != Infeasible && (fixings == node.findings.implied || narrowed == 20) {
            continue;
        }
        let lifted = layer.lift(&layer.rows).unwrap();
        let solve = |fixings: &[Fixing]| solve_lifted(&lifted, fixings, layer.deadline).unwrap();
        if found == Infeasible {
            assert_eq!(solve(&node.fixings), Infeasible, "seed {seed}");
            closed += 1;
        } else {
            assert_eq!(solve(&node.fixings), solve(&fixings), "seed {seed}");
            narrowed += 1;
        }
    }
    assert!(closed >= 10 && narrowed >= 10, "{closed} closed, {narrowed} narrowed");
}

#[test]
fn a_dive_that_may_retreat_finds_an_assignment_if_enumeration_does() {
    // The nodes with no assignment, with one that a straight dive misses, and with one that it finds.
    let mut seen = [0; 3];
    for seed in 0..400 {
        let Some((program, node, _)) = open_node(seed) else { continue };
        let mut highs = Relaxation::new(&program.rows, &program.costs, Simplex::Highs);
        let exists = (0..32).any(|bits| {
            let mut fixings = node.fixings.clone();
            (0..5).for_each(|bit| fixings[7 + bit] = Some(bits >> bit & 1 == 1));
            highs.solve(&fixings) != Answer::Infeasible
        });
        let mut prober = Prober::new(&layer(&program, 7..12, 2));
        let [straight, thorough] = [0, 32].map(|retreats| prober.dive(&node.fixings, retreats).unwrap());
        assert!(thorough == exists && straight <= exists, "seed {seed}");
        seen[usize::from(straight) + usize::from(thorough)] += 1;
    }
    assert!(seen.iter().all(|&count| count >= 10), "{seen:?}");
}
