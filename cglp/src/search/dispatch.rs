//! Runs a search's pruner on each batch of open nodes: a layer, two siblings, or one node.

use std::ops::Range;

use super::cone_classifier::ConeClassifiers;
use super::exact::ExactPruner;
use super::features::FeatureExtractor;
use super::frontier::Frontier;
use super::hooks::{Hooks, RecordedNode};
use super::learner::Learner;
use super::pruning::{Prediction, Pruning, Work};
use super::{Pruner, Search, own_pruner};
use crate::deadline::Deadline;
use crate::oracle::Layer;
use crate::{Error, Program, Result, clock};

/// A pruner, with what it carries from one batch to the next.
pub(super) struct Dispatcher<'a> {
    settings: &'a Search,
    program: &'a Program,
    hooks: Hooks<'a>,
    tools: Option<Tools<'a>>,
    classifiers: ConeClassifiers<'a>,
    learner: Option<Learner>,
}

/// What serves for as long as the rows and the multipliers stay the same.
struct Tools<'a> {
    exact: ExactPruner<'a>,
    extractor: FeatureExtractor,
    /// A dump has its own, as the features of a degenerate LP depend on the solve before it.
    extractor_for_dump: FeatureExtractor,
}

impl<'a> Dispatcher<'a> {
    pub fn new(settings: &'a Search, program: &'a Program, hooks: Hooks<'a>) -> Self {
        let classifiers = ConeClassifiers::new(settings.order, program, &hooks);
        Self { settings, program, hooks, tools: None, classifiers, learner: None }
    }

    /// Gives a verdict on each open node, unless their depth is not one that is pruned.
    pub fn prune(&mut self, incumbent_cost: Option<f64>, open: &mut Frontier, work: &mut Work) -> Result<()> {
        let Self { settings, program, .. } = *self;
        let Some(of_depth) = settings.multipliers_at(open.depth(), program) else { return Ok(()) };
        let highest_cost = settings.objective_row_bound(program, incumbent_cost);
        let layer_depth = settings.has_uniform_layers().then_some(open.depth());
        let is_current =
            |tools: &Tools| layer_depth.is_none() && tools.exact.layer.highest_cost == highest_cost;
        let tools = match self.tools.take().filter(is_current) {
            Some(tools) => tools,
            None => {
                let multipliers =
                    if layer_depth.is_some() { of_depth.clone() } else { settings.all_multipliers(program) };
                self.make_tools(highest_cost, multipliers, layer_depth)
            }
        };
        let Tools { exact, extractor, extractor_for_dump } = self.tools.insert(tools);

        let pruning = &mut Pruning::new(program, exact, open, work);
        let predictions = match settings.pruner {
            Pruner::None => Vec::new(),
            Pruner::Strong | Pruner::Probing | Pruner::Cglp => pruning.test_all().map(|()| Vec::new())?,
            Pruner::Greedy(learning) => {
                let predictions = self.classifiers.predict(&learning, of_depth, pruning)?;
                pruning.close_class_one(&predictions);
                predictions
            }
            Pruner::Conservative(learning) => {
                let predictions = self.classifiers.predict(&learning, of_depth, pruning)?;
                pruning.test_class_one(&predictions).map(|()| predictions)?
            }
            Pruner::Ranked(ranking) => {
                let predictions = self.classifiers.pick(&ranking, of_depth, pruning)?;
                pruning.test_class_one(&predictions).map(|()| predictions)?
            }
            Pruner::Learned(learning) | Pruner::Guided(learning) => self
                .learner
                .get_or_insert_with(|| Learner::new(learning, settings, program))
                .prune(extractor, pruning)?,
            Pruner::Own { .. } => {
                let model = self
                    .hooks
                    .pruner
                    .as_deref_mut()
                    .ok_or_else(|| Error::Invalid("the search has no pruner of your own".to_owned()))?;
                own_pruner::prune(
                    model,
                    incumbent_cost.map(|cost| program.objective_of(cost)),
                    extractor,
                    pruning,
                )?
            }
        };

        let recorder = self.hooks.recorder.as_deref_mut().filter(|_| settings.dump);
        if !settings.pruner.is_audited() && recorder.is_none() {
            return Ok(());
        }
        let started = clock::now();
        let mut ending = if settings.pruner.is_audited() { pruning.audit(&predictions) } else { Ok(()) };
        if let Some(recorder) = recorder {
            ending = ending.and_then(|()| dump(&predictions, extractor_for_dump, pruning, recorder));
        }
        pruning.work.audit_time += clock::since(started);
        ending
    }

    fn make_tools(
        &self,
        highest_cost: f64,
        multipliers: Range<usize>,
        layer_depth: Option<usize>,
    ) -> Tools<'a> {
        let Self { settings, program, .. } = *self;
        let layer = Layer {
            rows: settings.pruner_rows(program, highest_cost).into(),
            costs: &program.costs,
            highest_cost,
            multipliers,
            rank: settings.rank,
            simplex: settings.simplex,
            deadline: Deadline(settings.deadline),
        };
        Tools {
            extractor: FeatureExtractor::new(&layer, layer_depth),
            extractor_for_dump: FeatureExtractor::new(&layer, layer_depth),
            exact: ExactPruner::new(settings.oracle_in_use(), layer),
        }
    }
}

fn dump(
    predictions: &[Prediction],
    extractor: &mut FeatureExtractor,
    pruning: &mut Pruning,
    recorder: &mut dyn FnMut(RecordedNode),
) -> Result<()> {
    let mut scores = vec![None; pruning.len()];
    for prediction in predictions.iter().filter(|prediction| !prediction.score.is_nan()) {
        scores[prediction.index] = Some(prediction.score);
    }
    for (index, score) in scores.into_iter().enumerate() {
        let (node, decision) = (pruning.describe(index, extractor)?, pruning.work.verdicts[index].decision());
        recorder(RecordedNode { node, score, decision, class: pruning.true_class(index)? });
    }
    Ok(())
}
