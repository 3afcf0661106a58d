//! From open nodes to their open children, for the orders that jump about in the tree.

use super::frontier::Frontier;
use super::tree::{Descent, Stop, Tree};
use crate::oracle::Node;
use crate::relaxation::{Answer, Relaxation};

/// One LP serves all nodes, and each starts where the last one ended.
pub(super) struct Expander {
    lp: Relaxation,
    node: Node,
}

/// What a report in the midst of an expansion needs to know of the other nodes.
#[derive(Clone, Copy)]
pub(super) struct Elsewhere {
    pub least_bound: f64,
    pub final_layers: usize,
}

impl Expander {
    pub fn new(tree: &Tree) -> Self {
        let program = tree.program;
        let lp = Relaxation::new(&program.rows, &program.costs, tree.settings.simplex);
        Self { lp, node: Node::root(program.variables()) }
    }

    /// The root, if it stays open.
    pub fn root(&mut self, tree: &mut Tree) -> Result<Frontier, Stop> {
        let mut open = tree.settings.frontier(0, tree.program);
        let ending = tree.check_clock().and_then(|_| self.solve(tree, None, &mut open));
        ending.inspect_err(|_| tree.abandon(f64::NEG_INFINITY))?;
        Ok(open)
    }

    /// The children that stay open, after the pruner has seen them. If the search stops, it abandons them and the parents.
    pub fn children(
        &mut self,
        tree: &mut Tree,
        parents: &Frontier,
        elsewhere: Elsewhere,
    ) -> Result<Frontier, Stop> {
        let mut open = tree.settings.frontier(parents.depth() + 1, tree.program);
        for parent in 0..parents.len() {
            let least_bound = |open: &Frontier| parents.least_bound(parent).min(open.least_bound(0));
            let ending = tree.check_clock().and_then(|is_due| {
                if is_due {
                    tree.observe(least_bound(&open).min(elsewhere.least_bound), elsewhere.final_layers);
                }
                self.branch(tree, parents, parent, &mut open)
            });
            ending.inspect_err(|_| tree.abandon(least_bound(&open)))?;
        }
        // The incumbent may have improved since a node was kept.
        open.retain(|_, bound| tree.is_promising(bound));
        tree.prune(&mut open).inspect_err(|_| tree.abandon(open.least_bound(0)))?;
        Ok(open)
    }

    fn branch(
        &mut self,
        tree: &mut Tree,
        parents: &Frontier,
        parent: usize,
        open: &mut Frontier,
    ) -> Result<(), Stop> {
        let (parent_bound, branch) = (parents.bound(parent), parents.branch(parent));
        parents.unpack(parent, &mut self.node);
        for side in [false, true] {
            // The first child's reduced costs say nothing of the second.
            if side && tree.settings.fixing {
                parents.unpack(parent, &mut self.node);
            }
            // In index order, the variable may have been fixed already. The node then has one child.
            if tree.settings.fixing && self.node.fixings[branch.variable] == Some(!side) {
                continue;
            }
            self.node.fixings[branch.variable] = Some(side);
            self.solve(tree, Some(Descent { parent_bound, branch, side }), open)?;
        }
        Ok(())
    }

    /// Adds the current node to `open`, unless its LP closes it.
    fn solve(&mut self, tree: &mut Tree, descent: Option<Descent>, open: &mut Frontier) -> Result<(), Stop> {
        let Self { lp, node } = self;
        tree.enter_node(open.depth())?;
        let answer = lp.solve(&node.fixings);
        let Some(bound) = tree.bound_of(answer, descent, &node.fixings) else { return Ok(()) };
        let mut fractional = Vec::new();
        if answer != Answer::Undecided {
            fractional = lp.fractional();
            if fractional.is_empty()
                && tree.settles(lp.point().iter().map(|&value| value > 0.5).collect(), bound)
            {
                return Ok(());
            }
            if tree.settings.fixing && tree.limit.is_finite() {
                for (variable, value) in lp.costly(tree.limit - bound) {
                    node.fixings[variable].get_or_insert(value);
                }
            }
        }
        let value_of = |variable: usize| lp.point()[variable];
        if let Some(branch) = tree.brancher.choose(open.depth(), &node.fixings, &fractional, value_of) {
            open.push(node, bound, branch);
        }
        Ok(())
    }
}
