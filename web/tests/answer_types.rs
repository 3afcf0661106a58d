//! `page/answers.d.ts` follows from the structs that the page sends and receives.

use cutsweep_results::{Columns, Query, Selected, Trial};
use cutsweep_web::answers::{Files, LastResults, Log, Overview, Repeat, ReportHtml};
use schemars::generate::SchemaSettings;
use serde_json::Value;

fn joined(schemas: &[Value], separator: &str) -> String {
    schemas.iter().map(typescript).collect::<Vec<_>>().join(separator)
}

fn comment(schema: &Value, indent: &str) -> String {
    schema["description"].as_str().map(|text| format!("{indent}/** {text} */\n")).unwrap_or_default()
}

/// The TypeScript type that a JSON Schema describes.
fn typescript(schema: &Value) -> String {
    if let Some(reference) = schema["$ref"].as_str() {
        return reference.trim_start_matches("#/$defs/").to_owned();
    }
    if let Some(choices) = schema["anyOf"].as_array().or(schema["oneOf"].as_array()) {
        return joined(choices, " | ");
    }
    if let Some(words) = schema["enum"].as_array() {
        return words.iter().map(Value::to_string).collect::<Vec<_>>().join(" | ");
    }
    if let Some(word) = schema.get("const") {
        return word.to_string();
    }
    match &schema["type"] {
        Value::String(name) => of_type(name, schema),
        Value::Array(names) => {
            names.iter().map(|name| of_type(name.as_str().unwrap(), schema)).collect::<Vec<_>>().join(" | ")
        }
        _ => "any".to_owned(),
    }
}

fn of_type(name: &str, schema: &Value) -> String {
    match (name, schema["prefixItems"].as_array(), schema["properties"].as_object()) {
        ("integer", ..) => "number".to_owned(),
        ("array", Some(items), _) => format!("[{}]", joined(items, ", ")),
        ("array", None, _) => format!("Array<{}>", typescript(&schema["items"])),
        ("object", _, Some(fields)) => {
            let mut text = "{\n".to_owned();
            for (name, field) in fields {
                text += &format!("{}  {name}: {};\n", comment(field, "  "), typescript(field));
            }
            text + "}"
        }
        ("object", _, None) => format!("Record<string, {}>", typescript(&schema["additionalProperties"])),
        _ => name.to_owned(),
    }
}

#[test]
fn the_types_of_the_script_are_those_of_the_structs() {
    let mut generator = SchemaSettings::draft2020_12().for_serialize().into_generator();
    generator
        .subschema_for::<(Overview, ReportHtml, Columns, Query, Selected, Trial, Repeat, Log, Files, LastResults)>(
        );
    let mut text = "// Generated from the Rust structs by `tests/answer_types.rs`. Do not edit.\n".to_owned();
    for (name, schema) in generator.definitions() {
        text += &format!("\n{}export type {name} = {};\n", comment(schema, ""), typescript(schema));
    }
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/page/answers.d.ts");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(path, &text).unwrap();
    }
    assert_eq!(std::fs::read_to_string(path).unwrap(), text, "run this test with UPDATE_DOCS=1");
}
