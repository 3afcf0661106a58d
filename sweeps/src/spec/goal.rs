//! A sweep's `goal`, and the names of metrics in a sweep file.

use cutsweep_model::{Better, Constraint, Goal, Goals, Observation, OverSteps, Type, Value, columns, par2};
use cutsweep_pipelines::Builtin;

use crate::Result;
use crate::spec::keys;
use crate::yaml::{Entry, Fields, Node};

pub(crate) const OVER_STEPS: [(&str, OverSteps); 2] = [("last", OverSteps::Last), ("best", OverSteps::Best)];
/// With more, nearly every setting is on the front.
const MAX_GOALS: usize = 8;
const EXAMPLE: &str = "as in `goal: {minimize: loss}` or `goal: {maximize: test_accuracy}`";

struct GoalReader<'a> {
    builtin: Option<Builtin>,
    parameters: &'a [&'a str],
    has_curves: bool,
    goals: Goals,
}

pub(crate) fn read(sweep: &Fields, builtin: Option<Builtin>, parameters: &[&str]) -> Result<Option<Goals>> {
    let Some(node) = sweep.get("goal") else { return Ok(None) };
    let goals = Goals { list: Vec::new(), constraints: Vec::new(), over_steps: OverSteps::Last };
    let mut reader = GoalReader { builtin, parameters, has_curves: sweep.get("step").is_some(), goals };
    node.items().iter().try_for_each(|item| reader.add(item))?;
    let goals = reader.goals;
    if goals.list.is_empty() {
        return Err(node.error("`goal` needs one of `minimize` and `maximize`").help(EXAMPLE));
    }
    if goals.list.len() > MAX_GOALS {
        return Err(node.error(format!("there are more goals than the limit of {MAX_GOALS}")));
    }
    if let Some(keeping) =
        sweep.get("keep_files").filter(|node| node.scalar().is_none() && !goals.is_single())
    {
        return Err(
            keeping.error("with several goals or `subject_to`, no one metric says which trials are best")
        );
    }
    Ok(Some(goals))
}

impl GoalReader<'_> {
    fn add(&mut self, item: &Node) -> Result<()> {
        item.entries("goal").map_err(|error| error.help(EXAMPLE))?;
        let fields = item.fields("goal", &keys::GOAL.names())?;
        let is_first = self.goals.list.is_empty();
        for entry in item.children().iter().filter(|entry| entry.is_one_of(&["minimize", "maximize"])) {
            let better = if entry.is_one_of(&["minimize"]) { Better::Lower } else { Better::Higher };
            for name in fields.items(&entry.key) {
                let metric = self.metric(name, "goal")?;
                if metric == par2::NAME && better == Better::Higher {
                    return Err(name
                        .error("the highest `par2` is that of solving nothing")
                        .help("write `minimize: par2`"));
                } else if self.goals.list.iter().any(|goal| goal.metric == metric) {
                    return Err(name.error(format!("`{metric}` is a goal twice")));
                }
                self.goals.list.push(Goal { metric, better });
            }
        }
        for entry in fields.read("subject_to", Node::entries)?.unwrap_or_default() {
            self.goals.constraints.push(self.constraint(entry)?);
        }
        let Some(node) = fields.get("over_steps") else { return Ok(()) };
        if node.choice("over_steps", &OVER_STEPS)? == OverSteps::Best {
            if !self.has_curves {
                return Err(node
                    .error("`over_steps: best` needs curves")
                    .help("give the sweep a `step`, as in `step: epoch`"));
            } else if !is_first {
                return Err(
                    node.error("only the first goal can choose the step at which all metrics are taken")
                );
            }
            self.goals.over_steps = OverSteps::Best;
        }
        Ok(())
    }

    fn metric(&self, name: &Node, key: &str) -> Result<String> {
        let is_par2 = name.as_text().is_some_and(|text| text.eq_ignore_ascii_case(par2::NAME));
        let metric = if is_par2 { par2::NAME.to_owned() } else { read_metric(name, key, self.builtin)? };
        if self.parameters.contains(&metric.as_str()) {
            return Err(name.error(format!("`{metric}` is a parameter of the sweep, and a goal is a metric")));
        }
        Ok(metric)
    }

    fn constraint(&self, entry: &Entry) -> Result<Constraint> {
        let example = "as in `subject_to: {size: {to: 5}}`";
        let name = Node::new(crate::yaml::Content::text(&entry.key), entry.key_place.clone());
        let fields =
            entry.value.fields(&entry.key, &keys::BOUNDS.names()).map_err(|error| error.help(example))?;
        let number = |node: &Node, key: &str| {
            let number = node.scalar().and_then(Value::number).filter(|number| number.is_finite());
            number.ok_or_else(|| node.expected(key, "a number"))
        };
        let (from, to) = (fields.read("from", number)?, fields.read("to", number)?);
        if from.or(to).is_none() || from.zip(to).is_some_and(|(from, to)| from > to) {
            let cause = format!("`{}` needs `from`, `to`, or both with the lower one as `from`", entry.key);
            return Err(entry.value.error(cause).help(example));
        }
        Ok(Constraint { metric: self.metric(&name, "subject_to")?, from, to })
    }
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
