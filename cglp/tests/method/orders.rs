//! Every order, branching and fixing, with every pruner, against enumeration.

use cglp::*;

use crate::programs::{Case, knapsack, tree};

pub fn strategies() -> impl Iterator<Item = Search> {
    let with_order = |order| {
        [Branching::Index, Branching::Fractional, Branching::Pseudocost].map(|branching| {
            [false, true].map(|fixing| Search { order, branching, fixing, ..Search::default() })
        })
    };
    [Order::Breadth, Order::Depth, Order::Best].into_iter().flat_map(with_order).flatten()
}

pub fn as_solvers_do() -> Search {
    Search { order: Order::Depth, branching: Branching::Pseudocost, fixing: true, ..Search::default() }
}

fn exact_pruners(branching: Branching) -> Vec<Pruner> {
    let guided = NodeLearning { labels: 1, ..NodeLearning::guided() };
    let mut pruners =
        vec![Pruner::None, Pruner::Strong, Pruner::Probing, Pruner::Cglp, Pruner::Guided(guided)];
    if branching == Branching::Index {
        let learning = Learning { classifier: Classifier::Sum, ..Learning::default() };
        pruners.extend([Pruner::Conservative(learning), Pruner::Ranked(Ranking { learning, share: 0.5 })]);
    }
    pruners
}

fn case(seed: u64, variables: usize) -> Case {
    if seed % 6 == 5 { Case::big_m(seed, variables) } else { Case::random(seed, variables) }
}

/// Whether the optimum is no worse than the report's solution, and no better than its bound.
fn brackets(report: &Report, optimum: Option<f64>, program: &Program) -> bool {
    let sign = if program.sense() == Sense::Maximize { -1.0 } else { 1.0 };
    let Some(optimum) = optimum else { return report.objective.is_none() };
    report.objective.is_none_or(|found| sign * found >= sign * optimum)
        && report.bound.is_none_or(|bound| sign * bound <= sign * optimum + 1e-6)
}

#[test]
fn every_combination_finds_the_optimum_of_enumeration() {
    let mut pruned = std::collections::HashMap::new();
    for seed in 0..48 {
        let case = case(seed, 9);
        let optimum = case.optimum();
        for strategy in strategies() {
            for (number, pruner) in exact_pruners(strategy.branching).into_iter().enumerate() {
                let search = Search {
                    pruner,
                    rank: 1 + usize::from(seed % 7 == 0),
                    multipliers: (seed % 4 == 0).then_some(4),
                    objective_row: seed % 2 == 0,
                    cutoff: optimum.filter(|_| seed % 7 < 2),
                    simplex: if seed % 11 == 3 { Simplex::Highs } else { Simplex::Dense },
                    ..strategy
                };
                let report = search.run(&case.program).unwrap();
                let context = format!("seed {seed}, {:?}, {search:?}", case.family);
                let outcome = if optimum.is_some() { Outcome::Optimal } else { Outcome::Infeasible };
                assert_eq!(
                    (report.outcome, report.objective, report.bound),
                    (outcome, optimum, optimum),
                    "{context}"
                );
                assert_eq!(report.solution.and_then(|point| case.objective_at(&point)), optimum, "{context}");
                assert_eq!(report.layers.iter().map(|layer| layer.nodes).sum::<u64>(), report.total.nodes);
                *pruned.entry((format!("{strategy:?}"), number)).or_insert(0) += report.total.pruned;
            }
        }
    }
    assert!(pruned.iter().all(|((_, number), &count)| (*number == 0) == (count == 0)), "{pruned:?}");
}

#[test]
fn at_any_limit_the_optimum_lies_between_incumbent_and_bound() {
    let mut stopped = 0;
    for seed in 0..18 {
        let case = case(seed, 11);
        let optimum = case.optimum();
        for strategy in strategies() {
            for pruner in exact_pruners(strategy.branching) {
                for limit in [1, 2, 5, 11, 24, 60] {
                    let search = Search { pruner, node_limit: Some(limit), objective_row: true, ..strategy };
                    let report = search.run(&case.program).unwrap();
                    assert!(brackets(&report, optimum, &case.program), "seed {seed}, {search:?}: {report:?}");
                    if report.outcome != Outcome::NodeLimit {
                        assert_eq!(report.objective, optimum, "seed {seed}, {search:?}");
                        break;
                    }
                    assert!(report.total.nodes == limit && report.bound.is_some(), "seed {seed}, {search:?}");
                    stopped += 1;
                }
            }
        }
    }
    assert!(stopped > 4000, "{stopped}");
}

/// Larger trees than the pruners' tests can afford, with costs that are whole, all even, fractional or huge.
#[test]
fn the_depth_first_search_is_right_whatever_the_costs() {
    for seed in 0..240 {
        let case = case(seed, 13);
        let (optimum, factor) = (case.optimum(), [1.0, 2.0, 0.37, 1e9 + 1.0][seed as usize / 6 % 4]);
        let objective = Vec::from_iter(case.program.objective().0.iter().map(|cost| cost * factor));
        let mut program = Program::new(case.program.sense(), &objective).unwrap();
        for (entries, bound) in case.program.inequalities() {
            let mut row = vec![0.0; 13];
            entries.iter().for_each(|&(variable, value)| row[variable as usize] = value);
            program.add_row(&row, bound).unwrap();
        }
        for search in strategies().filter(|search| search.order == Order::Depth) {
            let found = search.run(&program).unwrap().solution.and_then(|point| case.objective_at(&point));
            assert_eq!(found, optimum, "seed {seed}, {search:?}");
        }
    }
}

#[test]
fn a_program_with_no_rows_has_its_optimum_at_the_root() {
    let program = Program::new(Sense::Maximize, &[3.0, -4.0, 0.5]).unwrap();
    for search in strategies() {
        let report = search.run(&program).unwrap();
        assert_eq!((report.objective, report.total.nodes), (Some(3.5), 1));
    }
}

#[test]
fn a_guess_keeps_the_bound_true_and_learned_still_finds_a_solution() {
    let (mut guessed, mut reopened) = (0, 0);
    for seed in 0..12 {
        let program = knapsack(22, 28, seed);
        let Reference::Optimal(optimum) = program.reference(None).unwrap() else { panic!("it is planted") };
        for strategy in strategies() {
            let rash =
                NodeLearning { threshold: 0.01, labels: 1, depth_share: 1.0, ..NodeLearning::learned() };
            let report = Search { pruner: Pruner::Learned(rash), ..strategy }.run(&program).unwrap();
            assert!(
                report.objective.is_some() && brackets(&report, Some(optimum), &program),
                "{seed}, {strategy:?}"
            );
            assert_eq!(report.outcome == Outcome::Heuristic, report.total.guessed > 0);
            guessed += report.total.guessed;
            reopened += report.total.reopened * u64::from(strategy.order == Order::Depth);
        }
    }
    assert!(guessed > 100 && reopened > 0, "{guessed} guessed, {reopened} reopened depth first");
}

#[test]
fn the_papers_classifier_is_trained_once_for_each_depth_and_needs_index_order() {
    let program = knapsack(14, 20, 3);
    let ranked =
        Search { pruner: Pruner::Ranked(Ranking::default()), pruned_layers: Some(4), ..Search::default() };
    let vectors = |order| {
        let layers = Search { order, ..ranked }.run(&program).unwrap().layers;
        Vec::from_iter(layers[..5].iter().map(|layer| layer.training_vectors))
    };
    assert!(vectors(Order::Breadth)[1..].iter().all(|&count| count > 0));
    assert_eq!(
        [vectors(Order::Depth), vectors(Order::Best)],
        [vectors(Order::Breadth), vectors(Order::Breadth)]
    );
    let error = Search { branching: Branching::Fractional, ..ranked }.check(&program).unwrap_err();
    assert!(error.to_string().contains("index order"));
}

#[test]
fn both_oracles_of_the_cglp_give_one_tree_in_any_order() {
    for (seed, strategy) in (0..).zip(strategies()) {
        let search = Search { pruner: Pruner::Cglp, multipliers: Some(6), ..strategy };
        let trees = [Oracle::Fast, Oracle::Lp].map(|oracle| {
            tree(&Search { oracle: Some(oracle), ..search }.run(&knapsack(11, 16, seed)).unwrap())
        });
        assert_eq!(trees[0], trees[1], "{search:?}");
    }
}

#[test]
fn highs_as_a_method_has_the_same_outcomes() {
    for seed in 0..30 {
        let case = Case::random(seed, 9);
        let (optimum, report) = (case.optimum(), HighsSearch::default().run(&case.program).unwrap());
        let outcome = if optimum.is_some() { Outcome::Optimal } else { Outcome::Infeasible };
        assert_eq!(
            (report.outcome, report.objective, report.bound),
            (outcome, optimum, optimum),
            "seed {seed}"
        );
        let Some(optimum) = optimum else { continue };
        let step = if case.program.sense() == Sense::Maximize { 0.5 } else { -0.5 };
        for (cutoff, expected) in
            [(optimum, (Outcome::Optimal, Some(optimum))), (optimum + step, (Outcome::NoSolution, None))]
        {
            let report =
                HighsSearch { cutoff: Some(cutoff), ..HighsSearch::default() }.run(&case.program).unwrap();
            assert_eq!((report.outcome, report.objective), expected, "seed {seed}");
        }
    }
    let program = knapsack(32, 40, 1);
    let stopped = HighsSearch { node_limit: Some(2), ..HighsSearch::default() }.run(&program).unwrap();
    assert_eq!((stopped.outcome, stopped.nodes), (Outcome::NodeLimit, Some(2)));
    assert!(stopped.bound >= as_solvers_do().run(&program).unwrap().objective);
}

#[test]
#[ignore = "needs the MIPLIB files"]
fn the_public_programs_are_solved_with_no_cutoff() {
    let folder = std::path::PathBuf::from(std::env::var_os("CUTSWEEP_TEST_DATA").unwrap());
    // HiGHS's optima.
    let miplib = [
        ("p0033", 3089.0),
        ("pipex", 788.263),
        ("sentoy", -7772.0),
        ("stein27", 18.0),
        ("enigma", 0.0),
        ("lseu", 1120.0),
    ];
    let miplib = miplib.map(|(name, optimum)| (format!("miplib/{name}.mps"), optimum));
    let authors = (1..)
        .zip([102.0, 30.0, 236.0, 121.0, 120.0])
        .map(|(number, optimum)| (format!("authors/NewExample{number}.lp"), optimum));
    for (file, optimum) in miplib.into_iter().chain(authors) {
        let program = Program::parse(&std::fs::read_to_string(folder.join(&file)).unwrap()).unwrap();
        for order in [Order::Depth, Order::Best] {
            let report = Search { order, ..as_solvers_do() }.run(&program).unwrap();
            assert!(
                report.outcome == Outcome::Optimal && (report.objective.unwrap() - optimum).abs() < 1e-6,
                "{file}"
            );
        }
    }
}
