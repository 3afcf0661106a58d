//! The paper's classifier as a ranking of each layer.

use cglp::*;

use crate::programs::{Case, knapsack, search, tree};

fn ranking(classifier: Classifier, share: f64, seed: u64) -> Ranking {
    Ranking { learning: Learning { classifier, seed, ..Learning::default() }, share }
}

fn classifiers() -> [Classifier; 7] {
    let network = Network { epochs: 10, ..Network::default() };
    [
        Learning::default().classifier,
        Classifier::Svm(Svm::default()),
        Classifier::Forest(Forest::default()),
        Classifier::Neighbors(Neighbors::default()),
        Classifier::Network(network),
        Classifier::Sum,
        Classifier::Random,
    ]
}

#[test]
fn ranked_finds_the_optimum_of_enumeration_with_every_classifier() {
    let mut pruned = [0; 7];
    for seed in 0..140 {
        let case = Case::random(seed, 7);
        let (optimum, kind) = (case.optimum(), seed as usize % 7);
        let mut ranking = ranking(classifiers()[kind], [0.3, 0.5, 0.9][seed as usize % 3], seed);
        ranking.learning.redundancy = if seed % 2 == 0 { 0.3 } else { 0.0 };
        let mut search = search(Pruner::Ranked(ranking));
        search.oracle = (seed % 11 == 0).then_some(Oracle::Probing);
        search.rank = 1 + usize::from(seed % 4 == 0);
        search.multipliers = (seed % 4 == 0).then_some(3);
        search.objective_row = seed % 6 < 3;
        let report = search.run(&case.program).unwrap();
        let outcome = if optimum.is_some() { Outcome::Optimal } else { Outcome::Infeasible };
        assert_eq!((report.outcome, report.objective), (outcome, optimum), "seed {seed}, {:?}", case.family);
        pruned[kind] += report.total.pruned;
    }
    assert!(!pruned.contains(&0), "{pruned:?}");
}

#[test]
fn a_share_of_one_gives_the_cglp_tree_and_a_share_of_zero_the_plain_tree() {
    let mut differ = 0;
    for seed in 0..60 {
        let program = Case::random(seed, 9).program;
        let run = |pruner| {
            let mut search = search(pruner);
            (search.rank, search.multipliers) = [(1, None), (2, Some(3))][seed as usize % 2];
            search.objective_row = seed % 3 == 0;
            tree(&search.run(&program).unwrap())
        };
        let classifier = if seed % 4 == 0 { Learning::default().classifier } else { Classifier::Random };
        let (cglp, plain) = (run(Pruner::Cglp), run(Pruner::None));
        assert_eq!(run(Pruner::Ranked(ranking(classifier, 1.0, seed))), cglp, "seed {seed}");
        assert_eq!(run(Pruner::Ranked(ranking(classifier, 0.0, seed))), plain, "seed {seed}");
        differ += usize::from(cglp != plain);
    }
    assert!(differ >= 20, "{differ}");
}

#[test]
fn the_share_is_rounded_up_in_each_layer_and_an_audit_changes_nothing() {
    let program = knapsack(16, 25, 1);
    let mut ranking = ranking(Classifier::Random, 0.25, 3);
    let unaudited = search(Pruner::Ranked(ranking)).run(&program).unwrap();
    ranking.learning.audit = true;
    let audited = search(Pruner::Ranked(ranking)).run(&program).unwrap();
    assert_eq!(tree(&audited), tree(&unaudited));
    assert_eq!((audited.total.lp_solves, unaudited.total.auc()), (unaudited.total.lp_solves, None));
    for layer in &audited.layers {
        let Confusion { true_negatives, false_positives, false_negatives, true_positives } = layer.audit;
        let open = true_negatives + false_positives + false_negatives + true_positives;
        assert_eq!((layer.oracle_calls, layer.pruned), (open.div_ceil(4), true_positives));
    }
    assert!(audited.total.audit.false_negatives > 0);
}

#[test]
fn random_scores_follow_the_seed_and_have_an_auc_of_one_half() {
    let program = knapsack(20, 25, 2);
    let run = |seed| {
        let mut ranking = ranking(Classifier::Random, 0.1, seed);
        ranking.learning.audit = true;
        Search { oracle: Some(Oracle::Probing), ..search(Pruner::Ranked(ranking)) }.run(&program).unwrap()
    };
    let reports: Vec<Report> = (0..8).map(run).collect();
    assert_eq!(tree(&reports[0]), tree(&run(0)));
    assert_ne!(tree(&reports[0]), tree(&reports[1]));
    let mean = reports.iter().map(|report| report.total.auc().unwrap()).sum::<f64>() / 8.0;
    assert!((mean - 0.5).abs() < 0.04, "{mean}");
}

#[test]
fn random_scores_are_the_same_at_every_rank() {
    let mut search = search(Pruner::Ranked(ranking(Classifier::Random, 0.5, 4)));
    search.oracle = Some(Oracle::Probing);
    search.pruned_layers = Some(12);
    let first = search.run(&knapsack(16, 25, 1)).unwrap();
    search.rank = 2;
    assert_eq!(tree(&search.run(&knapsack(16, 25, 1)).unwrap()), tree(&first));
    assert!(first.total.pruned > 5);
}

#[test]
fn auc_is_the_share_of_a_layers_pairs_that_the_scores_put_in_order() {
    // x0 = 1 leaves x1 + x2 = 1 and x1 = x2, which the LP allows and the CGLP does not. It also takes
    // slack from the lifted rows, so that node's vector has the larger sum, and the one pair is in order.
    let mut program = Program::new(Sense::Maximize, &[0.0, 1.0, 1.0]).unwrap();
    for (row, bound) in
        [([1.0, -1.0, -1.0], 0.0), ([0.0, 1.0, 1.0], 1.0), ([0.0, 1.0, -1.0], 0.0), ([0.0, -1.0, 1.0], 0.0)]
    {
        program.add_row(&row, bound).unwrap();
    }
    let mut ranking = ranking(Classifier::Sum, 0.5, 0);
    ranking.learning.audit = true;
    let layer = search(Pruner::Ranked(ranking)).run(&program).unwrap().layers[1];
    assert_eq!((layer.auc(), layer.oracle_calls, layer.pruned), (Some(1.0), 1, 1));
}

#[test]
fn each_training_and_lifting_parameter_changes_the_tree() {
    type Change = fn(&mut Search, &mut Learning);
    let changes: [(&str, Change); 6] = [
        ("epsilon", |_, learning| learning.training.epsilon = 0.1),
        ("redundancy", |_, learning| learning.redundancy = 0.6),
        ("training size", |_, learning| learning.training.size = 2),
        ("rank", |search, _| search.rank = 2),
        ("K", |search, _| search.pruned_layers = Some(4)),
        ("L", |search, _| search.multipliers = Some(2)),
    ];
    let run = |change: Change, seed| {
        let (mut search, mut ranking) = (Search::default(), Ranking::default());
        search.multipliers = Some(4);
        change(&mut search, &mut ranking.learning);
        search.pruner = Pruner::Ranked(ranking);
        tree(&search.run(&knapsack(13, 20, seed)).unwrap())
    };
    let usual: Vec<_> = (0..8).map(|seed| run(|_, _| {}, seed)).collect();
    for (name, change) in changes {
        assert!((0..).zip(&usual).any(|(seed, usual)| run(change, seed) != *usual), "{name}");
    }
}

#[test]
fn every_classifiers_score_agrees_with_its_class() {
    let cone = Cone::random(6, 24, 0).unwrap();
    let training = Training::default().examples(&cone, 0).unwrap();
    let test = TestSet::Random.examples(&cone, 40, 0).unwrap();
    for classifier in classifiers() {
        for trainer in [Trainer::Tuned, Trainer::Linfa] {
            let model = classifier.train(&training, trainer, 0).unwrap();
            let scores: Vec<f64> = test.iter().map(|pair| model.decision_value(&pair.0).unwrap()).collect();
            let positive = scores.iter().filter(|&&score| score > 0.0).count() as u64;
            let confusion = model.score(&test).unwrap();
            if classifier != Classifier::Random {
                assert_eq!(positive, confusion.true_positives + confusion.false_positives, "{classifier:?}");
            }
            let mut distinct = scores.clone();
            distinct.sort_by(f64::total_cmp);
            distinct.dedup();
            assert!(distinct.len() > 2, "{classifier:?}, {trainer:?}: {distinct:?}");
        }
    }
}

#[test]
fn the_random_classifier_picks_nodes_with_the_given_chance() {
    let program = knapsack(20, 25, 2);
    for chance in [0.0, 0.1, 0.5, 1.0] {
        let (mut picked, mut scored) = (0, 0);
        for seed in 0..6 {
            let learning =
                Learning { classifier: Classifier::Random, chance, seed, audit: true, ..Learning::default() };
            let audit = search(Pruner::Conservative(learning)).run(&program).unwrap().total.audit;
            picked += audit.true_positives + audit.false_positives;
            scored +=
                audit.true_positives + audit.false_positives + audit.true_negatives + audit.false_negatives;
        }
        // Four standard deviations of a binomial share.
        let margin = 4.0 * (chance * (1.0 - chance) / scored as f64).sqrt();
        assert!(
            scored > 200 && (picked as f64 / scored as f64 - chance).abs() <= margin,
            "{picked} of {scored}"
        );
    }
}

#[test]
fn one_seed_gives_each_program_its_own_random_scores() {
    let learning = Learning { classifier: Classifier::Random, chance: 0.5, seed: 7, ..Learning::default() };
    let search = Search { pruned_layers: Some(1), ..search(Pruner::Greedy(learning)) };
    let mut programs_by_closed_nodes = [0; 3];
    for program in 0..60 {
        programs_by_closed_nodes[search.run(&knapsack(10, 12, program)).unwrap().total.pruned as usize] += 1;
    }
    // Two fair coins show no, one and two heads in about 15, 30 and 15 of 60 throws.
    assert!(programs_by_closed_nodes.iter().all(|&count| count >= 3), "{programs_by_closed_nodes:?}");
}
