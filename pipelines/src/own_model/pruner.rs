//! The requests of `pruner: command`.

use cglp::{Class, Decision, Error, FEATURE_NAMES, OpenNode, OwnPruner, Program, Result, Sense};
use cutsweep_model::Values;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{OwnModel, check_count};
use crate::Surroundings;
use crate::key::{Choice, Setting};

impl Choice for Decision {
    const WORDS: &[(&str, Self)] = &[("keep", Self::Keep), ("test", Self::Test), ("close", Self::Close)];
}

#[derive(Deserialize)]
struct Decisions {
    decisions: Vec<String>,
    scores: Option<Vec<Option<f64>>>,
}

pub(crate) struct CommandPruner {
    pub model: OwnModel,
}

/// A character for each variable: `0`, `1`, or `-` if it is free.
pub(crate) fn fixings_as_text(fixings: &[Option<bool>]) -> String {
    fixings.iter().map(|fixing| fixing.map_or('-', |is_one| if is_one { '1' } else { '0' })).collect()
}

fn describe(node: &OpenNode) -> Value {
    json!({"depth": node.depth, "fixings": fixings_as_text(&node.fixings), "bound": node.bound, "features": node.features})
}

impl CommandPruner {
    pub fn start(
        program: &Program,
        parameters: &Values,
        seed: u64,
        surroundings: Surroundings,
    ) -> Result<Self> {
        let row = |(entries, bound): (&[(u32, f64)], f64)| {
            let (variables, coefficients): (Vec<u32>, Vec<f64>) = entries.iter().copied().unzip();
            json!({"variables": variables, "coefficients": coefficients, "bound": bound})
        };
        let (objective, constant) = program.objective();
        let greeting = json!({
            "role": "pruner",
            "features": FEATURE_NAMES,
            "sense": if program.sense() == Sense::Maximize { "maximize" } else { "minimize" },
            "objective": objective,
            "constant": constant,
            "rows": Value::from_iter(program.inequalities().map(row)),
        });
        Ok(Self { model: OwnModel::start(greeting, parameters, seed, surroundings)? })
    }
}

impl OwnPruner for CommandPruner {
    fn decide(&mut self, nodes: &[OpenNode], incumbent: Option<f64>) -> Result<Vec<(Decision, Option<f64>)>> {
        let request = json!({"type": "decide", "incumbent": incumbent, "nodes": Value::from_iter(nodes.iter().map(describe))});
        let answer: Decisions = self.model.ask(&request, r#"`{"decisions": [...]}`"#)?;
        let scores = answer.scores.unwrap_or_else(|| vec![None; nodes.len()]);
        check_count(answer.decisions.len(), nodes.len(), "decisions")?;
        check_count(scores.len(), nodes.len(), "scores")?;
        let read = |(word, score): (String, Option<f64>)| match Decision::from_value(&word.as_str().into()) {
            Some(decision) => Ok((decision, score)),
            None => Err(Error::Own(format!(
                "the model decided `{word:.40}`, which is not `keep`, `test` or `close`"
            ))),
        };
        answer.decisions.into_iter().zip(scores).map(read).collect()
    }

    fn learn(&mut self, answers: &[(&OpenNode, Class)]) -> Result<()> {
        let labelled = |&(node, class): &(&OpenNode, Class)| {
            let mut node = describe(node);
            node["class"] = json!(class as u8);
            node
        };
        self.model.tell(&json!({"type": "learn", "nodes": Value::from_iter(answers.iter().map(labelled))}))
    }
}
