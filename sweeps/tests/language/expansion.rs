use cutsweep_model::SweepIndex;
use serde_json::json;

use crate::{command, ids, plan, plan_files, values};

const CHM: &str = "pipeline: chm\nparameters: {m: 5, n: 20}\n";

fn chm(parameters: &str) -> String {
    CHM.replace('}', &format!(", {parameters}}}"))
}

/// Stored runs find their trials by id, so these must never change.
#[test]
fn ids_are_stable() {
    assert_eq!(ids(&plan(CHM))[0].to_string(), "ca57cfb7b7491169f59399b4ff1b1320");
    assert_eq!(
        ids(&plan(&command("parameters: {a: 0.5, b: text, c: true, d: 2}")))[0].to_string(),
        "68fb3e8a3e7564623b306f4489ad738a"
    );
}

#[test]
fn spellings_of_a_number_and_explicit_defaults_are_one_trial() {
    let spelled = plan(&chm(
        "epsilon: [1e-3, 1E-3, .001, 0.0010, '0.001'], training_size: [4, 4.0], test_vectors: 30, C: 1",
    ));
    assert_eq!(ids(&spelled), ids(&plan(CHM)));
    assert_eq!(plan(&command("parameters: {x: [1e-3, 0.001, .001]}")).trials().len(), 1);
    // A program may tell these apart: a share from a count, and one version from another.
    assert_eq!(plan(&command("parameters: {x: [1, 1.0, 3.1, 3.10]}")).trials().len(), 4);
    assert_eq!(plan(&command("parameters: {x: [1, '1', true]}")).trials().len(), 3);
}

#[test]
fn ranges_hold_the_decimal_numbers_that_were_meant() {
    for (range, expected) in [
        ("{from: 0.8, to: 1.0, step: 0.1}", json!([0.8, 0.9, 1.0])),
        ("{from: -0.3, to: 0.35, step: 0.1}", json!([-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3])),
        ("{from: 1e-4, to: 1e-2, points: 3, log: true}", json!([0.0001, 0.001, 0.01])),
        ("{from: 2, to: 32, points: 5, log: true}", json!([2, 4, 8, 16, 32])),
        ("{from: 0.1, to: 0.7, points: 4}", json!([0.1, 0.3, 0.5, 0.7])),
        ("{from: 10, to: 0, step: -5}", json!([10, 5, 0])),
    ] {
        assert_eq!(values(&plan(&command(&format!("parameters: {{x: {range}}}"))), "x"), expected);
    }
    assert_eq!(
        values(&plan("pipeline: chm\nparameters: {m: 2, n: {from: 10, to: 100, points: 3, log: true}}"), "n"),
        json!([10, 32, 100])
    );
}

#[test]
fn cases_override_and_exclusions_drop() {
    let plan = plan(
        "pipeline: bnb\nparameters: {pruner: [none, greedy], rank: [1, 2], L: 5, m: 9}\n\
         cases: [{n: 10}, {n: 12, m: [7, 8]}]\nexclude: [{n: 12, rank: 2}, {m: 8, classifier: lr}]",
    );
    assert_eq!(values(&plan, "m"), json!([9, 9, 9, 7, 7, 8]));
    assert_eq!(values(&plan, "rank"), json!([null, 1, 2, null, 1, null]));
}

#[test]
fn keys_words_and_anchors_are_read_as_meant() {
    let plain =
        plan("pipeline: bnb\nparameters: {n: 10, m: 9, pruner: greedy, classifier: lr, K: 3, audit: true}");
    let fancy = plan(
        "x-size: &size {n: 10, m: 1}\nPipeline: BNB\nparameters:\n  <<: [*size, {n: 99, k: 3}]\n  m: 9\n  \
         pruner: Greedy\n  classifier: LR\n  L: all\n  audit: yes\n",
    );
    assert_eq!(ids(&fancy), ids(&plain));
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    let text = format!("# caf\u{e9}\n{CHM}");
    let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1: Vec<u8> = text.chars().map(|letter| letter as u8).collect();
    for bytes in
        [format!("\u{feff}{text}").into_bytes(), text.replace('\n', "\r\n").into_bytes(), utf16, latin1]
    {
        assert_eq!(ids(&plan_files(&[("sweep.yaml", &bytes)], &[]).unwrap()), ids(&plan(CHM)));
    }
}

#[test]
fn more_samples_keep_the_earlier_ones() {
    for method in ["random", "sobol"] {
        let sample = |parameters: &str, trials| {
            plan(&command(&format!(
                "parameters: {{{parameters}}}\nsample: {{method: {method}, trials: {trials}}}"
            )))
        };
        let few = sample("a: {from: 1e-4, to: 1, log: true}, b: [x, y], c: {from: 1, to: 4, step: 1}", 16);
        let many = sample("c: {from: 1, to: 4, step: 1}, b: [x, y], a: {from: 1e-4, to: 1, log: true}", 256);
        assert_eq!(ids(&few), ids(&many)[..16]);
        let share = |name, holds: &dyn Fn(&serde_json::Value) -> bool| {
            values(&many, name).as_array().unwrap().iter().filter(|value| holds(value)).count()
        };
        let quarters = [
            share("a", &|a| a.as_f64().unwrap() < 1e-3),
            share("c", &|c| c == 1),
            share("c", &|c| c == 4),
            share("b", &|b| b == "x") / 2,
        ];
        // A Sobol sequence of 2^k points is exactly even.
        let spread = if method == "sobol" { 0 } else { 20 };
        assert!(quarters.iter().all(|count| count.abs_diff(64) <= spread), "{method}: {quarters:?}");
    }
}

#[test]
fn settings_win_over_parameters_and_cases_in_the_sweeps_that_have_them() {
    let text = format!(
        "pipeline: bnb\ncases: [{{n: 10, m: 5}}, {{n: 12, m: 5}}]\n---\n{}",
        command("parameters: {x: 1}")
    );
    let plan =
        plan_files(&[("sweep.yaml", text.as_bytes())], &["n=[7, 8]", "x=2", "seeds=[5]", "limits.time=90s"])
            .unwrap();
    assert_eq!(values(&plan, "n"), json!([7, 8, null]));
    assert_eq!(values(&plan, "x"), json!([null, null, 2]));
    assert!(
        plan.trials()
            .iter()
            .all(|trial| trial.needs.limits.time.unwrap().as_secs() == 90
                && plan.describe(trial.member).0 == 5)
    );
}

#[test]
fn a_shared_trial_gets_the_larger_limits() {
    let plan = plan(&format!(
        "{CHM}limits: {{time: 1m, memory: 2GiB, attempts: 5}}\n---\n{CHM}limits: {{time: 1h}}"
    ));
    let [trial] = plan.trials() else { panic!("limits do not enter the id") };
    assert_eq!(
        (
            trial.needs.limits.time.unwrap().as_secs(),
            trial.needs.limits.resources.memory,
            trial.needs.limits.attempts
        ),
        (3600, None, 5)
    );
    assert_eq!(plan.members().len(), 2);
}

#[test]
fn a_commands_id_follows_its_arguments_environment_and_input_contents() {
    let id = |sweep: &str, files: [(&str, &[u8]); 2]| {
        let text = format!("pipeline: command\n{sweep}");
        ids(&plan_files(&[("sweep.yaml", text.as_bytes()), files[0], files[1]], &[]).unwrap())[0]
    };
    let (sweep, files): (_, [(&str, &[u8]); 2]) =
        ("command: [sh, 0.10]\nenv: {A: 1, B: 2}\ninputs: [a, b]", [("a", b"1"), ("b", b"2")]);
    let base = id(sweep, files);
    assert_eq!(
        base,
        id(
            "inputs: [d, ./c]\nenv: {B: 2, A: '1'}\ncommand: [sh, '0.10']\ncpus: 1\nname: other",
            [("c", b"1"), ("d", b"2")]
        )
    );
    assert_ne!(base, id(sweep, [("a", b"1"), ("b", b"3")]));
    assert_ne!(base, id(sweep, [("a", b"2"), ("b", b"1")]));
    assert_ne!(base, id(&sweep.replace("0.10", "0.1"), files));
    assert_ne!(base, id(&sweep.replace("A: 1", "A: 3"), files));
    assert_ne!(base, id(&format!("{sweep}\ncpus: 2"), files));
}

#[test]
fn walltimes_are_read_as_slurm_reads_them() {
    for (text, minutes) in [
        ("90", Some(90)),
        ("2:30", Some(3)),
        ("1:00:00", Some(60)),
        ("1-12", Some(2160)),
        ("1-0:30", Some(1470)),
        ("1-00:00:00", Some(1440)),
        ("4h", Some(240)),
        ("90s", Some(2)),
        ("UNLIMITED", None),
        ("0", None),
    ] {
        let slurm =
            cutsweep_sweeps::slurm_settings(plan(&format!("{CHM}slurm:\n  walltime: {text}")).sweeps())
                .unwrap();
        let limited =
            |minutes| cutsweep_launchers::Walltime::Limited(std::time::Duration::from_mins(minutes));
        let expected = minutes.map_or(cutsweep_launchers::Walltime::Unlimited, limited);
        assert_eq!(slurm.jobs.walltime, Some(expected), "{text}");
    }
}

#[test]
fn an_exclusion_drops_the_values_of_its_range_and_no_others() {
    for (range, kept) in [
        ("{from: 2, to: 6, step: 2}", json!([1, 3, 5])),
        ("{from: 5, to: 1, points: 3}", json!([2, 4, 6])),
        ("{from: 2, to: 4.5}", json!([1, 5, 6])),
    ] {
        assert_eq!(
            values(
                &plan(&command(&format!("parameters: {{a: [1, 2, 3, 4, 5, 6]}}\nexclude: [{{a: {range}}}]"))),
                "a"
            ),
            kept
        );
    }
}

#[test]
fn a_sampled_range_is_continuous_however_its_ends_are_spelled() {
    let sample =
        |ends: &str| ids(&plan(&command(&format!("parameters: {{a: {{{ends}}}}}\nsample: {{trials: 20}}"))));
    assert_eq!(
        (sample("from: 0, to: 1").len(), sample("from: 0, to: 1")),
        (20, sample("from: 0.0, to: 1.0"))
    );
}

#[test]
fn a_setting_prefers_a_parameter_to_a_key_of_the_same_name() {
    let plan =
        plan_files(&[("sweep.yaml", command("parameters: {name: [a, b]}").as_bytes())], &["name=c"]).unwrap();
    assert_eq!((values(&plan, "name"), plan.sweeps()[0].name.as_str()), (json!(["c"]), "sweep"));
}

/// Each trial's `x` and seed.
fn points(plan: &cutsweep_sweeps::Plan) -> Vec<String> {
    let point = |&member| {
        let (seed, trial) = plan.describe(member);
        format!("{}:{seed}", trial.parameters.get("x").unwrap())
    };
    plan.members().iter().map(point).collect()
}

#[test]
fn a_case_may_have_seeds_of_its_own_until_a_setting_overrides_them() {
    let text = command("seeds: 2\ncases: [{x: [1, 2], seeds: [7, 9, 4]}, {x: 3}, {x: 4, seeds: 1}]");
    let own = plan(&text);
    assert_eq!(points(&own), ["1:7", "1:9", "1:4", "2:7", "2:9", "2:4", "3:0", "3:1", "4:0"]);
    assert_eq!(own.sweeps()[0].seeds(), "1 to 3 seeds, by the case");
    assert_eq!(ids(&own)[1], ids(&plan(&command("seeds: [9]\nparameters: {x: 1}")))[0]);
    let overridden = plan_files(&[("sweep.yaml", text.as_bytes())], &["seeds=[5]"]).unwrap();
    assert_eq!(points(&overridden), ["1:5", "2:5", "3:5", "4:5"]);
}

#[test]
fn only_keeps_a_part_of_a_sweep_with_the_ids_that_it_has_in_the_whole() {
    let text = command("cases: [{x: [1, 2], seeds: [7, 9]}, {x: 3, seeds: [8]}]\nexclude: [{x: 2, seed: 7}]");
    let part = |only| plan_files(&[("sweep.yaml", text.as_bytes())], &[only]);
    let (first, second) = (part("only={x: [1, 2]}").unwrap(), part("only={x: 3}").unwrap());
    assert_eq!(points(&first), ["1:7", "1:9", "2:9"]);
    assert_eq!([ids(&first), ids(&second)].concat(), ids(&plan(&text)));
    assert_eq!(points(&part("only=[{x: 1, seed: {from: 8, to: 20}}, {x: 3}]").unwrap()), ["1:9", "3:8"]);
    assert!(part("only={x: 5}").unwrap_err().to_string().contains("leave no point"));
    assert!(part("only={y: 5}").unwrap_err().to_string().contains("no parameter `y`"));
}

#[test]
fn only_leaves_out_the_sweeps_in_which_it_keeps_nothing() {
    let sweep = |name: &str, x: u32| command(&format!("name: {name}\nparameters: {{x: {x}}}\n"));
    let text = [sweep("a", 1), sweep("b", 2), sweep("c", 3)].join("---\n");
    let part = |text: &str, only| plan_files(&[("sweep.yaml", text.as_bytes())], &[only]);
    let middle = part(&text, "only={x: 2}").unwrap();
    assert_eq!((points(&middle), middle.sweeps().len()), (vec!["2:0".to_owned()], 1));
    assert_eq!(middle.sweep(middle.members()[0].sweep).name, "b");
    assert!(part(&text, "only={x: 4}").unwrap_err().to_string().contains("`only` keeps no point"));
    // `c` cannot do without what it comes after.
    assert!(part(&format!("{text}after: [a]"), "only={x: 3}").is_err());
}

#[test]
fn a_part_is_outlined_by_the_values_and_seeds_that_it_keeps() {
    let text =
        command("parameters: {y: [a, b]}\ncases: [{x: [1, 2], seeds: [7, 9]}, {x: 3, z: 0, seeds: [8]}]");
    let part = plan_files(&[("sweep.yaml", text.as_bytes())], &["only={x: 2}"]).unwrap();
    let outline = part.outline(SweepIndex(0));
    assert_eq!(outline.seeds, "seeds 7, 9");
    assert_eq!(json!(outline.axes), json!([["x", ["2"]], ["y", ["a", "b"]]]));
    assert_eq!(
        json!(plan(&text).outline(SweepIndex(0)).axes),
        json!([["x", ["1", "2", "3"]], ["y", ["a", "b"]], ["z", ["0"]]])
    );
}

#[test]
fn a_value_of_only_that_keeps_nothing_in_any_sweep_is_warned_of() {
    let sweep = |name: &str, x: &str| command(&format!("name: {name}\nseeds: 2\nparameters: {{x: {x}}}\n"));
    let text = [sweep("a", "[1, 2]"), sweep("b", "3.0")].join("---\n");
    let warning = |only| plan_files(&[("sweep.yaml", text.as_bytes())], &[only]).unwrap().unmatched_warning();
    assert_eq!(warning("only={x: [1.0, 3], seed: [0, 1]}"), None);
    assert_eq!(warning("only={x: {from: 0, to: 9, step: 1}}"), None);
    assert_eq!(warning("only={x: [1, 30]}").unwrap(), "no point matches `x: 30` in entry 1");
    assert_eq!(
        warning("only=[{x: 1}, {x: 1, seed: 5}]").unwrap(),
        "no point matches `seed: 5` in entry 2, `x: 1` in entry 2"
    );
}

#[test]
fn a_selection_that_leaves_nothing_is_refused_where_it_stands() {
    let text = "pipeline: chm\nparameters: {m: 4, n: 6}\nonly: {m: 5}";
    let error = plan_files(&[("sweep.yaml", text.as_bytes())], &[]).unwrap_err().to_string();
    assert!(error.contains("sweep.yaml:3:7"), "{error}");
}

#[test]
fn a_baseline_that_the_sweep_does_not_run_is_warned_of_once() {
    let warnings = |parameters: &str, baseline: &str| {
        let item = format!("{{type: comparison, baseline: {baseline}}}");
        let plan = plan(&format!("pipeline: bnb\nparameters: {parameters}\nreport: [{item}, {item}]"));
        Vec::from_iter(plan.remarks(cutsweep_model::SweepIndex::new(0)).map(ToString::to_string))
    };
    assert_eq!(
        warnings("{n: 6, m: 4, pruner: [cglp, strong]}", "{pruner: none}"),
        ["the report has the baseline `pruner: none`, but the sweep does not run that value"]
    );
    assert_eq!(warnings("{n: 6, m: 4, pruner: cglp, K: [2, all]}", "{K: 3}").len(), 1);
    for (parameters, baseline) in [
        ("{n: 6, m: 4, pruner: [none, cglp]}", "{pruner: none}"),
        ("{n: 6, m: 4, pruner: cglp, K: [2, all]}", "{K: all}"),
        ("{n: 6, m: 4, pruner: cglp, rank: [null, 2]}", "{rank: 1}"),
        ("{n: 6, m: 4, pruner: cglp}", "{rank: 1}"),
    ] {
        assert_eq!(warnings(parameters, baseline), [""; 0], "{parameters}");
    }
}
