//! Searches that share their layers' models.

use std::cell::RefCell;
use std::collections::HashMap;

use cglp::*;

use crate::programs::{search, tree};

#[derive(Default)]
struct InMemory(RefCell<HashMap<String, LayerModel>>);

impl ModelStore for InMemory {
    fn get_or_train(&self, name: &str, train: &dyn Fn() -> Result<LayerModel>) -> Result<LayerModel> {
        if let Some(model) = self.0.borrow().get(name) {
            return Ok(model.clone());
        }
        let model = train()?;
        self.0.borrow_mut().insert(name.to_owned(), model.clone());
        Ok(model)
    }
}

#[test]
fn a_model_is_shared_just_where_nothing_that_it_depends_on_differs() {
    let program = Program::knapsack(12, 16, RightHandSide::Nonnegative { largest: 200 }, 1).unwrap();
    let store = InMemory::default();
    // Says whether the search has trained a model.
    let trains = |search: Search| {
        let before = store.0.borrow().len();
        let shared = search.run_with(&program, Hooks { models: Some(&store), ..Hooks::default() }).unwrap();
        let alone = search.run(&program).unwrap();
        assert_eq!(tree(&shared), tree(&alone), "{search:?}");
        assert_eq!(shared.total.training_vectors, alone.total.training_vectors);
        store.0.borrow().len() > before
    };
    let of = |pruner| Search { pruned_layers: Some(4), multipliers: Some(4), ..search(pruner) };
    let usual = Learning::default();
    let logistic =
        |c, threshold| Learning { classifier: Classifier::Logistic(Logistic { c, threshold }), ..usual };
    let first = of(Pruner::Conservative(usual));
    assert!(trains(first));

    for same in [
        of(Pruner::Greedy(logistic(0.06, 0.9))),
        of(Pruner::Ranked(Ranking { learning: Learning { audit: true, ..usual }, share: 0.3 })),
        Search { pruned_layers: Some(2), ..first },
    ] {
        assert!(!trains(same), "{same:?}");
    }
    let training = Training { epsilon: 0.01, ..usual.training };
    let svm = Classifier::Svm(Svm::default());
    for learning in [
        logistic(1.0, 0.6),
        Learning { seed: 1, ..usual },
        Learning { training, ..usual },
        Learning { redundancy: 0.2, ..usual },
        Learning { trainer: Trainer::Linfa, ..usual },
        Learning { classifier: svm, ..usual },
    ] {
        assert!(trains(of(Pruner::Conservative(learning))), "{learning:?}");
    }
    for other in [
        Search { rank: 2, ..first },
        Search { multipliers: Some(3), ..first },
        Search { pruned_layers: Some(5), ..first },
        Search { objective_row: true, cutoff: Some(0.0), ..first },
    ] {
        assert!(trains(other), "{other:?}");
    }
}
