//! The paper's order: one whole layer after another.

use super::Pruner;
use super::expansion::{Elsewhere, Expander};
use super::frontier::Frontier;
use super::tree::{Stop, Tree};

pub(super) fn search(tree: &mut Tree) -> Result<(), Stop> {
    // A search that reopens nodes returns to earlier layers, so their counts are final only when it ends.
    let may_reopen = matches!(tree.settings.pruner, Pruner::Learned(_));
    let mut expander = Expander::new(tree);
    let mut open = expander.root(tree)?;
    while open.len() > 0 {
        let final_layers = if may_reopen { 0 } else { open.depth() + 1 };
        tree.observe(open.least_bound(0), final_layers);
        let children =
            expander.children(tree, &open, Elsewhere { least_bound: f64::INFINITY, final_layers })?;
        open = with_reopened(tree, children);
    }
    Ok(())
}

/// The nodes to branch on next: a layer's survivors and the reopened nodes of that depth. If the
/// search has none of either, the shallowest reopened nodes.
fn with_reopened(tree: &mut Tree, mut open: Frontier) -> Frontier {
    open.append(&tree.take_reopened(open.depth()));
    if open.len() == 0 { tree.next_reopened().unwrap_or(open) } else { open }
}
