//! The search against enumeration.

use std::time::Instant;

use cglp::*;

use crate::programs::{Case, knapsack, search};

#[test]
fn every_exact_pruner_finds_the_optimum_of_enumeration() {
    let (mut infeasible, mut pruned) = (0, [0; 5]);
    for seed in 0..60 {
        let case = Case::random(seed, 7);
        let optimum = case.optimum();
        infeasible += usize::from(optimum.is_none());
        let pruners = [
            Pruner::None,
            Pruner::Strong,
            Pruner::Probing,
            Pruner::Cglp,
            Pruner::Conservative(Learning::default()),
        ];
        for (pruner, pruned) in pruners.into_iter().zip(&mut pruned) {
            let mut search = search(pruner);
            search.rank = 1 + usize::from(seed % 3 == 0);
            search.multipliers = (seed % 4 == 0).then_some(4);
            search.objective_row = seed % 2 == 0;
            search.cutoff = optimum.filter(|_| seed % 7 < 2);
            let report = search.run(&case.program).unwrap();
            let context = format!("seed {seed}, {:?}, {search:?}", case.family);
            assert_eq!(report.objective, optimum, "{context}");
            assert_eq!(report.solution.and_then(|point| case.objective_at(&point)), optimum, "{context}");
            assert_eq!(
                report.outcome,
                if optimum.is_some() { Outcome::Optimal } else { Outcome::Infeasible },
                "{context}"
            );
            *pruned += report.total.pruned;
        }
    }
    assert!(
        infeasible >= 3 && pruned[1..].iter().all(|&count| count > 0),
        "{infeasible} infeasible, {pruned:?} pruned"
    );
}

#[test]
fn the_reference_is_the_optimum_of_enumeration() {
    for seed in 0..50 {
        let case = Case::random(seed, 8);
        assert_eq!(
            case.program.reference(None).unwrap(),
            case.optimum().map_or(Reference::Infeasible, Reference::Optimal),
            "seed {seed}"
        );
    }
}

#[test]
fn a_cutoff_beyond_the_optimum_leaves_no_solution() {
    let case = Case::random(0, 8);
    let step = if case.program.sense() == Sense::Maximize { 0.5 } else { -0.5 };
    let search = Search { cutoff: Some(case.optimum().unwrap() + step), ..Search::default() };
    let report = search.run(&case.program).unwrap();
    assert_eq!((report.outcome, report.objective), (Outcome::NoSolution, None));
}

#[test]
fn at_a_limit_the_optimum_lies_between_incumbent_and_bound() {
    let program = knapsack(14, 20, 3);
    let Reference::Optimal(optimum) = program.reference(None).unwrap() else {
        panic!("a planted program is feasible")
    };
    let mut search = Search::default();
    let whole = search.run(&program).unwrap().total.nodes;
    for limit in (1..whole).step_by(17).chain([whole - 1]) {
        search.node_limit = Some(limit);
        let report = search.run(&program).unwrap();
        assert_eq!((report.outcome, report.total.nodes), (Outcome::NodeLimit, limit));
        assert!(
            report.bound.unwrap() >= optimum - 1e-6 && report.objective.is_none_or(|found| found <= optimum),
            "{report:?}"
        );
    }
    search.node_limit = Some(whole);
    assert_eq!(search.run(&program).unwrap().outcome, Outcome::Optimal);
    search.deadline = Some(Instant::now());
    let report = search.run(&program).unwrap();
    assert_eq!((report.outcome, report.bound), (Outcome::TimeLimit, None));
}

#[test]
fn every_classifier_serves_in_the_search_and_greedy_never_claims_a_proof() {
    let program = knapsack(8, 8, 1);
    let Reference::Optimal(optimum) = program.reference(None).unwrap() else {
        panic!("a planted program is feasible")
    };
    let network = Network { epochs: 20, ..Network::default() };
    for classifier in [
        Classifier::Logistic(Logistic::default()),
        Classifier::Svm(Svm::default()),
        Classifier::Forest(Forest::default()),
        Classifier::Neighbors(Neighbors::default()),
        Classifier::Network(network),
        Classifier::Sum,
    ] {
        let learning = Learning { classifier, audit: true, ..Learning::default() };
        let greedy = search(Pruner::Greedy(learning)).run(&program).unwrap();
        assert!(matches!(greedy.outcome, Outcome::Heuristic | Outcome::NoSolution), "{classifier:?}");
        assert!(greedy.bound.unwrap() >= optimum - 1e-6, "{classifier:?}");
        assert_eq!(
            greedy.total.pruned,
            greedy.total.audit.true_positives + greedy.total.audit.false_positives
        );
        assert_eq!(greedy.total.oracle_calls, 0);

        let conservative = search(Pruner::Conservative(learning)).run(&program).unwrap();
        assert_eq!(
            (conservative.outcome, conservative.objective),
            (Outcome::Optimal, Some(optimum)),
            "{classifier:?}"
        );
        assert_eq!(conservative.total.pruned, conservative.total.audit.true_positives);
    }
}

#[test]
fn a_lifted_system_past_the_limit_is_refused_from_its_size() {
    let mut search = search(Pruner::Cglp);
    search.rank = 3;
    let error = search.run(&knapsack(40, 50, 0)).unwrap_err().to_string();
    // 8 C(39, 3) (50 + 3) + 16 C(39, 4)
    assert!(error.contains("5190952 rows") && error.contains("limit is 500000"), "{error}");
}

#[test]
fn nonnegative_right_hand_sides_are_uniform_and_do_not_change_the_objective() {
    // With one variable, x = 1 is feasible if a <= b. Of the 201 x 101 pairs, 101 x 101 + 5,050 are.
    let draw = |rhs, seed| Program::knapsack(1, 1, rhs, seed).unwrap();
    let mut feasible = 0;
    for seed in 0..4000 {
        let program = draw(RightHandSide::Nonnegative { largest: 100 }, seed);
        assert_eq!(program.evaluate(&[false]), Some(0.0));
        let objective = program.evaluate(&[true]);
        let planted = draw(RightHandSide::Planted { slack: 1_000_000_000 }, seed);
        assert!(objective.is_none() || objective == planted.evaluate(&[true]));
        feasible += usize::from(objective.is_some());
    }
    assert!((feasible as f64 / 4000.0 - 15_251.0 / 20_301.0).abs() < 0.025, "{feasible}");
}

#[test]
fn right_hand_sides_can_have_another_bound() {
    let draw = |rhs, seed| Program::knapsack(1, 1, rhs, seed).unwrap();
    let mut feasible = 0;
    for seed in 0..4000 {
        feasible +=
            usize::from(draw(RightHandSide::Nonnegative { largest: 200 }, seed).evaluate(&[true]).is_some());
    }
    // Of the 201 x 201 pairs of a and b, 5,050 have a > b.
    assert!((feasible as f64 / 4000.0 - (1.0 - 5050.0 / 40_401.0)).abs() < 0.02, "{feasible}");
}
