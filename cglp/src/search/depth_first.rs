//! Down to a leaf and back, the nearer child first. Only the path is in memory.

use super::branching::Branch;
use super::frontier::Frontier;
use super::tree::{Descent, Stop, Tree};
use crate::oracle::{Findings, Node};
use crate::relaxation::{Answer, Path};

/// To read the clock at each node would take a twentieth of the time.
const NODES_BETWEEN_CLOCKS: u32 = 32;

/// A child that has not been solved yet.
#[derive(Clone, Copy)]
struct Child {
    depth: usize,
    descent: Descent,
}

struct Dive<'t, 'a> {
    tree: &'t mut Tree<'a>,
    path: Path,
    /// The second children that wait along the path. The path has saved each one's parent.
    siblings: Vec<Child>,
    /// The current node as the pruner sees it, and the findings of each sibling's parent. `None` with no pruner.
    pruned: Option<(Node, Vec<Findings>)>,
    until_clock: u32,
}

pub(super) fn search(tree: &mut Tree) -> Result<(), Stop> {
    let program = tree.program;
    let path = Path::new(&program.rows, &program.costs, tree.settings.simplex);
    let pruned = tree.settings.shows_nodes().then(|| (Node::root(program.variables()), Vec::new()));
    let mut dive = Dive { tree, path, siblings: Vec::new(), pruned, until_clock: 0 };
    dive.path.save();
    dive.explore(None)?;
    while let Some(reopened) = dive.tree.next_reopened() {
        for index in 0..reopened.len() {
            let first = dive.start_at(&reopened, index);
            dive.explore(Some(first)).inspect_err(|_| dive.tree.abandon(reopened.least_bound(index)))?;
        }
    }
    Ok(())
}

impl Dive<'_, '_> {
    /// Leaves the last subtree for that of a reopened node, and gives its first child.
    fn start_at(&mut self, reopened: &Frontier, index: usize) -> Child {
        self.path.restore();
        self.path.save();
        if let Some((node, _)) = &mut self.pruned {
            reopened.unpack(index, node);
            for (variable, fixing) in node.fixings.iter().enumerate() {
                fixing.inspect(|&value| self.path.fix(variable, value));
            }
        }
        self.branch(reopened.depth(), reopened.bound(index), reopened.branch(index))
    }

    /// Explores a child, or with none the root, and then every sibling that waits.
    fn explore(&mut self, mut current: Option<Child>) -> Result<(), Stop> {
        loop {
            let first_child =
                self.visit(current).inspect_err(|_| self.tree.abandon(self.least_bound(current)))?;
            current = match first_child {
                Some(child) => Some(child),
                None => self.backtrack(),
            };
            if current.is_none() {
                return Ok(());
            }
        }
    }

    /// The least bound of all that is open, while `current` is not yet done.
    fn least_bound(&self, current: Option<Child>) -> f64 {
        let own = current.map_or(f64::NEG_INFINITY, |child| child.descent.parent_bound);
        self.siblings.iter().map(|sibling| sibling.descent.parent_bound).fold(own, f64::min)
    }

    /// Solves a node, and gives its first child if it stays open.
    fn visit(&mut self, child: Option<Child>) -> Result<Option<Child>, Stop> {
        if self.until_clock == 0 {
            self.until_clock = if self.path.is_quick() { NODES_BETWEEN_CLOCKS } else { 1 };
            if self.tree.check_clock()? {
                self.tree.observe(self.least_bound(child), 0);
            }
        }
        self.until_clock -= 1;
        let Self { tree, path, .. } = self;
        let (depth, descent) = (child.map_or(0, |child| child.depth), child.map(|child| child.descent));
        tree.enter_node(depth)?;
        if let Some(Descent { branch, side, .. }) = descent {
            path.fix(branch.variable, side);
        }
        let answer = path.solve(tree.limit);
        let Some(bound) = tree.bound_of(answer, descent, path.fixings()) else { return Ok(None) };
        if answer != Answer::Undecided {
            if path.fractional().is_empty() && tree.settles(path.rounded_point(), bound) {
                return Ok(None);
            }
            if tree.settings.fixing {
                path.fix_costly(tree.limit - bound);
            }
        }
        let branch =
            tree.brancher.choose(depth, path.fixings(), path.fractional(), |variable| path.value(variable));
        match branch {
            Some(branch) if self.pruned.is_none() || self.survives(depth, bound, branch)? => {
                Ok(Some(self.branch(depth, bound, branch)))
            }
            _ => Ok(None),
        }
    }

    /// Whether the pruner leaves the current node open.
    fn survives(&mut self, depth: usize, bound: f64, branch: Branch) -> Result<bool, Stop> {
        let Some((node, _)) = &mut self.pruned else { return Ok(true) };
        node.fixings.copy_from_slice(self.path.fixings());
        let mut open = self.tree.settings.frontier(depth, self.tree.program);
        open.push(node, bound, branch);
        self.tree.prune(&mut open)?;
        if open.len() > 0 {
            open.unpack(0, node);
        }
        Ok(open.len() > 0)
    }

    /// Gives the current node's nearer child, and lets the other wait.
    fn branch(&mut self, depth: usize, parent_bound: f64, branch: Branch) -> Child {
        let child = |side| Child { depth: depth + 1, descent: Descent { parent_bound, branch, side } };
        // In index order, the variable may have been fixed already. The node then has one child.
        if let Some(value) = self.path.fixings()[branch.variable] {
            return child(value);
        }
        let nearer = branch.value > 0.5;
        self.path.save();
        self.siblings.push(child(!nearer));
        if let Some((node, saved)) = &mut self.pruned {
            saved.push(node.findings.clone());
        }
        child(nearer)
    }

    /// Goes back to the last sibling that is still promising.
    fn backtrack(&mut self) -> Option<Child> {
        loop {
            let sibling = self.siblings.pop()?;
            self.path.restore();
            if let Some((node, saved)) = &mut self.pruned {
                node.findings = saved.pop()?;
            }
            if self.tree.is_promising(sibling.descent.parent_bound) {
                return Some(sibling);
            }
        }
    }
}
