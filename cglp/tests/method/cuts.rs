//! The cuts of a search, against enumeration.

use cglp::{Cut, Learning, NodeLearning, Program, Pruner, Reference, Sense};

use crate::programs::{Case, search};

const VARIABLES: usize = 8;

fn points() -> impl Iterator<Item = Vec<bool>> {
    (0..1_u32 << VARIABLES).map(|bits| (0..VARIABLES).map(|bit| bits >> bit & 1 == 1).collect())
}

fn pruners() -> [Pruner; 7] {
    let learned = NodeLearning { threshold: 0.1, labels: 1, depth_share: 1.0, ..NodeLearning::learned() };
    [
        Pruner::Strong,
        Pruner::Probing,
        Pruner::Cglp,
        Pruner::Conservative(Learning::default()),
        Pruner::Guided(NodeLearning::guided()),
        Pruner::Learned(learned),
        Pruner::Greedy(Learning::default()),
    ]
}

#[test]
fn no_cut_removes_an_optimal_point_and_only_marked_ones_remove_feasible_points() {
    let (mut cuts, mut guessed, mut removed) = (0, 0, 0);
    for seed in 0..168 {
        let case = Case::random(seed, VARIABLES);
        let optimum = case.optimum();
        for pruner in pruners() {
            let mut search = search(pruner);
            (search.cuts, search.objective_row, search.rank) =
                (true, seed % 2 == 0, 1 + usize::from(seed % 7 == 0));
            search.cutoff = optimum.filter(|_| seed % 3 == 0);
            let report = search.run(&case.program).unwrap();
            let context = format!("seed {seed}, {pruner:?}");
            assert_eq!(report.cuts.len() as u64, report.total.pruned - report.total.guessed, "{context}");
            assert!(
                search.objective_row || report.cuts.iter().all(|cut| cut.rests_on.is_none()),
                "{context}"
            );
            (cuts, guessed) = (cuts + report.cuts.len(), guessed + report.total.guessed);

            // The file is what users get, so it is the file that is held to each point.
            let written = Program::parse(&case.program.to_lp(&report.cuts)).unwrap();
            for point in points() {
                let cutting: Vec<&Cut> = report
                    .cuts
                    .iter()
                    .filter(|cut| cut.node.iter().all(|&(variable, value)| point[variable] == value))
                    .collect();
                let value = case.objective_at(&point);
                assert_eq!(written.evaluate(&point), value.filter(|_| cutting.is_empty()), "{context}");
                let Some(value) = value else { continue };
                for cut in cutting {
                    let is_worse = |limit| {
                        if written.sense() == Sense::Minimize { value > limit } else { value < limit }
                    };
                    assert!(
                        cut.rests_on.is_some_and(is_worse) && Some(value) != optimum,
                        "{context}: {cut:?}"
                    );
                    removed += 1;
                }
            }
        }
    }
    assert!(cuts > 500 && guessed > 20 && removed > 20, "{cuts} cuts, {guessed} guesses, {removed} removed");
}

#[test]
fn a_written_file_has_allowed_and_distinct_names() {
    let text = "max\n x[1] + 2 x(1) + 4 end + 8 naïve - 3\nst\n cut_1: x[1] + x(1) + end + naïve <= 3\n \
                c: 1 <= end + naïve <= 1\n d: x[1] >= 0\nbin\n x[1] x(1) end naïve\nend";
    let program = Program::parse(text).unwrap();
    let written = program.to_lp(&[]);
    let rows = " _cut_1: + x(1)_1 + x(1) + _end + na_ve <= 3\n c: + _end + na_ve = 1\n d: + x(1)_1 >= 0\n";
    assert!(written.starts_with("\\ x(1)_1 stands for x[1]\n") && written.contains(rows), "{written}");
    let again = Program::parse(&written).unwrap();
    assert_eq!((&again, again.reference(None).unwrap()), (&program, Reference::Optimal(8.0)));
}
