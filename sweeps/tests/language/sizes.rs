//! Files with many sweeps, cases or exclusions. The `growth` benchmark times them.

use std::path::Path;

use cutsweep_model::SweepIndex;
use cutsweep_sweeps::Sweep;
use serde_json::json;

use crate::{command, plan, values};

#[test]
fn each_sweep_keeps_its_own_document_and_is_read_again_from_that() {
    let documents = [
        format!("# About all.\n---\n{}", command("description: |\n  a\n  ---\n  b\n")),
        format!("---\n# Nothing here.\n--- # The second.\r\n{}", command("seeds: 2\n...\n")),
        "%YAML 1.1\n--- {pipeline: command, command: [sh], seeds: 3, name: last}\n".to_owned(),
    ];
    let plan = plan(&documents.concat());
    assert_eq!(plan.sweeps().len(), 3);
    for (index, document) in documents.iter().enumerate() {
        let info = plan.info(SweepIndex::new(index), &[]);
        assert_eq!(info.text.replace('\r', ""), document.replace('\r', ""));
        let again = Sweep::stored(Path::new("/sweep.yaml"), &info).unwrap();
        assert_eq!((again.seeds(), again.name), (plan.sweeps()[index].seeds(), info.name));
    }
}

#[test]
fn exclusions_match_by_lists_ranges_and_seeds_in_any_spelling() {
    let plan = plan(&command(
        "parameters: {a: [1, 2, 3, 4, 5, 6, null], b: [x, '1']}\nseeds: 2\n\
         exclude: [{a: 1.0}, {b: x, a: [2, 3]}, {a: {from: 5, to: 6}}, {seed: 1}, {a: [null], b: '1'}, {b: 1}]",
    ));
    assert_eq!(values(&plan, "a"), json!([2, 3, 4, 4, null]));
    assert_eq!(values(&plan, "b"), json!(["1", "1", "x", "1", "x"]));
}
