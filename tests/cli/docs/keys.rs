//! Keeps docs/keys.md equal to the schema of sweep files.

use serde_json::{Map, Value};

use crate::harness::Sandbox;

const START: &str = "# Sweep-file reference

<!-- Written from `cutsweep schema` by `UPDATE_DOCS=1 make test ARGS='--test cli docs'`. -->

Every key of a sweep file. [Sweep files](sweeps.md) explains them with examples, and [Parameters and metrics](parameters.md) lists
what goes under `parameters` for `chm` and `bnb`. A key in bold is required where its parent is given.
`seeds` takes either `from` and `to`, or `max` and `until`.
";

/// The forms that a value may take.
fn forms(schema: &Value) -> &[Value] {
    schema["anyOf"].as_array().map_or(std::slice::from_ref(schema), Vec::as_slice)
}

fn kinds(schema: &Value) -> String {
    let mut kinds = Vec::new();
    for form in forms(schema) {
        if let Some(words) = form["enum"].as_array() {
            kinds.extend(words.iter().filter_map(Value::as_str).map(|word| format!("`{word}`")));
            continue;
        }
        for name in form["type"].as_array().map_or(std::slice::from_ref(&form["type"]), Vec::as_slice) {
            kinds.push(match name.as_str().unwrap() {
                "null" => continue,
                "string" => "text".to_owned(),
                "integer" => "whole number".to_owned(),
                "boolean" => "`true`, `false`".to_owned(),
                "array" => "list".to_owned(),
                "object" => "mapping".to_owned(),
                other => other.to_owned(),
            });
        }
    }
    kinds.dedup();
    kinds.join(", ")
}

/// A row for each key of a mapping, followed by those of the mappings within it.
fn rows(prefix: &str, schema: &Value) -> String {
    let mut text = String::new();
    for form in forms(schema) {
        for (key, value) in form["properties"].as_object().into_iter().flatten() {
            let name = format!("{prefix}{key}");
            let meaning =
                value["description"].as_str().unwrap_or_else(|| panic!("`{name}` has no description"));
            let is_required =
                form["required"].as_array().is_some_and(|keys| keys.contains(&key.as_str().into()));
            let bold = if is_required { "**" } else { "" };
            let meaning = meaning.trim_end_matches('.').replace('\n', " ");
            text += &format!("| {bold}`{name}`{bold} | {} | {meaning} |\n", kinds(value));
            text += &rows(&format!("{name}."), value);
            text += &rows(&format!("{name}.NAME."), &value["additionalProperties"]);
        }
    }
    text
}

fn section(title: &str, rows: &str) -> String {
    format!("\n## {title}\n\n| Key | Value | Meaning |\n|---|---|---|\n{rows}")
}

#[test]
fn the_reference_of_keys_is_current() {
    let schema: Value = serde_json::from_str(&Sandbox::with_sweep("").run("schema").stdout).unwrap();
    let mut of_values = ["range", "glob", "listed"].map(|name| schema["definitions"][name].clone());
    for earlier in &mut of_values[..2] {
        earlier["properties"].as_object_mut().unwrap().shift_remove("when");
    }
    let of_values = String::from_iter(of_values.iter().map(|mapping| rows("", mapping)));
    let mut of_items = Map::new();
    for item in forms(&schema["properties"]["report"]["items"]) {
        of_items.extend(item["properties"].as_object().unwrap().clone());
    }
    of_items.shift_remove("type");
    let page = [
        START,
        &section("A sweep", &rows("", &schema)),
        &section("A parameter's values", &of_values),
        &section("An item of the report", &rows("", &serde_json::json!({"properties": of_items}))),
        "\nEach item also needs a `type`. [Reports](reports.md#choosing-tables-and-figures) lists the types, and the keys that each takes.\n",
    ];
    super::assert_current("docs/keys.md", &page.concat());
}
