use crate::{command, plan_files};

fn error(text: &str) -> String {
    plan_files(&[("sweep.yaml", text.as_bytes())], &[]).expect_err(&text[..text.len().min(200)]).to_string()
}

#[track_caller]
fn assert_says(text: &str, parts: &[&str]) {
    let error = error(text);
    assert!(parts.iter().all(|part| error.contains(part)), "{parts:?} are not all in:\n{error}");
}

#[test]
fn an_error_shows_the_line_what_is_allowed_and_the_nearest_name() {
    let error = error("pipeline: chm\nparameters:\n  m: 5\n  n: 20\n  classifier: [lr, smv]\n");
    let (head, rest) = error.split_once("--> ").unwrap();
    assert_eq!(
        head,
        "`classifier` must be one of `lr`, `svm`, `rf`, `knn`, `nn`, `sum`, `command`, not `smv`\n "
    );
    let excerpt = "sweep.yaml:5:20\n  |\n5 |   classifier: [lr, smv]\n  |                    ^^^\n  = help: did you mean `svm`?";
    assert!(rest.ends_with(excerpt), "{error}");
}

#[test]
fn mistakes_are_named_where_they_stand() {
    let chm = |line: &str| format!("pipeline: chm\nparameters:\n  m: 5\n  n: 20\n{line}\n");
    assert_says(
        &chm("  epsilom: 1"),
        &[":5:3", "did you mean `epsilon`?", "allowed: instance, points, m, n"],
    );
    assert_says(&chm("seed: 3"), &[":5:1", "did you mean `seeds`?"]);
    assert_says(&chm("  m: 6"), &[":5:3", "`m` is given twice"]);
    assert_says(&chm("  M: 6"), &[":5:3", "`M` is given twice"]);
    assert_says(&chm("  redundancy: 1"), &[":5:15", "at least 0 and below 1"]);
    assert_says(&chm("  redundancy: {from: 0.5, to: 1, step: 0.5}"), &[":5:15", "its range holds 1"]);
    assert_says(&chm("  training_size: 3"), &["an even number"]);
    assert_says(&chm("  epsilon: .nan"), &["a number above 0"]);
    assert_says(&chm("  epsilon: []"), &[":5:12", "an empty list"]);
    assert_says(&chm("  epsilon: {from: 1, to: 2}"), &["needs `step` or `points`"]);
    assert_says(&chm("  epsilon: {from: 1, to: 2, step: 0}"), &["does not lead"]);
    assert_says(&chm("limits: {time: soon}"), &[":5:16", "a time such as"]);
    assert_says(&chm("limits: {memory: 4}"), &["a size of at least"]);
    assert_says(&chm("exclude: [{m: 5}]"), &["drops every point"]);
    assert_says(&chm("\tepsilon: 1"), &["not tabs"]);
    assert_says(&chm("---\npipeline: bnb\nparameters: {n: 5}"), &[":6:1", "`m` is missing"]);
    assert_says(
        "pipeline: bnb\nparameters: {n: 40, m: 50, pruner: cglp,\n  rank: [1, 3]}",
        &[":3:9", "limit is 500000"],
    );
    assert_says("# nothing\n", &["holds no sweep"]);
    assert_says("- a\n", &["must be a mapping"]);
}

#[test]
fn a_commands_mistakes_are_found_before_it_runs() {
    assert_says("pipeline: command\ncommand: [no-such-program-here]", &[":2:11", "not on the PATH"]);
    assert_says("pipeline: command\ncommand: echo hello", &["a list of the program", "no shell"]);
    assert_says("pipeline: command\ncommand: [sh, {rate}]", &["in quotes"]);
    assert_says(
        "pipeline: command\ncommand: [sh, '{rat}']\nparameters: {rate: 1}",
        &[":2:15", "did you mean `rate`?", "`{{rat}}`"],
    );
    assert_says(
        "pipeline: command\ncommand: [sh, '{a}']\ncases: [{a: 1}, {b: 2}]",
        &["case 2 gives no value"],
    );
    assert_says(&command("inputs: [missing.py]"), &[":3:10", "missing.py"]);
    assert_says(&command("parameters: {status: 1}"), &["uses the name `status` itself"]);
}

#[test]
fn a_setting_that_no_sweep_has_is_refused() {
    let error = plan_files(&[("sweep.yaml", b"pipeline: chm\nparameters: {m: 5, n: 9}")], &["epsilom=1"])
        .unwrap_err()
        .to_string();
    assert!(error.contains("--set") && error.contains("did you mean `epsilon`?"), "{error}");
    let error =
        plan_files(&[("sweep.yaml", b"pipeline: chm\nparameters: {m: 5, n: 9}")], &["exclude=[{m: 5}]"]);
    assert!(error.unwrap_err().to_string().contains("cannot replace `exclude`"));
}

#[test]
fn an_oversized_sweep_is_refused_with_its_count() {
    let thirty: Vec<String> = (0..30).map(|number| format!("p{number}: [0, 1]")).collect();
    assert_says(
        &command(&format!("parameters: {{{}}}", thirty.join(", "))),
        &["1073741824 trials", "limit is 10000000"],
    );
    assert_says(&command("parameters: {x: {from: 0, to: 1e300, step: 1e-300}}"), &["limit is 10000000"]);
}

#[test]
fn bombs_are_refused_with_the_limit() {
    let laughs: String = (1..30)
        .map(|level| format!("x-{level}: &a{level} [{}]\n", format!("*a{}, ", level - 1).repeat(9)))
        .collect();
    assert_says(&format!("x-0: &a0 [ha]\n{laughs}"), &["aliases", "limit"]);
    assert_says(
        &format!("x-0: &a [{}]\nx-1: [{}]", "x".repeat(1 << 20), "*a, ".repeat(1000)),
        &["aliases", "limit"],
    );
    assert_says("a: &a [*a]", &["limit of 32 levels"]);
    assert_says(&"[".repeat(1 << 20), &["limit of 32 levels"]);
    assert_says(&format!("a:\n {}x", "- ".repeat(1 << 16)), &["limit of 32 levels"]);
    assert_says(&"# padding\n".repeat(1 << 19), &["limit of 4 MiB"]);
}

#[test]
fn a_bad_instance_is_refused_with_its_cause() {
    let program = "NAME\nROWS\n N c\nCOLUMNS\n flow c 1\nENDATA\n";
    for (pipeline, contents, cause) in [
        ("bnb", program, "variable `flow` is continuous"),
        ("bnb", &program[..26], "truncated"),
        ("chm", "1,1\n", "holds only the origin"),
        ("chm", "1,-1\n1,x\n", "line 2, column 2"),
    ] {
        let sweep = format!("pipeline: {pipeline}\nparameters:\n  instance: data");
        let error = plan_files(&[("sweep.yaml", sweep.as_bytes()), ("data", contents.as_bytes())], &[])
            .unwrap_err()
            .to_string();
        assert!(
            error.contains(cause) && error.contains("/data: ") && error.contains("sweep.yaml:3:13"),
            "{error}"
        );
    }
}

#[test]
fn a_rule_for_seeds_has_to_be_whole_and_name_a_number() {
    let chm = |seeds: &str| format!("pipeline: chm\nparameters: {{m: 5, n: 20}}\nseeds: {seeds}\n");
    let until = |rule: &str| chm(&format!("{{max: 9, until: {rule}}}"));
    assert_says(&chm("{min: 3, max: 9}"), &[":3:8", "`seeds` needs `until`", "as in"]);
    assert_says(&chm("{until: {metric: test_accuracy, within: 1}}"), &["`seeds` needs `max`"]);
    assert_says(&chm("{min: 1, max: 9}"), &[":3:14", "from 2"]);
    assert_says(&chm("{min: 5, max: 4}"), &[":3:22", "from 5"]);
    assert_says(&until("{metric: test_accuracy}"), &["`until` needs `within`"]);
    assert_says(&until("{metric: test_acuracy, within: 1}"), &["did you mean `test_accuracy`?"]);
    for within in ["0", "-1", "0%", ".nan", "narrow", "[1]"] {
        assert_says(&until(&format!("{{metric: test_accuracy, within: {within}}}")), &["a number above 0"]);
    }
}

#[test]
fn the_mistakes_in_a_real_programs_keys_are_found_before_it_runs() {
    let with = |arguments: &str, rest: &str| format!("pipeline: command\ncommand: [sh, {arguments}]\n{rest}");
    assert_says(
        &command("metrics: {n: {regex: '(\\d+'}}"),
        &[":3:22", "not a valid regular expression: unclosed group"],
    );
    assert_says(&command("metrics: {n: 'a\\nb'}"), &["within one line"]);
    assert_says(&command("metrics: {n: {regexp: a}}"), &["did you mean `regex`?"]);
    assert_says(&command("metrics: {n: a}\nparameters: {n: 1}"), &["a column `n` already"]);
    assert_says(&command("metrics: [loss]"), &["a mapping", "as in"]);
    assert_says(
        &command("metrics_file: out.json\nseeds: 2\nworkdir: shared"),
        &[":3:15", "several trials would write"],
    );
    assert_says(&command("ok_exit_codes: [0, 256]"), &[":3:20", "to 255"]);
    assert_says(&command("ignore: [*.csv]"), &["in quotes"]);
    assert_says(&command("step: 5"), &["the name of a metric"]);
    assert_says(
        &command("parameters: {f: {glob: 'data/*.cnf'}}"),
        &[":3:24", "`data/*.cnf`: it matches no file"],
    );
    assert_says(&command("parameters: {f: {glob: '[a'}}"), &["not a valid pattern"]);
    assert_says(&command("inputs: ['*.py']"), &[":3:10", "matches no file"]);
    assert_says(&command("parameters: {f: [[[1]]]}"), &["not a list"]);
    assert_says(&command("gpus: '{n}'\nparameters: {n: [1, -1]}"), &[":3:7", "not `-1`"]);
    assert_says(&command("cpus: {k}\nparameters: {k: 1}"), &[r#"in quotes, as in "{k}""#]);
    assert_says(&command("cpus: '{thread}'\nparameters: {threads: 1}"), &["did you mean `threads`?"]);
    assert_says(&command("gpus: 1\nenv: {CUDA_VISIBLE_DEVICES: 0}"), &["cannot set it too"]);
    assert_says(&command("cases: [{limits: {failures: 1}}]"), &["unknown key `failures`"]);
    assert_says(
        &command("limits: {time: '{t}'}\nparameters: {t: {from: 1, to: 1001, step: 1}}"),
        &["more than 1000"],
    );
    assert_says(&with("'x {args}'", ""), &["an item of `command` by itself"]);
    assert_says(&with("'{optim.rl}'", "parameters: {optim.lr: 1}"), &["did you mean `optim.lr`?"]);
    assert_says(&with("-d, '{depth}'", "parameters: {depth: [1, null]}"), &[":2:19", r#"[-d, "{depth}"]"#]);
    assert_says(
        "pipeline: chm\nparameters: {m: 5, n: 9}\ngpus: 1",
        &["belongs to a sweep that has a `command`"],
    );

    let named = |name: &str, after: &str| command(&format!("name: {name}\nafter: [{after}]\n---\n"));
    assert_says(&named("a", "a"), &[":4:9", "a cycle: a after a"]);
    assert_says(
        &[named("a", "b"), named("b", "c"), named("c", "b")].concat(),
        &["a cycle: b after c after b"],
    );
    assert_says(&[named("prepare", ""), named("b", "prepar")].concat(), &["did you mean `prepare`?"]);
}

#[test]
fn a_cases_own_seeds_are_a_fixed_number() {
    let rule = "{max: 9, until: {metric: loss, within: 1}}";
    assert_says(
        &command(&format!("cases: [{{x: 1, seeds: {rule}}}]")),
        &[":3:", "a count, a list or a range"],
    );
    assert_says(
        &command(&format!("seeds: {rule}\ncases: [{{x: 1, seeds: 2}}]")),
        &[":4:16", "`seeds.until`"],
    );
    let search = "goal: {minimize: loss}\nsample: {method: tpe, trials: 5}\ncases: [{x: [1, 2], seeds: 2}]";
    assert_says(&command(search), &[":5:21", "`tpe`"]);
    assert_says(&command("cases: [{x: 1, seeds: []}]"), &["at least one seed"]);
    assert_says(&command("parameters: {seeds: 2}"), &["is not a parameter"]);
}
