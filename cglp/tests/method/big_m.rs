//! Coefficients from 1 to 1e8 in one row, which now and then defeat every LP solver.

use cglp::*;

use crate::programs::{Case, search};

#[test]
fn no_pruner_fails_and_every_exact_one_finds_the_optimum_of_enumeration() {
    let exact = [
        Pruner::None,
        Pruner::Strong,
        Pruner::Probing,
        Pruner::Cglp,
        Pruner::Conservative(Learning::default()),
        Pruner::Ranked(Ranking::default()),
        Pruner::Guided(NodeLearning::guided()),
    ];
    for seed in 0..24 {
        let case = Case::big_m(seed, 8);
        let optimum = case.optimum().unwrap();
        let run = |pruner| {
            let mut search = search(pruner);
            search.simplex = if seed % 4 == 1 { Simplex::Highs } else { Simplex::Dense };
            search.oracle = (seed % 4 == 2).then_some(Oracle::Lp);
            search.rank = if seed % 8 == 3 { 2 } else { 1 };
            search.objective_row = seed % 3 > 0;
            search.cutoff = (seed % 3 == 2).then_some(optimum);
            search.run(&case.program).unwrap()
        };
        for pruner in exact {
            let report = run(pruner);
            assert_eq!(
                (report.outcome, report.objective),
                (Outcome::Optimal, Some(optimum)),
                "seed {seed}, {pruner:?}"
            );
        }
        for pruner in [Pruner::Greedy(Learning::default()), Pruner::Learned(NodeLearning::learned())] {
            assert!(run(pruner).bound.unwrap() >= optimum - 1e-6, "seed {seed}, {pruner:?}");
        }
        let reference = case.program.reference(None).unwrap();
        assert!(
            [Reference::Optimal(optimum), Reference::Unknown].contains(&reference),
            "seed {seed}: {reference:?}"
        );
    }
}
