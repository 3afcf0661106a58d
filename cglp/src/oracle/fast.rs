//! The CGLP's answer from the cheapest stage that can prove it.

use std::collections::HashMap;

use super::moments::{Shape, System};
use super::{Layer, Node, Prober, Stage, descent, interior, solve_lifted};
use crate::Result;
use crate::lift::Lifted;
use crate::program::Rows;
use crate::relaxation::{Feasibility, Fixing};

/// A dive that backs out of dead ends pays where the later stages are dear, and where there are few assignments to try.
const FEW_MULTIPLIERS: usize = 10;
const MAX_RETREATS: usize = 1024;

pub(crate) struct FastCglp<'a> {
    layer: Layer<'a>,
    pub prober: Prober<'a>,
    /// Cached by the numbers of variables and of multipliers that probing left free.
    shapes: HashMap<(usize, usize), Shape>,
}

impl<'a> FastCglp<'a> {
    pub fn new(layer: &Layer<'a>) -> Self {
        Self { layer: layer.clone(), prober: Prober::new(layer), shapes: HashMap::new() }
    }

    /// Whether the lifted system of a node whose LP is feasible has a solution, and the last stage that was tried.
    pub fn decide(&mut self, node: &mut Node) -> Result<(Feasibility, Stage)> {
        // The lifted system implies whatever probing on the multipliers finds. Probing
        // on other variables, or integer rounding, would close nodes that the CGLP keeps.
        let probed = self.prober.propagate(node)?;
        if probed == Feasibility::Infeasible {
            return Ok((probed, Stage::Probing));
        }
        let mut fixings = node.findings.implied.clone();
        let free_multipliers = |fixings: &[Fixing]| free_count(&fixings[self.layer.multipliers.clone()]);
        if free_multipliers(&fixings) == 0 {
            // Probing has done the dive's work, and nothing is left to lift.
            return Ok((probed, Stage::Dive));
        }
        let is_thorough = self.layer.rank > 1 || free_multipliers(&fixings) <= FEW_MULTIPLIERS;
        if self.prober.dive(&fixings, if is_thorough { MAX_RETREATS } else { 0 })? {
            return Ok((Feasibility::Feasible, Stage::Dive));
        }
        if self.layer.rank > 1 {
            // Given one multiplier's value, the system of rank 2 holds that of rank 1, and so all that probing finds there.
            let probed = self.prober.propagate_pairs(&mut fixings)?;
            if probed == Feasibility::Infeasible || free_multipliers(&fixings) == 0 {
                return Ok((probed, Stage::Probing));
            }
        }
        self.solve_lifted_system(&fixings)
    }

    /// Some multiplier has to be free.
    fn solve_lifted_system(&mut self, fixings: &[Fixing]) -> Result<(Feasibility, Stage)> {
        let (variables, multipliers) =
            (free_count(fixings), free_count(&fixings[self.layer.multipliers.clone()]));
        let rows = substituted(&self.layer.rows, fixings);
        let rank = self.layer.rank.min(multipliers);
        let shape = self
            .shapes
            .entry((variables, multipliers))
            .or_insert_with(|| Shape::new(variables, multipliers, rank));
        let mut system = System::new(shape, &rows);

        // Descent gets about as much time as the interior-point method would take.
        let steps = 200 + (shape.moments as f64).powi(3) as usize / (system.slack_count() * variables);
        let (found, moments) = descent::decide(&mut system, steps.min(20_000), self.layer.deadline)?;
        if found != Feasibility::Undecided {
            return Ok((found, Stage::Descent));
        }
        if shape.moments <= interior::MAX_MOMENTS {
            let found = interior::decide(&mut system, moments, self.layer.deadline)?;
            if found != Feasibility::Undecided {
                return Ok((found, Stage::Interior));
            }
        }
        let lifted = Lifted::new(&rows.equilibrated(), variables, variables - multipliers..variables, rank)?;
        Ok((solve_lifted(&lifted, &[], self.layer.deadline)?, Stage::Highs))
    }
}

fn free_count(fixings: &[Fixing]) -> usize {
    fixings.iter().filter(|fixing| fixing.is_none()).count()
}

/// The rows over the free variables alone, without those that cannot be violated.
pub(super) fn substituted(rows: &Rows, fixings: &[Fixing]) -> Rows {
    // Each variable's index among the free ones.
    let mut places = Vec::with_capacity(fixings.len());
    let mut free = 0;
    for fixing in fixings {
        places.push(free);
        free += u32::from(fixing.is_none());
    }
    let mut reduced = Rows::default();
    for (entries, bound) in rows.iter() {
        let with = |fixing| entries.iter().filter(move |entry| fixings[entry.0 as usize] == fixing);
        let bound = bound - with(Some(true)).map(|entry| entry.1).sum::<f64>();
        // A row with no free variable holds, as the node's LP is feasible; only rounding could say otherwise.
        if with(None).next().is_some() && with(None).map(|entry| entry.1.max(0.0)).sum::<f64>() > bound {
            reduced.push(with(None).map(|&(variable, value)| (places[variable as usize], value)), bound);
        }
    }
    reduced
}
