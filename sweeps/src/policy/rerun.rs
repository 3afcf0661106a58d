//! `--rerun SELECTOR`, and other arguments of the form `KEY=VALUE` that are about trials.

use std::collections::{HashMap, HashSet};

use cutsweep_model::{Lookup, Status, TrialId, Value};

use crate::error::Source;
use crate::{Error, Member, Pipeline, Plan, Result, yaml};

/// The key, and the value as YAML reads it. What YAML cannot read is text.
pub fn read_assignment(text: &str) -> Option<(&str, serde_json::Value)> {
    let (key, typed) = text.split_once('=')?;
    let source = Source::new(Source::SETTING, format!("value: {typed}"));
    let value = yaml::read(&source).ok().and_then(|mut nodes| nodes.pop()?.to_json().get("value").cloned());
    Some((key.trim(), value.filter(|value| !value.is_object()).unwrap_or(typed.into())))
}

/// The trials that any of the selectors names. Each has to name some. `statuses` are those of the stored results.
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
            return Err(fail("names no trial of these sweeps"));
        }
        selected.extend(found);
    }
    Ok(selected)
}

fn with_value(plan: &Plan, selector: &str, statuses: &HashMap<TrialId, Status>) -> Result<Vec<TrialId>> {
    let Some((key, wanted)) = read_assignment(selector) else { return Ok(Vec::new()) };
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
    let spelled = |value: &serde_json::Value| {
        Value::from_json(value.clone()).map_or("null".to_owned(), |value| value.to_string())
    };
    let mut spellings =
        vec![selector.split_once('=').unwrap_or_default().1.trim().to_owned(), spelled(&wanted)];
    spellings.extend(wanted.as_array().into_iter().flatten().map(spelled));

    let id = |member: Member| plan.trials()[member.trial as usize].id;
    let value_of = |member: Member| {
        let (sweep, (seed, trial)) = (&plan.sweeps()[member.sweep as usize], plan.describe(member));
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
