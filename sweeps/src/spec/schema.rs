//! The JSON Schema of sweep files, for completion and checking in editors.

use cutsweep_pipelines::{Builtin, Command};
use serde_json::{Map, Value, json};

use super::keys::{self, Block, Form, Mark};

/// The schema, in draft 7, which editors know best. `report` is the schema of the `report:` block.
pub fn schema(report: Value) -> Value {
    let scalar = json!({"type": ["string", "number", "boolean"]});
    let any_axis =
        axis(json!({"anyOf": [scalar, {"type": "null"}, {"type": "array", "items": scalar}]}), true);
    let mut pipelines = Vec::new();
    for builtin in Builtin::ALL {
        let mut point = object(parameters(builtin));
        let mut exclusion = point.clone();
        exclusion["properties"]["seed"] = any_axis.clone();
        let mut without_model = pipeline_rules(builtin.name(), point.clone(), exclusion.clone());
        without_model["if"]["not"] = json!({"required": ["command"]});
        // The user's model may have parameters of its own.
        for mapping in [&mut point, &mut exclusion] {
            mapping["additionalProperties"] = any_axis.clone();
        }
        let mut with_model = pipeline_rules(builtin.name(), point, exclusion);
        with_model["if"]["required"] = json!(["pipeline", "command"]);
        pipelines.extend([without_model, with_model]);
    }
    let any_point = json!({"additionalProperties": any_axis, "patternProperties": {"^<<$": {}}});
    pipelines.push(pipeline_rules(Command::NAME, any_point.clone(), any_point));

    let mut schema = of_block(&keys::SWEEP);
    schema["properties"]["report"] = report;
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "A cutsweep sweep".into();
    schema["allOf"] = pipelines.into();
    for (name, block) in [("range", &keys::RANGE), ("glob", &keys::GLOB), ("listed", &keys::LISTED)] {
        schema["definitions"][name] = of_block(block);
        schema["definitions"][name]["properties"]["when"] =
            of_block(&keys::CONDITIONAL)["properties"]["when"].take();
    }
    schema
}

fn of_block(block: &Block) -> Value {
    let mut properties = Map::new();
    for key in block.keys() {
        let mut schema = of_forms(key.forms);
        schema["description"] = key.meaning.into();
        properties.insert(key.name.to_owned(), schema);
    }
    let mut schema = object(properties);
    schema["required"] = block.marked(Mark::Required).into();
    schema
}

fn of_forms(forms: &[Form]) -> Value {
    match forms {
        [] => json!({}),
        [form] => of_form(form),
        forms => json!({"anyOf": forms.iter().map(of_form).collect::<Value>()}),
    }
}

fn of_form(form: &Form) -> Value {
    match form {
        Form::Text => json!({"type": "string"}),
        Form::Number => json!({"type": "number"}),
        Form::Flag => json!({"type": "boolean"}),
        Form::Integer => json!({"type": "integer"}),
        Form::IntegerFrom(least) => json!({"type": "integer", "minimum": least}),
        Form::Word(words) => json!({"enum": words()}),
        Form::List(items) => json!({"type": "array", "items": of_forms(items)}),
        Form::NonEmptyList(items) => json!({"type": "array", "minItems": 1, "items": of_forms(items)}),
        Form::Map(values) => json!({"type": "object", "additionalProperties": of_forms(values)}),
        Form::Mapping(block) => of_block(block),
    }
}

/// A mapping with these keys, beside merge keys and the keys that are kept for anchors.
fn object(properties: Map<String, Value>) -> Value {
    json!({
        "type": "object",
        "properties": properties,
        "patternProperties": {"^(x-|\\.|<<$)": {}},
        "additionalProperties": false,
    })
}

/// One value, a list of values, the files that a pattern finds, or a range of numbers.
fn axis(value: Value, is_numeric: bool) -> Value {
    let list = json!({"type": "array", "minItems": 1, "items": value});
    let mut forms =
        vec![value, list, json!({"$ref": "#/definitions/glob"}), json!({"$ref": "#/definitions/listed"})];
    forms.extend(is_numeric.then(|| json!({"$ref": "#/definitions/range"})));
    json!({"anyOf": forms})
}

fn parameters(builtin: Builtin) -> Map<String, Value> {
    let mut properties = Map::new();
    for parameter in builtin.parameters() {
        let mut schema = axis(parameter.domain.schema(), parameter.domain.column_type().is_numeric());
        let (default, used) = (parameter.describe_default(), parameter.describe_use());
        schema["description"] = format!("{}. Default: {default}. Used: {used}.", parameter.meaning).into();
        properties.insert(parameter.name.to_owned(), schema);
    }
    properties
}

/// What a pipeline requires of the rest of the file.
fn pipeline_rules(name: &str, point: Value, exclusion: Value) -> Value {
    let mut case = point.clone();
    case["properties"]["limits"] = json!({"$ref": "#/properties/limits"});
    case["properties"]["seeds"] =
        json!({"type": ["integer", "array"], "description": "This case's own seeds"});
    json!({
        "if": {"properties": {"pipeline": {"const": name}}, "required": ["pipeline"]},
        "then": {
            "properties": {"parameters": point, "cases": {"items": case}, "exclude": {"items": exclusion}, "only": {"items": exclusion}},
            "required": if name == Command::NAME { vec!["command"] } else { vec![] },
        },
    })
}
