//! Numbers keep the spelling that they have in the file.

use std::sync::Arc;

use cutsweep_model::{Retry, TrialSource, Value};
use cutsweep_sweeps::{Plan, PlanSource, read_assignment};

use crate::{command, plan, plan_files};

/// The spellings that one parameter's value carries in each proposal.
fn spellings(plan: Plan, name: &str) -> Vec<String> {
    let mut source = PlanSource::new(Arc::new(plan), Retry::Never);
    let mut spellings = Vec::new();
    while let Some(proposal) = source.propose() {
        for item in proposal.parameters.get(name).unwrap().items() {
            spellings.extend(matches!(item, Value::Spelled(_)).then(|| item.as_typed()));
        }
    }
    spellings
}

#[test]
fn a_commands_numbers_are_proposed_as_they_were_written() {
    let text = command("x-rate: &rate 1e-3\nparameters: {a: [3.10, *rate, 7, [0x10, +2]]}");
    assert_eq!(spellings(plan(&text), "a"), ["3.10", "1e-3", "0x10", "+2"]);
    let with_setting = plan_files(&[("sweep.yaml", text.as_bytes())], &["a=[2.50]"]).unwrap();
    assert_eq!(spellings(with_setting, "a"), ["2.50"]);
}

#[test]
fn a_built_in_pipeline_gets_plain_numbers() {
    assert_eq!(spellings(plan("pipeline: chm\nparameters: {m: 0x4, n: 6}"), "m"), [""; 0]);
}

#[test]
fn a_command_may_have_any_number_of_lists() {
    let plan = plan(&format!("pipeline: command\ncommand: [sh, ~, True{}]", ", [-x, 0.10]".repeat(150)));
    let launch = plan.launch(plan.members()[0]).unwrap();
    let words: Vec<String> = launch.arguments.iter().map(|word| word.fill("", "")).collect();
    assert_eq!(words.join(" "), format!("sh ~ True{}", " -x 0.10".repeat(150)));
}

#[test]
fn an_assignment_is_a_value_or_null_or_else_text() {
    assert_eq!(read_assignment("a=[1, x]"), Some(("a", Some(Value::List([1.into(), "x".into()].into())))));
    assert_eq!(read_assignment("a=null"), Some(("a", None)));
    assert_eq!(read_assignment("a={b: 1}"), Some(("a", Some("{b: 1}".into()))));
}
