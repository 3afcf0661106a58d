//! Runs a search's pruner on one layer after another.

use super::exact::ExactPruner;
use super::frontier::Frontier;
use super::learner::Learner;
use super::pruning::{Pruning, Work};
use super::{Pruner, Search, cone_classifier};
use crate::deadline::Deadline;
use crate::oracle::Layer;
use crate::{Program, Result};

/// A pruner, with what it carries from layer to layer.
pub(super) struct Dispatcher<'a> {
    settings: &'a Search,
    program: &'a Program,
    /// Made in the first layer that needs it.
    learner: Option<Learner>,
}

impl<'a> Dispatcher<'a> {
    pub fn new(settings: &'a Search, program: &'a Program) -> Self {
        Self { settings, program, learner: None }
    }

    /// Gives a verdict on each open node, unless the layer is not one that is pruned.
    /// `highest_cost` is what the cutoff and the incumbent allow.
    pub fn prune(&mut self, highest_cost: f64, open: &mut Frontier, work: &mut Work) -> Result<()> {
        let settings = self.settings;
        let Some(multipliers) = settings.multipliers_at(open.depth(), self.program) else {
            return Ok(());
        };
        let layer = Layer {
            rows: &settings.pruner_rows(self.program, highest_cost),
            costs: &self.program.costs,
            highest_cost: if settings.objective_row { highest_cost } else { f64::INFINITY },
            multipliers,
            rank: settings.rank,
            simplex: settings.simplex,
            deadline: Deadline(settings.deadline),
        };
        let exact = ExactPruner::new(settings.oracle_in_use(), &layer);
        let pruning = &mut Pruning::new(&layer, exact, open, work);
        match settings.pruner {
            Pruner::None | Pruner::Strong | Pruner::Probing | Pruner::Cglp => pruning.test_all(),
            Pruner::Greedy(learning) => cone_classifier::greedy(&learning, pruning),
            Pruner::Conservative(learning) => cone_classifier::conservative(&learning, pruning),
            Pruner::Ranked(ranking) => cone_classifier::ranked(&ranking, pruning),
            Pruner::Learned(learning) => {
                // In floats, 0.58 times 50 is below 29.
                let deepest_guess = (learning.depth_share * self.program.variables() as f64 + 1e-9) as usize;
                self.learner.get_or_insert_with(|| Learner::new(learning, Some(deepest_guess))).prune(pruning)
            }
            Pruner::Guided(learning) => {
                self.learner.get_or_insert_with(|| Learner::new(learning, None)).prune(pruning)
            }
        }
    }
}
