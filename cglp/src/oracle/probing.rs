//! Pruning by small LPs in which multipliers are fixed.

use super::{Layer, Node};
use crate::relaxation::{Answer, BOUND_TOLERANCE, Feasibility, Fixing, Relaxation, Walk, Witnesses};
use crate::subsets::subsets;
use crate::{Result, Simplex};

/// The penalty, in choosing the next probe, for a value that is far from the current vertex. Tuned on multi-knapsacks.
const TRAVEL_COST: f64 = 0.7;

pub(crate) struct Prober<'a> {
    layer: Layer<'a>,
    /// Answers probes quickly, if the program suits a dense tableau.
    walk: Option<Walk>,
    /// Answers the probes that the walk cannot. It is built on first use.
    lp: Option<Relaxation>,
    solves: u64,
    // The remaining fields describe the current node.
    fixings: Vec<Fixing>,
    witnesses: Witnesses,
    /// Whether the walk stands at a vertex of its LP.
    is_walking: bool,
    /// Whether some probe had no answer, and so counted as feasible.
    is_undecided: bool,
}

impl<'a> Prober<'a> {
    pub fn new(layer: &Layer<'a>) -> Self {
        let variables = layer.costs.len();
        Self {
            layer: layer.clone(),
            walk: if layer.simplex == Simplex::Dense { Walk::new(&layer.rows, variables) } else { None },
            lp: None,
            solves: 0,
            fixings: vec![None; variables],
            witnesses: Witnesses::new(variables),
            is_walking: false,
            is_undecided: false,
        }
    }

    /// The number of LPs solved since the last call.
    pub fn take_solves(&mut self) -> u64 {
        std::mem::take(&mut self.solves)
    }

    /// Infeasible if some `rank` multipliers have no LP-feasible 0-1 assignment.
    pub fn branch_strongly(&mut self, node: &Node) -> Result<Feasibility> {
        self.fixings.copy_from_slice(&node.fixings);
        if !self.start() {
            return Ok(Feasibility::Infeasible);
        }
        let free = Vec::from_iter(
            self.layer.multipliers.clone().filter(|&variable| self.fixings[variable].is_none()),
        );
        for mut subset in subsets(0..free.len(), self.layer.rank) {
            subset.iter_mut().for_each(|place| *place = free[*place]);
            self.layer.deadline.check()?;
            let is_feasible = self.witnesses.has_integral(&subset)
                || match subset[..] {
                    [variable] => {
                        let nearer = self.witnesses.distance(variable, true)
                            < self.witnesses.distance(variable, false);
                        self.probe(variable, nearer) || self.probe(variable, !nearer)
                    }
                    _ => self.can_assign(&subset),
                };
            if !is_feasible {
                return Ok(Feasibility::Infeasible);
            }
        }
        Ok(self.answer_if_open())
    }

    /// Fixes each multiplier that has one LP-feasible value, until none is left to fix, and
    /// adds those values to the node's findings. Infeasible if a multiplier has no such value.
    ///
    /// The outcome does not depend on the order of the probes, and what was implied at an
    /// ancestor would be found again here. So both are free to be chosen for speed.
    pub fn propagate(&mut self, node: &mut Node) -> Result<Feasibility> {
        for ((fixing, branched), &implied) in
            self.fixings.iter_mut().zip(&node.fixings).zip(&node.findings.implied)
        {
            *fixing = branched.or(implied);
        }
        let found = self.fix_what_is_implied()?;
        if found != Feasibility::Infeasible {
            node.findings.implied.copy_from_slice(&self.fixings);
        }
        Ok(found)
    }

    fn fix_what_is_implied(&mut self) -> Result<Feasibility> {
        if !self.start() {
            return Ok(Feasibility::Infeasible);
        }
        while let Some((variable, value)) = self.next_probe() {
            self.layer.deadline.check()?;
            if self.probe(variable, value) {
                self.witnesses.accept(variable, value);
            } else if self.probe(variable, !value) {
                self.fix(variable, !value);
            } else {
                return Ok(Feasibility::Infeasible);
            }
        }
        Ok(self.answer_if_open())
    }

    /// Probes under each value of each multiplier. A value under which probing closes the node gives way to the other.
    /// `fixings` come from [`propagate`](Self::propagate), and gain all that is fixed here.
    pub fn propagate_pairs(&mut self, fixings: &mut [Fixing]) -> Result<Feasibility> {
        let values =
            self.layer.multipliers.clone().flat_map(|variable| [(variable, false), (variable, true)]);
        // A fixing can make a value fail that has passed, so the rounds go on until all have passed in a row.
        let (mut passed, mut answer) = (0, Feasibility::Feasible);
        for (variable, value) in values.cycle() {
            if passed == 2 * self.layer.multipliers.len() {
                break;
            }
            passed += 1;
            if fixings[variable].is_some()
                || self.propagate_with(fixings, variable, value)? != Feasibility::Infeasible
            {
                continue;
            }
            answer = self.propagate_with(fixings, variable, !value)?;
            if answer == Feasibility::Infeasible {
                break;
            }
            fixings.copy_from_slice(&self.fixings);
            passed = 0;
        }
        Ok(answer)
    }

    fn propagate_with(&mut self, fixings: &[Fixing], variable: usize, value: bool) -> Result<Feasibility> {
        self.fixings.copy_from_slice(fixings);
        self.fixings[variable] = Some(value);
        self.fix_what_is_implied()
    }

    /// Looks for an LP-feasible 0-1 assignment to all multipliers. It backs out of at most `retreats` subtrees.
    pub fn dive(&mut self, start: &[Fixing], mut retreats: usize) -> Result<bool> {
        self.fixings.copy_from_slice(start);
        Ok(self.solve() == Feasibility::Feasible && self.dive_on(&mut retreats)?)
    }

    /// Goes on from the last LP, which was feasible.
    fn dive_on(&mut self, retreats: &mut usize) -> Result<bool> {
        self.layer.deadline.check()?;
        let Some(point) = self.lp.as_ref().map(Relaxation::point) else { return Ok(false) };
        let distance = |variable: &usize| point[*variable].min(1.0 - point[*variable]);
        let multipliers = self.layer.multipliers.clone();
        let fractional = multipliers
            .filter(|variable| self.fixings[*variable].is_none() && distance(variable) > BOUND_TOLERANCE);
        let Some(variable) = fractional.max_by(|a, b| distance(a).total_cmp(&distance(b))) else {
            return Ok(true);
        };
        let nearer = point[variable] > 0.5;
        for value in [nearer, !nearer] {
            self.fixings[variable] = Some(value);
            if self.solve() != Feasibility::Feasible {
                continue;
            }
            if self.dive_on(retreats)? {
                return Ok(true);
            }
            if *retreats == 0 {
                break;
            }
            *retreats -= 1;
        }
        self.fixings[variable] = None;
        Ok(false)
    }

    /// Starts on a new node, and says whether its LP may be feasible.
    fn start(&mut self) -> bool {
        self.witnesses.clear();
        self.is_undecided = false;
        let mut found = Feasibility::Undecided;
        if let Some(walk) = &mut self.walk {
            self.solves += 1;
            found = walk.start(&self.fixings, &mut self.witnesses);
        }
        self.is_walking = found == Feasibility::Feasible;
        if found == Feasibility::Undecided { self.may_be_feasible() } else { self.is_walking }
    }

    /// A value that no point has come near, as it may be infeasible: a fixing makes most
    /// witnesses useless, so fixings should come first. Among those, one that is quick to reach.
    fn next_probe(&self) -> Option<(usize, bool)> {
        let mut best: Option<(f64, usize, bool)> = None;
        for variable in self.layer.multipliers.clone().filter(|&variable| self.fixings[variable].is_none()) {
            for value in [false, true] {
                let priority = self.witnesses.distance(variable, value)
                    - TRAVEL_COST * self.witnesses.latest_distance(variable, value);
                if !self.witnesses.has_value(variable, value) && best.is_none_or(|best| priority > best.0) {
                    best = Some((priority, variable, value));
                }
            }
        }
        best.map(|(_, variable, value)| (variable, value))
    }

    /// Whether the LP may be feasible with one more variable fixed.
    fn probe(&mut self, variable: usize, value: bool) -> bool {
        if let (true, Some(walk)) = (self.is_walking, &mut self.walk) {
            self.solves += 1;
            match walk.reach(variable, value, &mut self.witnesses) {
                Feasibility::Feasible => return true,
                Feasibility::Infeasible => return false,
                Feasibility::Undecided => self.is_walking = false,
            }
        }
        self.fixings[variable] = Some(value);
        let may_be_feasible = self.may_be_feasible();
        self.fixings[variable] = None;
        may_be_feasible
    }

    /// Fixes a variable to the value that the last probe gave it.
    fn fix(&mut self, variable: usize, value: bool) {
        self.fixings[variable] = Some(value);
        self.witnesses.fix(variable, value);
        if let (true, Some(walk)) = (self.is_walking, &mut self.walk) {
            walk.fix(variable, value);
        }
    }

    fn can_assign(&mut self, subset: &[usize]) -> bool {
        let can_assign = (0..1_usize << subset.len()).any(|ones| {
            for (place, &variable) in subset.iter().enumerate() {
                self.fixings[variable] = Some(ones >> place & 1 == 1);
            }
            self.may_be_feasible()
        });
        for &variable in subset {
            self.fixings[variable] = None;
        }
        can_assign
    }

    /// Only a proof closes a node, so an LP with no answer counts as feasible.
    fn may_be_feasible(&mut self) -> bool {
        let found = self.solve();
        self.is_undecided |= found == Feasibility::Undecided;
        found != Feasibility::Infeasible
    }

    fn solve(&mut self) -> Feasibility {
        let Layer { ref rows, costs, simplex, .. } = self.layer;
        let lp = self.lp.get_or_insert_with(|| Relaxation::new(rows, costs, simplex));
        self.solves += 1;
        match lp.solve(&self.fixings) {
            Answer::Optimal(_) => {
                self.witnesses.add(lp.point());
                Feasibility::Feasible
            }
            Answer::Infeasible => Feasibility::Infeasible,
            Answer::Undecided => Feasibility::Undecided,
        }
    }

    /// What is known of a node that no probe closed.
    fn answer_if_open(&self) -> Feasibility {
        if self.is_undecided { Feasibility::Undecided } else { Feasibility::Feasible }
    }
}
