//! The pruners that learn from the search's own nodes.

use cglp::*;

use crate::programs::{Case, knapsack, search, tree};

/// A search under which small programs see a model, and many wrong guesses.
fn reckless_search(pruner: fn(NodeLearning) -> Pruner, seed: u64) -> Search {
    let threshold = [0.02, 0.2, 0.6][seed as usize % 3];
    let learning = NodeLearning { labels: 1, depth_share: 1.0, threshold, seed, audit: false };
    let oracle = seed.is_multiple_of(7).then_some(Oracle::Fast);
    Search { pruner: pruner(learning), oracle, ..Search::default() }
}

/// Whether a value is at least as good as another, up to rounding.
fn reaches(program: &Program, value: f64, other: f64) -> bool {
    if program.sense() == Sense::Maximize { value >= other - 1e-6 } else { value <= other + 1e-6 }
}

#[test]
fn guided_finds_the_optimum_of_enumeration() {
    let (mut with_model, mut infeasible) = (0, 0);
    for seed in 0..150 {
        let case = Case::random(seed, 14);
        let optimum = case.optimum();
        let mut search = reckless_search(Pruner::Guided, seed);
        search.objective_row = seed % 2 == 0;
        search.cutoff = optimum.filter(|_| seed % 11 == 0);
        search.multipliers = (seed % 4 == 0).then_some(8);
        let report = search.run(&case.program).unwrap();
        let outcome = if optimum.is_some() { Outcome::Optimal } else { Outcome::Infeasible };
        assert_eq!((report.outcome, report.objective), (outcome, optimum), "seed {seed}, {:?}", case.family);
        assert_eq!(report.total.guessed, 0);
        with_model += usize::from(report.total.training_vectors > 0);
        infeasible += usize::from(optimum.is_none());
    }
    assert!(with_model >= 50 && infeasible >= 5, "{with_model} with a model, {infeasible} infeasible");
}

#[test]
fn learned_solves_every_feasible_program_claims_no_proof_after_a_guess_and_gives_a_true_bound() {
    let (mut guessed, mut reopened, mut lost) = (0, 0, 0);
    for seed in 0..450 {
        let case = Case::random(seed, 14);
        let (optimum, program) = (case.optimum(), &case.program);
        let mut search = reckless_search(Pruner::Learned, seed);
        search.objective_row = seed % 2 == 0;
        let mut bounds = Vec::new();
        let observer = &mut |report: &cglp::Report| bounds.push(report.bound);
        let report =
            search.run_with(program, cglp::Hooks { observer: Some(observer), ..Default::default() }).unwrap();
        let total = report.total;
        let outcome = match (optimum, total.guessed) {
            (Some(_), 0) => Outcome::Optimal,
            (Some(_), _) => Outcome::Heuristic,
            (None, 0) => Outcome::Infeasible,
            (None, _) => Outcome::NoSolution,
        };
        assert_eq!(report.outcome, outcome, "seed {seed}");
        assert_eq!(report.solution.and_then(|point| case.objective_at(&point)), report.objective);
        assert_eq!(report.objective.is_some(), optimum.is_some(), "seed {seed}");
        assert!(total.guessed > 0 || report.objective == optimum, "seed {seed}");
        for bound in bounds.into_iter().chain([report.bound]) {
            assert!(optimum.is_none_or(|optimum| reaches(program, bound.unwrap(), optimum)), "seed {seed}");
        }
        assert!(total.reopened <= total.guessed && total.guessed <= total.pruned);
        assert_eq!(report.layers.iter().map(|layer| layer.nodes).sum::<u64>(), total.nodes);
        guessed += usize::from(total.guessed > 0);
        reopened += usize::from(total.reopened > 0);
        lost += usize::from(report.objective != optimum);
    }
    assert!(
        guessed >= 60 && reopened >= 10 && lost >= 5,
        "{guessed} guessed, {reopened} reopened, {lost} lost"
    );
}

#[test]
fn the_bound_is_true_at_every_node_limit_of_a_search_that_reopens() {
    let reopening = (0..).map(|seed| (seed, knapsack(20, 25, seed))).find_map(|(seed, program)| {
        let search = reckless_search(Pruner::Learned, 3 * seed);
        let report = search.run(&program).unwrap();
        (report.total.reopened > 1).then_some((program, search, report.total.nodes))
    });
    let (program, mut search, whole) = reopening.unwrap();
    let Reference::Optimal(optimum) = program.reference(None).unwrap() else {
        panic!("a planted program is feasible")
    };
    for limit in (1..whole).step_by(3) {
        search.node_limit = Some(limit);
        let report = search.run(&program).unwrap();
        assert_eq!((report.outcome, report.total.nodes), (Outcome::NodeLimit, limit));
        assert!(report.bound.unwrap() >= optimum - 1e-6, "{limit}");
    }
}

#[test]
fn the_tree_depends_on_the_seed_but_not_on_the_audit_or_the_cglp_solver() {
    let program = knapsack(30, 38, 2);
    for pruner in [Pruner::Learned, Pruner::Guided] {
        let run = |seed, audit| {
            let learning = NodeLearning { seed, audit, ..NodeLearning::learned() };
            search(pruner(learning)).run(&program).unwrap()
        };
        let (first, audited) = (run(5, false), run(5, true));
        assert_eq!(tree(&first), tree(&run(5, false)));
        assert_eq!((tree(&first), first.total.lp_solves), (tree(&audited), audited.total.lp_solves));
        assert_ne!(tree(&first), tree(&run(6, false)));
        assert!(audited.total.auc().unwrap() > 0.8, "{:?}", audited.total.auc());

        let mut search = reckless_search(pruner, 7);
        search.multipliers = Some(4);
        let program = knapsack(20, 25, 2);
        let fast = search.run(&program).unwrap();
        search.oracle = Some(Oracle::Lp);
        assert_eq!(tree(&fast), tree(&search.run(&program).unwrap()));
        assert!(fast.total.training_vectors > 0);
    }
}

#[test]
fn guesses_stop_at_the_depth_share_and_pruning_at_k() {
    let program = knapsack(30, 38, 2);
    let learning = NodeLearning { labels: 2, depth_share: 0.4, ..NodeLearning::learned() };
    let mut search = search(Pruner::Learned(learning));
    search.pruned_layers = Some(15);
    let layers = search.run(&program).unwrap().layers;
    let deepest = |count: fn(&Counts) -> u64| layers.iter().rposition(|layer| count(layer) > 0);
    assert_eq!((deepest(|layer| layer.guessed), deepest(|layer| layer.oracle_calls)), (Some(12), Some(15)));
}

#[test]
fn with_a_label_for_every_node_the_tree_is_the_oracles() {
    let program = knapsack(20, 25, 0);
    let learning = NodeLearning { labels: usize::MAX, ..NodeLearning::learned() };
    for (oracle, exact) in [(Oracle::Probing, Pruner::Probing), (Oracle::Fast, Pruner::Cglp)] {
        let report =
            Search { oracle: Some(oracle), ..search(Pruner::Learned(learning)) }.run(&program).unwrap();
        assert_eq!(
            (report.outcome, tree(&report)),
            (Outcome::Optimal, tree(&search(exact).run(&program).unwrap()))
        );
    }
}

#[test]
fn unusable_settings_are_refused() {
    let changes: [fn(&mut NodeLearning); 3] = [
        |learning| learning.labels = 0,
        |learning| learning.threshold = 1.0,
        |learning| learning.depth_share = f64::NAN,
    ];
    for change in changes {
        let mut learning = NodeLearning::guided();
        change(&mut learning);
        assert!(matches!(search(Pruner::Guided(learning)).run(&knapsack(5, 5, 0)), Err(Error::Invalid(_))));
    }
}

#[test]
fn probing_cannot_stand_in_for_the_cglp_of_the_papers_pruners() {
    for pruner in [Pruner::Cglp, Pruner::Conservative(Learning::default())] {
        let search = Search { oracle: Some(Oracle::Probing), ..search(pruner) };
        assert!(matches!(search.run(&knapsack(5, 5, 0)), Err(Error::Invalid(_))));
    }
}
