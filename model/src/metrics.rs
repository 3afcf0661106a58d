//! Metrics as a program gives them.

use serde_json::Value;

/// A JSON object.
pub type Object = serde_json::Map<String, Value>;

/// The column that `ok_exit_codes` adds.
pub const EXIT_CODE: &str = "exit_code";

/// The values within the objects of `metrics`, at any depth, under names such as `val.loss`.
/// A name that `metrics` itself has is left out.
pub fn nested(metrics: &Object) -> Vec<(String, Value)> {
    let mut found = Vec::new();
    for (name, value) in metrics {
        if let Value::Object(inner) = value {
            add_within(name, inner, &mut found);
        }
    }
    found.retain(|(name, _)| !metrics.contains_key(name));
    found
}

fn add_within(prefix: &str, object: &Object, found: &mut Vec<(String, Value)>) {
    for (name, value) in object {
        let name = format!("{prefix}.{name}");
        match value {
            Value::Object(inner) => add_within(&name, inner, found),
            other => found.push((name, other.clone())),
        }
    }
}
