//! A sweep's `goal`, and the names of metrics in a sweep file.

use cutsweep_model::{Better, Goal, Observation, Type, columns};
use cutsweep_pipelines::Builtin;

use crate::Result;
use crate::spec::keys;
use crate::yaml::Node;

pub(crate) fn read(node: &Node, builtin: Option<Builtin>, parameters: &[&str]) -> Result<Goal> {
    let example = "as in `goal: {minimize: loss}` or `goal: {maximize: test_accuracy}`";
    node.entries("goal").map_err(|error| error.help(example))?;
    let fields = node.fields("goal", &keys::GOAL.names())?;
    let (better, name) = match [fields.get("minimize"), fields.get("maximize")] {
        [Some(name), None] => (Better::Lower, name),
        [None, Some(name)] => (Better::Higher, name),
        _ => return Err(node.error("`goal` needs one of `minimize` and `maximize`").help(example)),
    };
    let metric = read_metric(name, "goal", builtin)?;
    if parameters.contains(&metric.as_str()) {
        return Err(name.error(format!("`{metric}` is a parameter of the sweep, and a goal is a metric")));
    }
    Ok(Goal { metric, better })
}

/// Gives the name of its column. A program's metrics are known only once it has run.
pub(crate) fn read_metric(node: &Node, key: &str, builtin: Option<Builtin>) -> Result<String> {
    let name = node.text(key)?;
    let Some(builtin) = builtin else { return Ok(columns::of_metric(&name)) };
    let info = builtin.describe();
    let numeric = info.metrics.iter().filter(|metric| metric.declared.is_some_and(Type::is_numeric));
    let known: Vec<&str> = numeric.map(|metric| metric.name.as_str()).chain(Observation::MEASURED).collect();
    match known.iter().find(|known| known.eq_ignore_ascii_case(&name)) {
        Some(&known) => Ok(known.to_owned()),
        None => {
            Err(node.error(format!("`{}` gives no number `{name}`", builtin.name())).among(&name, &known))
        }
    }
}
