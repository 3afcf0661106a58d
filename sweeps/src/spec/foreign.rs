//! Other tools' files and spellings, and what to write instead.

use std::sync::LazyLock;

use regex::Regex;

use crate::error::SourceText;
use crate::yaml::Node;
use crate::{Error, Remark};

const TABLE: &str = "docs/tuning.md has a table, under \"Coming from another tool\"";

/// Each kind of file, with a pattern that one of its lines has, and the gist of its translation.
const FILES: [(&str, &str, &str); 7] = [
    (
        "a Katib experiment",
        r"^apiVersion:\s*.?kubeflow",
        "write each `feasibleSpace` as `{from: MIN, to: MAX}` or a list, and `objective` as `goal: {maximize: METRIC}`",
    ),
    (
        "a Hydra configuration",
        r"^(hydra|defaults):",
        r#"write `command: [python3, app.py, "{assignments}"]`, and under `parameters` write `choice(a, b)` as `[a, b]` and `interval(0, 1)` as `{from: 0, to: 1}`"#,
    ),
    (
        "a W&B sweep",
        r#"^[{\s]*"?(program"?:|method"?:\s*.?(bayes|grid|random)\b)"#,
        r#"write `program` as `command: [python3, train.py, "{args=}"]`, `min` and `max` as `from` and `to`, `log_uniform_values` as `log: true`, `metric` as `goal: {minimize: NAME}`, `method: bayes` as `sample: {method: tpe, trials: 100}`, and `early_terminate` as `stop_early: true`"#,
    ),
    (
        "an irace scenario",
        r"^\s*(parameterFile|targetRunner|maxExperiments|maxTime|trainInstances\w+)\s*(=|<-)",
        "write `targetRunner` as `command`, the instances as `instance: {glob: PATTERN}` under `parameters`, and `maxTime` as `sample: {method: tpe, race: true, budget: 2h}`",
    ),
    (
        "irace's parameters",
        r#"^\s*[^\s#"]+\s+"[^"]*"\s+[cior](\s*,\s*log)?\s*\("#,
        "under `parameters`, write `c (a, b)` as `[a, b]`, `r (0, 1)` as `{from: 0, to: 1}`, `i` as `integer: true`, and `| x == 1` as `when: {x: 1}`",
    ),
    (
        "a SMAC scenario",
        r"^\s*(paramfile|pcs[-_]f\w+|run[-_]obj|algo)\s*=",
        "write `algo` as `command`, `cutoff_time` as `limits: {time: 5m}`, `run_obj = runtime` as `goal: {minimize: par2}`, and add `sample: {method: tpe, race: true, budget: 2h}`",
    ),
    (
        "a SMAC search space (.pcs)",
        r"^\s*[^\s#]+\s*((real|integer|categorical|ordinal)\s*)?(\{[^}]*\}|\[[^\]]*,[^\]]*\])\s*\[[^\]]*\]",
        "under `parameters`, write `{a, b}` as `[a, b]`, `[1, 9]il` as `{from: 1, to: 9, integer: true, log: true}`, and `x | y in {a}` as `when: {y: a}`; the defaults go under `sample.start`",
    ),
];

/// The error for a file that has no `pipeline`, if it is another tool's.
pub(crate) fn error_of_file(source: &SourceText) -> Option<Error> {
    let has_line =
        |pattern: &str| Regex::new(&format!("(?m){pattern}")).is_ok_and(|line| line.is_match(&source.text));
    if has_line(r#"(?i)\bpipeline["']?\s*:\s*["'&*]?\s*\w"#) {
        return None;
    }
    let (kind, _, advice) = FILES.into_iter().find(|(_, pattern, _)| has_line(pattern))?;
    let error = Error::at(source, None, format!("this looks like {kind}, and not like a sweep file"));
    Some(error.help("start with `pipeline: command`").help(advice).help(TABLE))
}

/// For a key that cutsweep does not know.
pub(crate) fn advice_on_key(key: &str) -> Option<&'static str> {
    Some(match &*key.to_lowercase() {
        "min" | "max" | "low" | "high" | "lower" | "upper" | "range" | "bounds" => {
            "a range is `{from: 0.1, to: 0.5}`"
        }
        "distribution" | "type" | "q" => {
            "a range is uniform; add `log: true` to spread it by ratio, `integer: true` for whole numbers, or a `step`"
        }
        "value" => "for one value, write `NAME: VALUE`",
        "choices" | "sequence" => "for several values, write `NAME: [a, b]`",
        "parameters" => "parameters are not nested; join their names, as in `optimizer.rate`",
        "default" | "default_value" => "the default is the first point of `sample: {start: [{NAME: VALUE}]}`",
        "if" | "condition" | "conditions" => {
            "give the parameter that depends on another `when: {OTHER: VALUE}`"
        }
        "forbidden" | "forbiddens" | "constraints" => {
            r#"write `exclude: [{a: 1, b: 2}]` or `require: ["a < b"]`"#
        }
        "program" => r#"write `command: [python3, train.py, "{args=}"]`"#,
        "metric" | "objective" | "direction" => "write `goal: {minimize: loss}`",
        "method" | "sampler" | "n_trials" | "run_cap" => "write `sample: {method: tpe, trials: 100}`",
        "race" | "budget" | "start" => {
            "it goes under `sample`, as in `sample: {method: tpe, race: true, budget: 2h}`"
        }
        "over_steps" | "subject_to" => "it goes under `goal`, beside `minimize` or `maximize`",
        "early_terminate" | "pruner" => "write `stop_early: true`",
        _ => return None,
    })
}

/// For a placeholder that has no parameter.
pub(crate) fn advice_on_placeholder(name: &str) -> Option<&'static str> {
    let is_of_wandb = ["env", "interpreter", "program"].contains(&name) || name.starts_with("args_");
    is_of_wandb.then_some(r#"for W&B's macros, write `command: [python3, train.py, "{args=}"]`"#)
}

/// For a value in Hydra's grammar of sweeps, which would reach the program as one text.
pub(crate) fn remark_on_value(name: &str, node: &Node) -> Option<Remark> {
    static CALL: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"\b(choice|interval|range|glob)\(([^()]*)\)").expect("the pattern is valid")
    });
    let text = node.as_text().filter(|_| node.is_bare && !node.place.source.is_setting())?;
    let spelling = match CALL.captures(text) {
        Some(call) => {
            let (function, arguments) = (&call[1], Vec::from_iter(call[2].split(',').map(str::trim)));
            let log = if text.contains("log,") { ", log: true" } else { "" };
            let integer = if text.contains("int(") { ", integer: true" } else { "" };
            match (function, &arguments[..]) {
                ("interval", [from, to]) => format!("{{from: {from}, to: {to}{log}{integer}}}"),
                ("range", [from, _, step @ ..]) => {
                    format!(
                        "{{from: {from}, to: LAST, step: {}}}, which includes its end",
                        step.first().unwrap_or(&"1")
                    )
                }
                ("choice", _) => format!("[{}]", arguments.join(", ")),
                _ => "a list of the values".to_owned(),
            }
        }
        None if text.contains(',') && !text.contains(' ') => format!("[{}]", text.replace(',', ", ")),
        None => return None,
    };
    Some(Remark(format!(
        "`{name}` has one value, the text `{text}`. For Hydra's meaning, write {spelling}; for that text with no warning, put it in quotes."
    )))
}

/// For `${rate}`, as W&B and Hydra write a placeholder.
pub(crate) fn remarks_on_command(command: &[Node], parameters: &[&str]) -> Vec<Remark> {
    let words = Vec::from_iter(command.iter().flat_map(Node::items).filter_map(Node::as_text));
    let has_dollar = |name: &&&str| words.iter().any(|word| word.contains(&format!("${{{name}}}")));
    let remark = |name| {
        Remark(format!(
            "For `${{{name}}}`, the program gets a `$` and then the value. For the value alone, write {{{name}}}."
        ))
    };
    parameters.iter().filter(has_dollar).map(remark).collect()
}
