//! `--rerun SELECTOR`, and other arguments of the form `KEY=VALUE` that are about trials.

use std::collections::{HashMap, HashSet};

use cutsweep_model::{Lookup, Status, TrialId, Value};

use crate::error::SourceText;
use crate::yaml::{Content, Node};
use crate::{Error, Member, Pipeline, Plan, Result, yaml};

/// The key, and the value as YAML reads it. What YAML cannot read is text.
pub fn read_assignment(text: &str) -> Option<(&str, Option<Value>)> {
    let (key, typed) = text.split_once('=')?;
    let value = match read_node(typed) {
        Some(node) if node.is_null() => None,
        node => node.as_ref().and_then(to_value).or(Some(typed.into())),
    };
    Some((key.trim(), value))
}

fn read_node(typed: &str) -> Option<Node> {
    let source = SourceText::new(SourceText::SETTING, format!("value: {typed}"));
    yaml::read(&source).ok()?.pop()?.child("value").cloned()
}

/// `None` for what no parameter's value can hold: null or a mapping.
fn to_value(node: &Node) -> Option<Value> {
    match &node.content {
        Content::List(items) => items.iter().map(to_value).collect::<Option<_>>().map(Value::List),
        _ => node.scalar().cloned(),
    }
}

/// The trials that any of the selectors names, and those of the sweeps that come `after` them. A selector that names none is an error.
pub fn select(
    plan: &Plan,
    selectors: &[String],
    statuses: &HashMap<TrialId, Status>,
) -> Result<HashSet<TrialId>> {
    let mut selected = HashSet::new();
    for selector in selectors.iter().map(|selector| selector.trim()) {
        let fail = |cause: &str| Error::new(format!("`--rerun {selector}` {cause}"));
        let ids = plan.trials().iter().map(|trial| trial.id);
        let found: Vec<TrialId> = if selector.eq_ignore_ascii_case("all") {
            ids.collect()
        } else if selector.contains('=') {
            with_value(plan, selector, statuses)?
        } else if !selector.is_empty() && selector.chars().all(|digit| digit.is_ascii_hexdigit()) {
            let prefix = selector.to_lowercase();
            let found: Vec<_> = ids.filter(|id| id.to_string().starts_with(&prefix)).collect();
            if let [one, other, ..] = found[..] {
                return Err(fail(&format!("fits {} trials' ids, such as {one} and {other}", found.len())));
            }
            found
        } else {
            return Err(fail("is not `all`, the start of a trial's id, or KEY=VALUE"));
        };
        if found.is_empty() {
            return Err(fail(
                "names no trial of these sweeps. Ids change with the code and the inputs, which `plan` lists",
            ));
        }
        selected.extend(found);
    }
    add_dependents(plan, &mut selected);
    selected.retain(|id| !plan.beyond_only.contains(id));
    Ok(selected)
}

fn add_dependents(plan: &Plan, selected: &mut HashSet<TrialId>) {
    if selected.is_empty() {
        return;
    }
    let mut affected = HashSet::new();
    // Each sweep's members follow those of the sweeps that it comes after.
    for members in plan.members().chunk_by(|one, other| one.sweep == other.sweep) {
        let sweep = plan.sweep(members[0].sweep);
        let mut ids = members.iter().map(|member| plan.trial(member.trial).id);
        if sweep.after().iter().any(|earlier| affected.contains(earlier)) {
            selected.extend(ids.clone());
        }
        if ids.any(|id| selected.contains(&id)) {
            affected.insert(sweep.name.as_str());
        }
    }
}

fn with_value(plan: &Plan, selector: &str, statuses: &HashMap<TrialId, Status>) -> Result<Vec<TrialId>> {
    let Some((key, typed)) = selector.split_once('=') else { return Ok(Vec::new()) };
    let key = key.trim();
    let mut keys = vec!["sweep", "seed", "status"];
    for sweep in plan.sweeps() {
        keys.extend(sweep.space.names());
        if let Pipeline::Builtin(builtin) = sweep.pipeline() {
            keys.extend(builtin.parameters().iter().map(|parameter| parameter.name));
        }
    }
    if !keys.contains(&key) {
        return Err(
            Error::new(format!("`--rerun {selector}`: no sweep has a parameter `{key}`")).suggest(key, keys)
        );
    }
    // The value may be meant as typed, as YAML reads it, or as a list of values.
    let mut spellings = vec![typed.trim().to_owned()];
    if let Some(node) = read_node(typed) {
        for node in node.items().iter().chain([&node]) {
            spellings.extend(to_value(node).map(|value| value.to_string()));
            spellings.extend(node.is_null().then(|| "null".to_owned()));
        }
    }

    let id = |member: Member| plan.trial(member.trial).id;
    let value_of = |member: Member| {
        let sweep = plan.sweep(member.sweep);
        let (seed, trial) = plan.describe(member);
        match (key, trial.parameters.get(key), sweep.pipeline()) {
            ("sweep", ..) => Some(sweep.name.clone()),
            ("seed", ..) => Some(seed.to_string()),
            ("status", ..) => Some(statuses.get(&id(member)).unwrap_or(&Status::Pending).word().to_owned()),
            (_, Some(value), _) => Some(value.to_string()),
            (_, None, Pipeline::Builtin(builtin)) => {
                builtin.uses(key, &trial.parameters).then(|| "all".to_owned())
            }
            (_, None, Pipeline::Command(_)) => {
                (trial.parameters.lookup(key) == Lookup::Null).then(|| "null".to_owned())
            }
        }
    };
    let members = plan.members().iter().copied();
    Ok(members
        .filter(|&member| value_of(member).is_some_and(|value| spellings.contains(&value)))
        .map(id)
        .collect())
}
