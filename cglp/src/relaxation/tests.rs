use pulp::Arch;
use rand::RngExt;

use super::*;
use crate::random::{Purpose, Rng, stream};
use crate::{Program, RightHandSide};

/// Fixes some variables, mostly as the last solution has them, so that deep nodes stay feasible.
fn random_fixings_near(point: &[f64], rng: &mut Rng) -> Vec<Fixing> {
    let share = rng.random_range(0.0..0.7);
    point
        .iter()
        .map(|&value| rng.random_bool(share).then(|| (value > 0.5) != rng.random_bool(0.05)))
        .collect()
}

/// Solves `nodes` LPs both ways, and counts the feasible, the infeasible and the unproven.
fn compare(program: &Program, nodes: usize, seed: u64) -> [usize; 3] {
    let rng = &mut stream(seed, Purpose::Test);
    let mut dense = DenseSimplex::new(&program.rows.equilibrated(), &program.costs).unwrap();
    let mut highs = Relaxation::new(&program.rows, &program.costs, Simplex::Highs);
    let mut counts = [0; 3];
    for node in 0..nodes {
        let fixings =
            if node == 0 { vec![None; program.variables()] } else { random_fixings_near(highs.point(), rng) };
        match (dense.solve(&fixings, &mut vec![0.0; fixings.len()]), highs.solve(&fixings)) {
            (Answer::Optimal(ours), Answer::Optimal(theirs))
                if (ours - theirs).abs() <= 1e-6 * theirs.abs().max(1.0) =>
            {
                counts[0] += 1
            }
            (Answer::Infeasible, Answer::Infeasible) => counts[1] += 1,
            (Answer::Undecided, _) => counts[2] += 1,
            answers => panic!("seed {seed}, node {node}: {answers:?}"),
        }
    }
    counts
}

fn assert_mostly_proven(counts: impl Iterator<Item = [usize; 3]>) {
    let [feasible, infeasible, unproven] =
        counts.fold([0; 3], |sums, counts| std::array::from_fn(|kind| sums[kind] + counts[kind]));
    assert!(
        feasible > 1000 && infeasible > 1000 && 100 * unproven < feasible,
        "{feasible} {infeasible} {unproven}"
    );
}

fn ill_conditioned_program(seed: u64) -> Program {
    let rng = &mut stream(seed, Purpose::Knapsack);
    let mut program = Program::knapsack(
        rng.random_range(5..30),
        rng.random_range(0..30),
        RightHandSide::Planted { slack: 200 },
        seed,
    )
    .unwrap();
    let rows = std::mem::take(&mut program.rows);
    for (number, (entries, bound)) in rows.iter().enumerate() {
        let mapped = |map: &dyn Fn(u32, f64) -> f64| {
            entries.iter().map(|&(index, value)| (index, map(index, value))).collect::<Vec<_>>()
        };
        let scale = 10.0_f64.powi(rng.random_range(-8..=8));
        match seed % 4 {
            // Degenerate
            1 => program.rows.push(mapped(&|_, value| (value / 100.0).round()), (bound / 100.0).round()),
            // Badly scaled, between rows and within them
            2 => program.rows.push(
                mapped(&|index, value| scale * value * [1.0, 1e-2, 1e-4][index as usize % 3]),
                scale * bound.abs(),
            ),
            // Equalities
            3 if number < 3 => {
                for sign in [1.0, -1.0] {
                    program.rows.push(mapped(&|_, value| sign * value), sign * (bound - 100.0));
                }
            }
            _ => program.rows.push(entries.iter().copied(), bound),
        }
    }
    if seed % 4 == 1 {
        for cost in program.costs.iter_mut() {
            *cost = (*cost / 100.0).round();
        }
    }
    program
}

#[test]
fn the_dense_simplex_agrees_with_highs() {
    assert_mostly_proven((0..60).map(|seed| compare(&ill_conditioned_program(seed), 100, seed)));
}

#[test]
#[ignore = "needs the MIPLIB files"]
fn the_dense_simplex_agrees_with_highs_on_miplib() {
    let folder = std::path::PathBuf::from(std::env::var_os("CUTSWEEP_TEST_DATA").unwrap()).join("miplib");
    let read =
        |name| Program::parse(&std::fs::read_to_string(folder.join(format!("{name}.mps"))).unwrap()).unwrap();
    let names = ["p0033", "pipex", "sentoy", "stein27", "enigma", "lseu", "p0040", "bm23"];
    assert_mostly_proven(names.into_iter().map(|name| compare(&read(name), 1000, 0)));
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    let program = Program::knapsack(40, 50, RightHandSide::Planted { slack: 200 }, 0).unwrap();
    let [plain, vectorised] = [Arch::Scalar, Arch::new()].map(|instructions| {
        let mut dense = DenseSimplex::new(&program.rows.equilibrated(), &program.costs).unwrap();
        dense.instructions = instructions;
        let (rng, mut point) = (&mut stream(0, Purpose::Test), vec![0.0; 40]);
        let solve = |_| {
            (
                dense.solve(&random_fixings_near(&point, rng), &mut point),
                point.iter().map(|value| value.to_bits()).collect::<Vec<_>>(),
            )
        };
        (0..2000).map(solve).collect::<Vec<_>>()
    });
    assert!(plain.iter().filter(|solve| matches!(solve.0, Answer::Optimal(_))).count() > 100);
    assert!(plain == vectorised);
}

/// Walks to each value of each free variable at some nodes, and gives every answer with the LP that it is about.
fn walk_everywhere(
    program: &Program,
    instructions: Arch,
    seed: u64,
) -> Vec<(Vec<Fixing>, Feasibility, Vec<u64>)> {
    let (rng, variables) = (&mut stream(seed, Purpose::Test), program.variables());
    let (mut walk, mut witnesses) = (Walk::new(&program.rows, variables).unwrap(), Witnesses::new(variables));
    walk.instructions = instructions;
    let mut answers = Vec::new();
    for _ in 0..6 {
        let node: Vec<Fixing> = (0..variables).map(|_| rng.random_bool(0.35).then(|| rng.random())).collect();
        let mut record = |fixings: Vec<Fixing>, found, witnesses: &Witnesses| {
            let point = (0..variables).map(|variable| witnesses.latest_distance(variable, false).to_bits());
            answers.push((fixings, found, point.collect()));
            found
        };
        if record(node.clone(), walk.start(&node, &mut witnesses), &witnesses) != Feasibility::Feasible {
            continue;
        }
        for variable in (0..variables).filter(|&variable| node[variable].is_none()) {
            for value in [false, true] {
                let mut probed = node.clone();
                probed[variable] = Some(value);
                record(probed, walk.reach(variable, value, &mut witnesses), &witnesses);
            }
        }
    }
    answers
}

#[test]
fn the_walk_agrees_with_highs() {
    let count = |seed| {
        let program = ill_conditioned_program(seed);
        let mut highs = Relaxation::new(&program.rows, &program.costs, Simplex::Highs);
        let mut counts = [0; 3];
        for (fixings, found, _) in walk_everywhere(&program, Arch::new(), seed) {
            match (found, highs.solve(&fixings)) {
                (Feasibility::Feasible, Answer::Optimal(_)) => counts[0] += 1,
                (Feasibility::Infeasible, Answer::Infeasible) => counts[1] += 1,
                (Feasibility::Undecided, _) => counts[2] += 1,
                answers => panic!("seed {seed}, {fixings:?}: {answers:?}"),
            }
        }
        counts
    };
    assert_mostly_proven((0..240).map(count));
}

#[test]
fn every_instruction_set_walks_the_same_way() {
    let program = Program::knapsack(40, 25, RightHandSide::Planted { slack: 200 }, 0).unwrap();
    let [plain, vectorised] =
        [Arch::Scalar, Arch::new()].map(|instructions| walk_everywhere(&program, instructions, 0));
    assert!(plain.len() > 100 && plain == vectorised);
}
