//! Baselines in the `report:` block that no trial of the sweep will have.

use cutsweep_model::Value;
use cutsweep_pipelines::{Accepted, Builtin};

use crate::Remark;
use crate::space::axis::Axis;
use crate::space::{Space, declared};
use crate::yaml::{Entry, Fields, Node};

/// Warns of each such baseline now. Otherwise an empty table would reveal it only after the run.
pub(crate) fn remarks(fields: &Fields, space: &Space, builtin: Option<Builtin>) -> Vec<Remark> {
    let mut remarks = Vec::new();
    // The report's own reader refuses what is malformed.
    for item in fields.items("report") {
        for entry in item.child("baseline").into_iter().flat_map(Node::children) {
            let Some(value) = absent_value(entry, space, builtin) else { continue };
            let remark = Remark(format!(
                "the report has the baseline `{}: {value}`, but the sweep does not run that value",
                entry.key
            ));
            if !remarks.contains(&remark) {
                remarks.push(remark);
            }
        }
    }
    remarks
}

/// The entry's single value, if it is certain that no point has it.
fn absent_value<'a>(entry: &'a Entry, space: &Space, builtin: Option<Builtin>) -> Option<&'a Value> {
    let typed = entry.value.scalar()?;
    let (name, domain) = declared(entry, builtin).ok()?;
    let wanted =
        domain.and_then(|domain| domain.accept(typed)).map_or(Some(typed.clone()), Accepted::into_value);
    let may_have = |axis: &Axis| {
        // A report takes 2 and "2" for the same, and a value that is left out may be the default.
        let is_alike = |listed: &Option<Value>| match listed {
            Some(listed) => listed.spelled() == typed.spelled(),
            None => axis.leaves_default(),
        };
        axis.contains(wanted.as_ref()) || axis.list().iter().any(is_alike)
    };
    for axes in &space.cases {
        if may_have(axes.iter().find(|axis| &*axis.name == name)?) {
            return None;
        }
    }
    Some(typed)
}
