//! How parameters reach a program.

use crate::harness::Sandbox;

/// What each trial's program gets, with `|` after each argument, and then `CUTSWEEP_PARAMETERS`.
fn received(arguments: &str, rest: &str) -> Vec<[String; 2]> {
    let sandbox =
        Sandbox::with_sweep(&format!("pipeline: command\ncommand: [sh, show.sh, {arguments}]\n{rest}"));
    sandbox.write(
        "show.sh",
        r#"printf 'got:'; for word; do printf '%s|' "$word"; done; echo; echo "all:$CUTSWEEP_PARAMETERS""#,
    );
    sandbox
        .write("sweep.yaml", sandbox.read("sweep.yaml") + "\nmetrics: {got: '^got:(.*)', all: '^all:(.*)'}");
    sandbox.run("run sweep.yaml --out out --slots 2").exits(0);
    sandbox
        .rows()
        .iter()
        .map(|row| ["got", "all"].map(|name| row[name].as_str().unwrap().to_owned()))
        .collect()
}

fn words(arguments: &str, rest: &str) -> Vec<String> {
    received(arguments, rest).into_iter().map(|[words, _]| words).collect()
}

#[test]
fn args_gives_options_flags_and_lists_in_the_files_order() {
    let rest = "parameters: {optim.lr: 0.1, batch-size: 8, name: 'a $(b) c'}\n\
                cases: [{augment: true, dropout: null, layers: [[64, 32]]}, {augment: false, dropout: 0.5, batch-size: 9}]";
    assert_eq!(
        received("first, '{args}', last", rest),
        [
            [
                "first|--optim.lr|0.1|--batch-size|8|--name|a $(b) c|--augment|--layers|64|32|last|",
                r#"{"augment":true,"batch-size":8,"dropout":null,"layers":[64,32],"name":"a $(b) c","optim.lr":0.1}"#
            ],
            [
                "first|--optim.lr|0.1|--batch-size|9|--name|a $(b) c|--dropout|0.5|last|",
                r#"{"augment":false,"batch-size":9,"dropout":0.5,"name":"a $(b) c","optim.lr":0.1}"#
            ]
        ]
    );
}

#[test]
fn args_leaves_out_a_cases_cpus_and_a_private_parameter_that_is_placed_elsewhere() {
    let rest = "parameters: {_file: f, _kept: 1}\ncases: [{x: 1, cpus: 2}]";
    assert_eq!(words("'{_file}', '{args}'", rest), ["f|--_kept|1|--x|1|"]);
}

#[test]
fn a_value_arrives_as_it_was_typed() {
    let typed = [
        "1",
        "1.0",
        "3.1",
        "3.10",
        "-0.00001",
        "1e3",
        "5821e10",
        "0x1F",
        "007",
        "NO",
        "18446744073709551617",
    ];
    let rest = format!("parameters: {{v: [{}]}}", typed.join(", "));
    assert_eq!(words("'{v}'", &rest), typed.map(|value| format!("{value}|")));
    assert_eq!(received("'{v}'", "parameters: {v: [1e-3, 0.001]}").len(), 1);
    assert_eq!(received("'{v}'", "parameters: {v: 8.0}"), [["8.0|", r#"{"v":8.0}"#]]);
}

#[test]
fn a_computed_real_number_has_a_point_or_an_exponent() {
    assert_eq!(words("'{v}'", "parameters: {v: {from: 0.5, to: 1.5, step: 0.5}}"), ["0.5|", "1.0|", "1.5|"]);
    assert_eq!(words("'{v}'", "parameters: {v: {from: 1, to: 3, step: 2}}"), ["1|", "3|"]);
}

#[test]
fn args_joins_a_value_to_its_name_if_it_looks_like_an_option() {
    let rest = "parameters: {shift: -1e-5, level: -O2, plain: -3}";
    assert_eq!(words("'{args}'", rest), ["--shift=-1e-5|--level=-O2|--plain|-3|"]);
}

#[test]
fn assignments_pass_infinity_as_a_number_and_refuse_what_hydra_reads_in_two_ways() {
    assert_eq!(words("'{assignments}'", "parameters: {clip: .inf, mode: 'off'}"), ["clip=inf|mode=off|"]);
    for word in ["yes", "no", "on", "Off"] {
        let sweep = format!(
            "{{pipeline: command, command: [echo, '{{assignments}}'], parameters: {{cache: {word}}}}}"
        );
        Sandbox::with_sweep(&sweep).run("plan sweep.yaml").exits(2).says(&format!("`{word}`"));
    }
}

#[test]
fn assignments_are_spelled_for_hydra() {
    let rest = "parameters: {db/host: a.b, +x.y: null, on: false, sizes: [[1, two, 'a,b']], python: '3.10', note: \"it's\"}";
    assert_eq!(
        words("'{assignments}'", rest),
        [r"db/host=a.b|+x.y=null|on=false|sizes=[1,two,'a,b']|python='3.10'|note='it\'s'|"]
    );
}

#[test]
fn a_null_takes_its_option_with_it() {
    let arguments = "'--a={d}', --d, '{d}', [-n, 3.10, '{d}'], -v, ['{d}'], end";
    assert_eq!(
        words(arguments, "parameters: {d: [4, null]}"),
        ["--a=4|--d|4|-n|3.10|4|-v|4|end|", "-v|end|"]
    );
    assert_eq!(
        words("x, '{flag}'", "parameters: {flag: [--augment, null, '']}"),
        ["x|--augment|", "x|", "x||"]
    );
}

#[test]
fn a_list_is_several_arguments_by_itself_and_has_commas_within_one() {
    assert_eq!(
        words("--w, '{w}', 'w={w}'", "parameters: {w: [[32, 32], [64]]}"),
        ["--w|32|32|w=32,32|", "--w|64|w=64|"]
    );
}

#[test]
fn dotted_names_are_placeholders_only_where_they_name_a_parameter() {
    let rest = "parameters: {optim.lr: 0.1, batch-size: 8}";
    assert_eq!(words("'lr={optim.lr}', '{batch-size}', '${HOME-none}'", rest), ["lr=0.1|8|${HOME-none}|"]);
}

#[test]
fn a_parameter_wins_over_cutsweeps_own_placeholders() {
    assert_eq!(
        words("'{args}', '{assignments}', '{slot}'", "parameters: {args: a, assignments: b, slot: c}"),
        ["a|b|c|"]
    );
}

#[test]
fn tables_show_null_and_lists_and_plan_shows_the_command() {
    let sandbox = Sandbox::with_sweep(
        "pipeline: command\ncommand: [sh, -c, 'echo \"{\\\"n\\\": $#}\"', sh, '{args}']\nparameters: {env.w: [[1, 2], null]}",
    );
    sandbox
        .run("plan sweep.yaml --set env.w=[[5,6]] --set parameters.x=y")
        .exits(0)
        .says("sh --env.w 5 6 --x y");
    sandbox.run("run sweep.yaml --out out").exits(0);
    let table = sandbox.read("out/tables/sweep-averages.md").replace(' ', "");
    assert!(table.contains("1,2") && table.contains("|null|1/1|0|"), "{table}");
}
