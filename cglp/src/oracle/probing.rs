//! Pruning by small LPs in which multipliers are fixed.

use super::Layer;
use crate::Result;
use crate::relaxation::{Fixing, Relaxation};
use crate::subsets::subsets;

/// An LP solution shows a value to be feasible when it is this close to it.
const AT_VALUE: f64 = 1e-9;

pub(crate) struct Prober<'a> {
    layer: Layer<'a>,
    pub lp: Relaxation,
    /// The integral parts of the LP solutions found at the current node, one after
    /// another. Each shows that any assignment it agrees with is feasible.
    witnesses: Vec<Fixing>,
}

impl<'a> Prober<'a> {
    pub fn new(layer: &Layer<'a>) -> Self {
        Self {
            layer: layer.clone(),
            lp: Relaxation::new(layer.rows, layer.costs, layer.simplex),
            witnesses: Vec::new(),
        }
    }

    /// Whether some `rank` multipliers have no LP-feasible 0-1 assignment.
    pub fn strong_closes(&mut self, node: &[Fixing]) -> Result<bool> {
        self.witnesses.clear();
        let mut fixings = node.to_vec();
        for subset in subsets(self.layer.multipliers.clone(), self.layer.rank) {
            self.layer.deadline.check()?;
            let is_integral = |witness: &[Fixing]| subset.iter().all(|&variable| witness[variable].is_some());
            if !self.witnesses.chunks_exact(node.len()).any(is_integral)
                && !self.can_assign(&subset, &mut fixings)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn can_assign(&mut self, subset: &[usize], fixings: &mut [Fixing]) -> Result<bool> {
        let mut feasible = false;
        for ones in 0..1_usize << subset.len() {
            for (place, &variable) in subset.iter().enumerate() {
                fixings[variable] = Some(ones >> place & 1 == 1);
            }
            feasible = self.is_feasible(fixings)?;
            if feasible {
                break;
            }
        }
        subset.iter().for_each(|&variable| fixings[variable] = None);
        Ok(feasible)
    }

    /// Fixes each multiplier that has one LP-feasible value, until none is left
    /// to fix. `None` if one has no such value.
    pub fn propagate(&mut self, node: &[Fixing]) -> Result<Option<Vec<Fixing>>> {
        self.witnesses.clear();
        let mut fixings = node.to_vec();
        let mut since_last_fixing = 0;
        for variable in self.layer.multipliers.clone().cycle() {
            if since_last_fixing == self.layer.multipliers.len() {
                break;
            }
            since_last_fixing += 1;
            if fixings[variable].is_some() {
                continue;
            }
            let value = match [
                self.allows(&mut fixings, variable, false)?,
                self.allows(&mut fixings, variable, true)?,
            ] {
                [true, true] => continue,
                [false, false] => return Ok(None),
                [_, one] => one,
            };
            fixings[variable] = Some(value);
            let agreeing =
                self.witnesses.chunks_exact(node.len()).filter(|witness| witness[variable] == Some(value));
            self.witnesses = agreeing.flatten().copied().collect();
            since_last_fixing = 1;
        }
        Ok(Some(fixings))
    }

    /// Looks for an LP-feasible 0-1 assignment to all multipliers, without backtracking.
    pub fn dive(&mut self, start: &[Fixing]) -> Result<bool> {
        let mut fixings = start.to_vec();
        let mut feasible = self.lp.solve(&fixings)?.is_some();
        while feasible {
            let point = self.lp.point();
            let distance = |variable: &usize| point[*variable].min(1.0 - point[*variable]);
            let fractional = self
                .layer
                .multipliers
                .clone()
                .filter(|variable| fixings[*variable].is_none() && distance(variable) > AT_VALUE);
            let Some(variable) = fractional.min_by(|a, b| distance(a).total_cmp(&distance(b))) else { break };
            let nearer = point[variable] > 0.5;
            feasible = false;
            for value in [nearer, !nearer] {
                if !feasible {
                    fixings[variable] = Some(value);
                    feasible = self.lp.solve(&fixings)?.is_some();
                }
            }
        }
        Ok(feasible)
    }

    fn allows(&mut self, fixings: &mut [Fixing], variable: usize, value: bool) -> Result<bool> {
        if self.witnesses.chunks_exact(fixings.len()).any(|witness| witness[variable] == Some(value)) {
            return Ok(true);
        }
        fixings[variable] = Some(value);
        let feasible = self.is_feasible(fixings);
        fixings[variable] = None;
        feasible
    }

    fn is_feasible(&mut self, fixings: &[Fixing]) -> Result<bool> {
        let feasible = self.lp.solve(fixings)?.is_some();
        if feasible {
            let integral =
                |&value: &f64| (value <= AT_VALUE || value >= 1.0 - AT_VALUE).then_some(value > 0.5);
            self.witnesses.extend(self.lp.point().iter().map(integral));
        }
        Ok(feasible)
    }
}
