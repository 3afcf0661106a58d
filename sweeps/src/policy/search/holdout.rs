//! The end of a search: its best points and the default run on the instances and seeds that it never saw.

use cutsweep_model::Standing;

use super::Search;
use crate::Plan;
use crate::space::draws::{Draw, Stage};

/// So many of the best points run, if there is one goal.
const FINALISTS: usize = 3;

impl Search {
    pub(super) fn add_holdout(&mut self, plan: &Plan) {
        let space = &plan.sweep(self.sweep).space;
        if space.holdout.is_none() {
            return;
        }
        let finishers = Vec::from_iter(self.cases.iter_mut().flat_map(|case| case.finishers(&self.scoring)));
        let standings = Vec::from_iter(finishers.iter().map(|(_, standing)| standing));
        let best = finalists(&standings).into_iter().map(|place| plan.draw(plan.member(finishers[place].0)));
        let default = space.starts.first().filter(|_| self.cases.iter().any(|case| case.has_numbers));
        for draw in best.chain(default.cloned()) {
            match plan.add_draw(self.sweep, Draw { stage: Stage::Holdout, ..draw }, &mut self.taken) {
                Ok(members) => self.due.extend(members),
                Err(error) => _ = self.first_error.get_or_insert_with(|| error.message().to_owned()),
            }
        }
    }

    /// The trials that it is likely to have.
    pub(super) fn size_of_holdout(&self, plan: &Plan) -> usize {
        let space = &plan.sweep(self.sweep).space;
        let points = FINALISTS + space.starts.len().min(1);
        space.holdout.as_ref().map_or(0, |_| points * space.points_in_draw(0, Stage::Holdout))
    }
}

/// The best few, or with several goals the whole Pareto front.
fn finalists(standings: &[&Standing]) -> Vec<usize> {
    if standings.first().is_some_and(|standing| standing.losses.len() > 1) {
        return Standing::front(standings);
    }
    let mut order = Vec::from_iter(0..standings.len());
    order.sort_by(|&one, &other| standings[one].order(standings[other]));
    order.truncate(FINALISTS);
    order
}
