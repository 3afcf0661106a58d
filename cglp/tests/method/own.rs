//! A caller's own pruner, and the dump of nodes.

use cglp::*;

use crate::orders::strategies;
use crate::programs::{knapsack, search, tree};

struct Always {
    decision: Decision,
    closed_by_oracle: u64,
}

impl OwnPruner for Always {
    fn decide(&mut self, nodes: &[OpenNode], _: Option<f64>) -> Result<Vec<(Decision, Option<f64>)>> {
        Ok(vec![(self.decision, None); nodes.len()])
    }

    fn learn(&mut self, answers: &[(&OpenNode, Class)]) -> Result<()> {
        self.closed_by_oracle += answers.iter().filter(|answer| answer.1 == Class::One).count() as u64;
        Ok(())
    }
}

#[test]
fn to_keep_all_is_the_plain_search_to_test_all_is_probing_and_to_close_is_never_optimal() {
    let program = knapsack(18, 24, 1);
    for strategy in strategies() {
        let with = |pruner| Search { pruner, ..strategy }.run(&program).unwrap();
        let always = |decision| {
            let mut model = Always { decision, closed_by_oracle: 0 };
            let search = Search { pruner: Pruner::Own { audit: false }, ..strategy };
            let report =
                search.run_with(&program, Hooks { pruner: Some(&mut model), ..Hooks::default() }).unwrap();
            (report, model.closed_by_oracle)
        };
        let (plain, probing) = (with(Pruner::None), with(Pruner::Probing));
        let [kept, tested, closed] = [Decision::Keep, Decision::Test, Decision::Close].map(always);
        assert_eq!((tree(&kept.0), kept.0.outcome), (tree(&plain), Outcome::Optimal));
        assert_eq!(
            (tree(&tested.0), tested.0.outcome, tested.1),
            (tree(&probing), Outcome::Optimal, probing.total.pruned)
        );
        assert!(
            closed.0.outcome == Outcome::NoSolution
                && closed.0.bound >= plain.objective
                && probing.total.pruned > 0
        );
    }
}

fn dumped(search: Search, program: &Program) -> (Report, Vec<RecordedNode>) {
    let mut nodes = Vec::new();
    let hooks = Hooks { recorder: Some(&mut |node| nodes.push(node)), ..Hooks::default() };
    (Search { dump: true, ..search }.run_with(program, hooks).unwrap(), nodes)
}

#[test]
fn a_dump_changes_no_tree_and_no_node_of_class_one_holds_the_optimum() {
    let program = knapsack(18, 24, 1);
    for strategy in strategies() {
        for pruner in [Pruner::None, Pruner::Probing, Pruner::Learned(NodeLearning::learned())] {
            let search = Search { pruner, ..strategy };
            let (report, nodes) = dumped(search, &program);
            assert_eq!(tree(&report), tree(&search.run(&program).unwrap()), "{search:?}");
            let solution = report.solution.unwrap();
            let holds_it = |node: &OpenNode| {
                node.fixings.iter().zip(&solution).all(|(fixing, &value)| *fixing != Some(!value))
            };
            let of_class_one = Vec::from_iter(nodes.iter().filter(|node| node.class == Some(Class::One)));
            assert!(
                !of_class_one.is_empty() && !of_class_one.iter().any(|node| holds_it(&node.node)),
                "{search:?}"
            );
        }
    }
}

#[test]
fn the_class_of_a_dumped_node_is_what_probing_with_highs_says() {
    let program = knapsack(14, 20, 3);
    let by_highs = Search { simplex: Simplex::Highs, ..search(Pruner::Probing) };
    for node in dumped(Search::default(), &program).1 {
        let values: Vec<bool> = node.node.fixings.iter().map_while(|&fixing| fixing).collect();
        assert_eq!(values.len(), node.node.depth);
        assert_eq!(by_highs.closes(&program, &values).unwrap(), node.class.map(|class| class == Class::One));
    }
}
