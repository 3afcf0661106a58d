//! `stop_early`, and what identifies a sweep's rules for stopping trials.

use cutsweep_model::{Goals, Observation, StopRule, Value, par2};

use crate::Result;
use crate::space::Space;
use crate::spec::keys;
use crate::yaml::{Content, Fields, Node};

/// Trials are compared at the *rungs*: the steps `grace`, `grace * factor`, and so on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StopEarly {
    pub grace: f64,
    pub factor: f64,
}

pub(super) fn read(sweep: &Fields, space: &Space, goals: Option<&Goals>) -> Result<Option<StopEarly>> {
    let Some(node) = sweep.get("stop_early") else { return Ok(None) };
    let mut rule = StopEarly { grace: 1.0, factor: 3.0 };
    if matches!(node.content, Content::Map(_)) {
        let fields = node.fields("stop_early", &keys::STOP_EARLY.names())?;
        let at_least = |least: f64| {
            move |node: &Node, key: &str| {
                let number =
                    node.scalar().and_then(Value::number).filter(|number| (least..1e18).contains(number));
                number.ok_or_else(|| node.expected(key, &format!("a number from {least} on")))
            }
        };
        rule.grace = fields.read("grace", at_least(0.001))?.unwrap_or(rule.grace);
        rule.factor = fields.read("factor", at_least(1.5))?.unwrap_or(rule.factor);
    } else if !node.flag("stop_early")? {
        return Ok(None);
    }
    let is_measured = |metric: &str| metric == par2::NAME || Observation::MEASURED.contains(&metric);
    let (cause, help) = match goals {
        _ if sweep.get("step").is_none() => ("needs curves", "give the sweep a `step`, as in `step: epoch`"),
        None => ("needs a `goal`", "as in `goal: {minimize: loss}`"),
        Some(goals) if !goals.is_single() => (
            "goes by one metric",
            "it would stop the trials that are good in another goal, or that alone meet `subject_to`",
        ),
        Some(goals) if is_measured(&goals.first().metric) => (
            "needs a goal that the program prints at each step",
            "to cut slow trials short, use `sample.race`",
        ),
        _ if space.precision().is_some() => {
            ("does not go with `seeds.until`", "give a count, as in `seeds: 3`")
        }
        Some(_) => return Ok(Some(rule)),
    };
    Err(node.error(format!("`stop_early` {cause}")).help(help))
}

/// A stopped trial is reused only while this stays the same. `None` if the sweep stops no trial.
pub(super) fn stop_rule(
    stop_early: Option<StopEarly>,
    space: &Space,
    goals: Option<&Goals>,
) -> Option<StopRule> {
    let goals = goals.filter(|_| stop_early.is_some() || space.is_raced())?;
    let rungs = stop_early.map(|rule| [rule.grace, rule.factor]);
    let rule = serde_json::json!([
        goals.first().metric,
        goals.first().better,
        goals.over_steps,
        rungs,
        space.is_raced()
    ]);
    let hash = blake3::hash(rule.to_string().as_bytes());
    Some(StopRule(u32::from_le_bytes(std::array::from_fn(|byte| hash.as_bytes()[byte]))))
}
