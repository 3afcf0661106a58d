//! The JSON Schema of sweep files, for completion and checking in editors.

use cutsweep_model::Type;
use cutsweep_pipelines::{Builtin, Command, Parameter};
use serde_json::{Map, Value, json};

/// A mapping with these keys, beside merge keys and those kept for anchors.
fn object(properties: Value) -> Value {
    json!({"type": "object", "properties": properties, "patternProperties": {"^(x-|\\.|<<$)": {}}, "additionalProperties": false})
}

fn described(mut schema: Value, meaning: &str) -> Value {
    schema["description"] = meaning.into();
    schema
}

/// One value, a list of them, the files that a pattern finds, or, if they are numbers, a range.
fn axis(value: Value, is_numeric: bool) -> Value {
    let mut forms = vec![
        value.clone(),
        json!({"type": "array", "minItems": 1, "items": value}),
        json!({"$ref": "#/definitions/glob"}),
    ];
    forms.extend(is_numeric.then(|| json!({"$ref": "#/definitions/range"})));
    json!({"anyOf": forms})
}

fn parameters(builtin: Builtin) -> Map<String, Value> {
    let describe = |parameter: &Parameter| {
        let mut schema = axis(
            parameter.domain.schema(),
            matches!(parameter.domain.column_type(), Type::Integer | Type::Real),
        );
        schema["description"] = format!(
            "{}. Default: {}. Used: {}.",
            parameter.meaning,
            parameter.describe_default(),
            parameter.describe_use()
        )
        .into();
        (parameter.name.to_owned(), schema)
    };
    builtin.parameters().iter().map(describe).collect()
}

/// What a pipeline requires of the rest of the file.
fn rules(name: &str, point: Value, exclusion: Value) -> Value {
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

/// The schema, in draft 7, which editors know best. `report` is that of the `report:` block.
pub fn schema(report: Value) -> Value {
    let scalar = json!({"type": ["string", "number", "boolean"]});
    let list = json!({"type": "array", "items": scalar});
    let any_axis = axis(json!({"anyOf": [scalar, {"type": "null"}, list]}), true);
    let count = |least: u64, meaning: &str| json!({"type": ["integer", "string"], "minimum": least, "description": meaning});
    let limits = object(json!({
        "time": {"type": ["string", "number"], "description": "The time limit of each trial, as in 10m"},
        "memory": {"type": ["string", "integer"], "description": "The memory limit of each trial, as in 4GiB"},
        "attempts": count(1, "How often a trial may be lost before it counts as crashed"),
        "patience": {"type": ["string", "number"], "description": "How long a trial's worker may be absent, as in 1h"},
        "failures": count(1, "The sweep stops at this many failed trials"),
    }));
    let mut glob = object(
        json!({"glob": {"type": ["string", "array"], "description": "One value for each file that matches"}}),
    );
    glob["required"] = json!(["glob"]);
    let pattern = object(
        json!({"regex": {"type": "string", "description": "A regular expression; its last match in the output counts"}, "text": {"type": "boolean", "description": "Never read it as a number"}}),
    );
    let whole =
        |least: u64, meaning: &str| json!({"type": "integer", "minimum": least, "description": meaning});
    let mut pipelines = Vec::new();
    for builtin in Builtin::ALL {
        let mut with_seed = parameters(builtin);
        with_seed.insert("seed".to_owned(), any_axis.clone());
        pipelines.push(rules(builtin.name(), object(parameters(builtin).into()), object(with_seed.into())));
    }
    let free = json!({"additionalProperties": any_axis, "patternProperties": {"^<<$": {}}});
    pipelines.push(rules(Command::NAME, free.clone(), free));

    let mut range = object(json!({
        "from": {"type": "number", "description": "The first value of a range"},
        "to": {"type": "number", "description": "Its end"},
        "step": {"type": "number", "description": "The distance between values"},
        "points": whole(1, "The number of values, both ends included"),
        "log": {"type": "boolean", "description": "Space the values by ratio"},
    }));
    range["required"] = json!(["from", "to"]);
    let mut until = object(json!({
        "metric": {"type": "string", "description": "The metric whose mean is to become precise"},
        "within": {"type": ["number", "string"], "description": "How far its 95% interval may reach to either side of the mean, as in 0.005 or 5%"},
    }));
    until["required"] = json!(["metric", "within"]);
    let mut growing_seeds = object(json!({
        "min": whole(2, "The seeds that every point gets"),
        "max": whole(2, "The most that a point gets"),
        "until": described(until, "When a point has enough seeds"),
    }));
    growing_seeds["required"] = json!(["max", "until"]);
    let mut schema = object(json!({
        "name": {"type": "string", "description": "The sweep's name. Default: the file's name without its extension"},
        "description": {"type": "string", "description": "A line for the top of the report"},
        "pipeline": {"enum": Builtin::ALL.map(Builtin::name).into_iter().chain([Command::NAME]).collect::<Vec<_>>(), "description": "What the trials do; `command` runs a program of yours"},
        "seeds": {"anyOf": [whole(1, "Seeds from 0 up to below this"), {"type": "array", "minItems": 1, "items": whole(0, "A seed")}, growing_seeds], "description": "How many seeds each point gets, or a list of seeds, or a rule. Default: 1"},
        "parameters": {"type": "object", "description": "The values to try. Each value of a list or range is combined with each of the others"},
        "cases": {"type": "array", "minItems": 1, "items": {"type": "object"}, "description": "Sets of values that go together, each combined with `parameters`. A case may have `seeds` of its own"},
        "exclude": {"type": "array", "items": {"type": "object"}, "description": "Drops the points that match every key of an entry"},
        "only": {"type": ["array", "object"], "items": {"type": "object"}, "description": "Keeps only the points that match every key of an entry"},
        "after": {"type": ["array", "string"], "description": "Starts when every trial of these sweeps is ok"},
        "limits": described(limits, "What a trial may use, and when to give up"),
        "time_per_trial": {"type": ["string", "number"], "description": "How long you expect an average trial to take, as in 90s. `plan` works out the core-hours from it"},
        "sample": described(object(json!({
            "method": {"enum": crate::space::sample::METHODS.map(|method| method.0), "description": "How to pick them; `tpe` learns from the results and needs a `goal`"},
            "trials": whole(1, "Points to draw for each case"),
            "seed": whole(0, "The seed of the draws"),
            "parallel": whole(1, "For tpe: the points that are open at once"),
        })), "Picks some points instead of crossing all values"),
        "goal": described(object(json!({
            "minimize": {"type": "string", "description": "The metric that should be low"},
            "maximize": {"type": "string", "description": "The metric that should be high"},
        })), "What makes a setting the best"),
        "slurm": described(job_block(
            json!({"partition": {"type": "string", "description": "The partition to submit to"}, "account": {"type": ["string", "integer"], "description": "The account to charge"}}),
            json!({"args": {"type": ["array", "string"], "description": "Further arguments of sbatch"}}),
        ), "The jobs that `--slurm` submits"),
        "batch": described(batch_block(), "The jobs that `--batch` submits, and the commands for that"),
        "report": report,
        "command": {"type": "array", "minItems": 1, "items": {"anyOf": [scalar, list]}, "description": "The program and its arguments; no shell"},
        "inputs": {"type": ["array", "string"], "items": {"type": "string"}, "description": "Files, folders and patterns whose contents enter the trial id"},
        "env": {"type": "object", "description": "Variables to set; placeholders work here too"},
        "cpus": count(1, "Slots for each trial; a number or a placeholder"),
        "gpus": count(0, "Devices for each trial; a number or a placeholder"),
        "metrics": {"type": "object", "additionalProperties": {"anyOf": [{"type": "string"}, pattern]}, "description": "Metrics that a pattern finds in the output"},
        "metrics_file": {"type": "string", "description": "A JSON file of metrics that the program writes"},
        "ok_exit_codes": {"type": ["array", "integer"], "items": whole(0, "An exit code"), "description": "The exit codes that are no failure"},
        "step": {"type": "string", "description": "Each line with this metric is a row of the trial's curve"},
        "instances": {"type": ["array", "string"], "items": {"type": "string"}, "description": "The parameters that say which data a trial has"},
    }));
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "A cutsweep sweep".into();
    schema["required"] = json!(["pipeline"]);
    schema["allOf"] = pipelines.into();
    schema["definitions"] = json!({"range": range, "glob": glob});
    schema
}

/// A block that describes worker jobs, with its own keys before and after those that all such blocks have.
fn job_block(before: Value, after: Value) -> Value {
    let count = |least: u32, description: &str| json!({"type": "integer", "minimum": least, "description": description});
    let shared = json!({
        "walltime": {"type": ["string", "integer"], "description": "How long each job may run, as in 4h or 1-00:00:00"},
        "cpus": count(1, "CPUs, and so slots, for each job"),
        "gpus": count(0, "GPUs for each job"),
        "memory": {"type": ["string", "integer"], "description": "Memory for each job, as in 64GiB"},
        "max_jobs": count(1, "The most jobs at once"),
        "setup": {"type": ["array", "string"], "description": "Shell lines to run before the worker"},
    });
    let keys =
        [before, shared, after].into_iter().flat_map(|part| part.as_object().cloned().unwrap_or_default());
    object(Value::Object(keys.collect()))
}

fn batch_block() -> Value {
    let command = |description: &str| json!({"type": "array", "minItems": 1, "description": description});
    let pattern = |description: &str| json!({"type": "string", "description": description});
    let own = json!({
        "system": {"enum": ["pbs", "lsf", "sge"], "description": "Brings that system's commands, patterns and header"},
        "submit": command("Queues {script} and prints the job's id"),
        "status": command("Exits 0 while the job {id} is queued or running"),
        "cancel": command("Removes the job {id}"),
        "id": pattern("A regular expression that finds the id in what submit prints"),
        "ended": pattern("A regular expression that matches what status prints of a job that is over"),
        "reason": pattern("A regular expression that finds why the job waits"),
        "stuck": pattern("A regular expression that finds why the job will never start"),
        "header": {"type": ["array", "string"], "description": "The lines that start each job's script"},
    });
    job_block(own, json!({}))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_schema_has_the_keys_that_the_reader_knows() {
        let schema = super::schema(true.into());
        for (pointer, keys) in [
            ("", &crate::spec::sweep::SWEEP_KEYS[..]),
            ("/properties/seeds/anyOf/2", &crate::space::seeds::SEED_KEYS),
            ("/properties/seeds/anyOf/2/properties/until", &crate::space::seeds::UNTIL_KEYS),
            ("/properties/limits", &crate::spec::limits::LIMIT_KEYS),
            ("/properties/sample", &crate::space::sample::SAMPLE_KEYS),
            ("/properties/goal", &crate::spec::goal::GOAL_KEYS),
            ("/properties/slurm", &crate::spec::jobs::slurm_keys()),
            ("/properties/batch", &crate::spec::jobs::batch_keys()),
            ("/definitions/range", &crate::space::axis::RANGE_KEYS),
        ] {
            let properties = schema.pointer(pointer).unwrap()["properties"].as_object().unwrap();
            assert_eq!(properties.keys().collect::<Vec<_>>(), keys);
        }
    }
}
