//! What a sweep of a built-in pipeline may say about the user's own model.

use std::collections::BTreeSet;
use std::sync::Arc;

use cutsweep_pipelines::{Builtin, Command, Template};

use super::command::templates_in;
use super::keys;
use crate::space::Space;
use crate::space::axis::Axis;
use crate::yaml::{Entry, Fields, Node};
use crate::{Remark, Result};

/// The keys of a command that a model has too.
const KEYS: [&str; 6] = ["command", "env", "inputs", "ignore", "cpus", "gpus"];

pub(super) fn check_keys(fields: &Fields) -> Result<()> {
    for key in keys::COMMAND.names() {
        let Some(node) = fields.get(key) else { continue };
        if !KEYS.contains(&key) {
            return Err(node.error(format!("`{key}` belongs to `pipeline: command` alone")));
        } else if fields.get("command").is_none() {
            return Err(node.error(format!("`{key}` belongs to a sweep that has a `command`")));
        }
    }
    let stands_for_all = |item: &&Node| {
        let template = Template::new(item.as_text().unwrap_or_default(), |_| true);
        template.as_placeholder().is_some_and(|name| Command::PASSING_ALL.contains(&name))
    };
    match fields.items("command").iter().find(stands_for_all) {
        Some(item) => Err(item
            .error("this would pass the pipeline's own parameters to your model too")
            .help(r#"name each one that it needs, as in `--leaves, "{leaves}"`"#)),
        None => Ok(()),
    }
}

/// Whether some point of the case with these axes may ask for the model.
pub(super) fn is_asked_for(axes: &[Arc<Axis>]) -> bool {
    let methods = axes.iter().filter(|axis| Builtin::MODEL_PARAMETERS.contains(&&*axis.name));
    methods.flat_map(|axis| axis.list()).flatten().any(|value| value.text() == Some(Command::NAME))
}

/// For a `command` that the sweep never asks for, and for a placeholder that may be meant for the model alone.
pub(super) fn remarks(document: &Node, fields: &Fields, space: &Space, builtin: Builtin) -> Vec<Remark> {
    let mut remarks = Vec::new();
    if fields.get("command").is_some() && !space.cases.iter().any(|axes| is_asked_for(axes)) {
        let text = "No trial runs `command`. For that, give `classifier: command` or `pruner: command`.";
        remarks.push(Remark(text.to_owned()));
    }
    let info = builtin.describe();
    let placeholders: BTreeSet<String> = placeholders(document).into_iter().collect();
    for name in placeholders.iter().filter(|name| builtin.declares(name) && !info.is_instance(name)) {
        remarks.push(Remark(format!(
            "`{name}` is a parameter of `{}` too, so its values also go to the trials that use it there.",
            builtin.name()
        )));
    }
    remarks
}

/// The names that the model's command has placeholders for. Those may be parameters, beside the pipeline's own.
pub(crate) fn placeholders(document: &Node) -> Vec<String> {
    let templates = templates_in(document, &["command", "env", "inputs", "cpus", "gpus"]);
    templates.iter().flat_map(Template::placeholders).map(String::from).collect()
}

/// The pipeline that declares the entry's parameter, or would have to. `None` for one of the model's own.
pub(crate) fn declarer<'a>(
    entry: &Entry,
    builtin: Option<Builtin>,
    mut own_names: impl Iterator<Item = &'a str>,
) -> Result<Option<Builtin>> {
    let name = entry.key.as_str();
    let Some(builtin) = builtin else { return Ok(None) };
    if builtin.declares(name) || !own_names.any(|own| own == name) {
        return Ok(Some(builtin));
    }
    if builtin.metrics().iter().chain(&builtin.layer_metrics()).any(|metric| metric.name == name) {
        return Err(entry.error(format!(
            "`{}` has a column `{name}` itself; give the parameter another name",
            builtin.name()
        )));
    }
    Ok(None)
}
