//! `when`: the parameters that a point uses only with certain values of others.

use std::collections::HashMap;
use std::sync::Arc;

use cutsweep_model::Value;

use super::axis::Axis;
use super::patterns::PointPattern;
use crate::Result;
use crate::spec::keys;
use crate::yaml::{Content, Node};

/// A parameter's entry without its `when`, and that `when`.
pub(super) fn split(name: &str, node: &Node) -> Result<(Node, Option<Node>)> {
    let Content::Map(entries) = &node.content else { return Ok((node.clone(), None)) };
    let has = |key| entries.iter().any(|entry| entry.is_one_of(&[key]));
    let own_keys = match (has("values"), has("glob")) {
        (true, _) => keys::LISTED.names(),
        (_, true) => keys::GLOB.names(),
        _ => [keys::RANGE.names(), keys::LISTED.names(), keys::GLOB.names()].concat(),
    };
    let fields = node.fields(name, &[own_keys, keys::CONDITIONAL.names()].concat())?;
    let others = entries.iter().filter(|entry| !entry.is_one_of(&["when"]));
    let values = match entries.iter().find(|entry| entry.is_one_of(&["values"])) {
        Some(listed) => listed.value.clone(),
        None => Node::new(Content::Map(others.cloned().collect()), node.place.clone()),
    };
    Ok((values, fields.get("when").cloned()))
}

/// What one key of a `when` asks for.
#[derive(Debug)]
struct Clause {
    /// The place of that parameter among the case's axes, if the case has it.
    parent: Option<usize>,
    wanted: Arc<Axis>,
}

#[derive(Debug)]
struct Condition {
    /// The place of the parameter among the case's axes.
    child: usize,
    /// It holds if all clauses of one of these do.
    alternatives: Vec<Vec<Clause>>,
}

/// The conditions of one case. Each comes after those of its parents.
#[derive(Debug, Default)]
pub(super) struct Conditions(Vec<Condition>);

impl Conditions {
    /// `read_entry` reads one entry of a `when`.
    pub fn read(axes: &[Arc<Axis>], read_entry: impl Fn(&Node) -> Result<PointPattern>) -> Result<Self> {
        let places: HashMap<&str, usize> = axes.iter().map(|axis| &*axis.name).zip(0..).collect();
        let mut unordered = HashMap::new();
        for (child, axis) in axes.iter().enumerate() {
            let Some(when) = &axis.when else { continue };
            if when.items().is_empty() || when.items().iter().any(|entry| entry.scalar().is_some()) {
                return Err(when.expected("when", "a mapping").help("as in `when: {restart: true}`"));
            }
            let clause = |wanted: Arc<Axis>| Clause { parent: places.get(&*wanted.name).copied(), wanted };
            let alternative = |entry| Ok(read_entry(entry)?.into_iter().map(clause).collect());
            let alternatives = when.items().iter().map(alternative).collect::<Result<_>>()?;
            unordered.insert(child, Condition { child, alternatives });
        }
        let mut conditions = Self::default();
        for child in 0..axes.len() {
            conditions.take_after_parents(child, &mut unordered, &mut Vec::new(), axes)?;
        }
        Ok(conditions)
    }

    /// `path` has the parameters whose conditions have led to this one.
    fn take_after_parents(
        &mut self,
        child: usize,
        unordered: &mut HashMap<usize, Condition>,
        path: &mut Vec<usize>,
        axes: &[Arc<Axis>],
    ) -> Result<()> {
        if let Some(start) = path.iter().position(|&earlier| earlier == child) {
            let names = path[start..].iter().chain([&child]).map(|&place| format!("`{}`", axes[place].name));
            let circle = Vec::from_iter(names).join(", which depends on ").replacen(", which", "", 1);
            return Err(axes[child].place.error(format!("`when` goes in a circle: {circle}")));
        }
        let Some(condition) = unordered.remove(&child) else { return Ok(()) };
        path.push(child);
        for parent in condition.alternatives.iter().flatten().filter_map(|clause| clause.parent) {
            self.take_after_parents(parent, unordered, path, axes)?;
        }
        path.pop();
        self.0.push(condition);
        Ok(())
    }

    /// Every key of every `when`, with the values that it lists.
    pub fn clauses(&self) -> impl Iterator<Item = &Axis> {
        self.0
            .iter()
            .flat_map(|condition| condition.alternatives.iter().flatten())
            .map(|clause| &*clause.wanted)
    }

    /// Removes the values whose conditions do not hold. `values` has one for each of the case's axes.
    pub fn drop_unused(&self, values: &mut Vec<(&Axis, Option<Value>)>) {
        if self.0.is_empty() {
            return;
        }
        let mut is_used = vec![true; values.len()];
        for Condition { child, alternatives } in &self.0 {
            // As under `only`, a parameter that is out of use matches null and nothing else.
            let holds = |Clause { parent, wanted }: &Clause| {
                wanted.contains(
                    parent.filter(|&parent| is_used[parent]).and_then(|parent| values[parent].1.as_ref()),
                )
            };
            is_used[*child] = alternatives.iter().any(|clauses| clauses.iter().all(holds));
        }
        let mut is_used = is_used.into_iter();
        values.retain(|_| is_used.next() == Some(true));
    }

    /// What the ancestors of the axis at this place should be for it to be in use, going by first alternatives.
    pub fn needed_by(&self, child: usize) -> Vec<&Axis> {
        let (mut lineage, mut needed) = (vec![child], Vec::new());
        for condition in self.0.iter().rev() {
            if lineage.contains(&condition.child) {
                lineage.extend(condition.alternatives[0].iter().filter_map(|clause| clause.parent));
                needed.extend(condition.alternatives[0].iter().map(|clause| &*clause.wanted));
            }
        }
        needed
    }
}
