//! The commands around `run`.

use serde_json::{Value, json};

use crate::harness::{Sandbox, shell_sweep, status, wait_until};

#[test]
fn status_logs_and_stop_work_on_a_live_run() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(
        "echo hello; sleep $1",
        &["{t}"],
        json!({"parameters": {"t": [0, 600, 601]}}),
    ));
    let coordinator = sandbox.serve();
    sandbox.run("status out").says("3 waiting for a worker to join");
    let worker = sandbox.worker(1);
    wait_until("one trial is done and the next runs", || {
        let status = status(&sandbox);
        status["counts"]["ok"] == 1 && status["running"][0]["label"] == "sweep t=600 seed=0"
    });
    let id = sandbox.rows()[0]["trial_id"].as_str().unwrap().to_uppercase();
    sandbox.run(&format!("logs out {}", &id[..8])).exits(0).says(r#"{"t":0}"#).says("hello");
    sandbox.run("logs out xyz").exits(2).says("no trial");

    let watcher = sandbox.start("status out --watch");
    sandbox.run("stop out").exits(0).says("Stopped: 1 ok, 2 pending");
    coordinator.finish().exits(130).says("Resume with");
    worker.finish().exits(0);
    watcher.finish().exits(0).says("Not running");
    assert_eq!(
        (&status(&sandbox)["live"], &status(&sandbox)["counts"]["pending"]),
        (&json!(false), &json!(2))
    );
    sandbox.assert_no_process_is_left();
}

#[test]
fn commands_refuse_a_folder_with_no_run() {
    let sandbox = Sandbox::with_sweep("");
    for command in ["status nowhere", "stop nowhere", "logs nowhere a", "export nowhere"] {
        sandbox.run(command).exits(2).says("nowhere");
    }
}

#[test]
fn plan_gives_the_core_hours_of_the_new_trials() {
    let rest = json!({"parameters": {"x": [1, 2, 3]}, "seeds": 2, "time_per_trial": "45m"});
    let sandbox = Sandbox::with_sweep(&shell_sweep("true", &["{x}"], rest));
    let hours = |arguments: &str| {
        let output = sandbox.run(&format!("plan sweep.yaml {arguments} --out out --json")).exits(0);
        serde_json::from_str::<Value>(&output.stdout).unwrap()["core_hours"].as_f64()
    };
    sandbox.run("plan sweep.yaml").exits(0).says("The new trials take about 4.5 core-hours.");
    assert_eq!(hours("--set cpus=4"), Some(18.0));
    sandbox.run("run sweep.yaml --set x=1 --out out").exits(0);
    assert_eq!(hours(""), Some(3.0));

    // A total that left out one sweep would mislead.
    sandbox.write("silent.yaml", shell_sweep("false", &[], json!({})));
    assert_eq!(hours("silent.yaml"), None);
    sandbox.run("plan sweep.yaml --set time_per_trial=soon").exits(2).says("a time such as `90s`");
}

#[test]
fn init_never_overwrites() {
    let sandbox = Sandbox::with_sweep("");
    sandbox.write("fit_line.py", "mine");
    sandbox.run("init python-example").exits(2).says("fit_line.py exists");
    assert!(sandbox.read("fit_line.py") == "mine" && !sandbox.path("python-example.yaml").exists());
    sandbox.run("init quikstart").exits(2).says("Did you mean `quickstart`?");
    sandbox.run("init").exits(0);
    sandbox.run("plan quickstart.yaml").exits(0).says("new");
}

#[test]
fn the_list_of_studies_gives_each_a_group_and_a_cost() {
    let list = Sandbox::with_sweep("").run("init --list").exits(0).stdout;
    assert!(list.starts_with("To start\n  quickstart "), "{list}");
    for study in cutsweep_sweeps::Study::all() {
        let line = list.lines().find(|line| line.starts_with(&format!("  {} ", study.name))).unwrap();
        let words = Vec::from_iter(line.split_whitespace());
        assert!(
            words[1].parse::<f64>().is_ok() && words[2].starts_with("core-") && line.len() <= 100,
            "{line}"
        );
    }
}

#[test]
fn the_quickstart_fits_a_screen_and_leaves_its_explanations_to_the_report() {
    let sandbox = Sandbox::with_sweep("");
    sandbox.run("init").exits(0);
    let output =
        sandbox.run("run quickstart.yaml").exits(0).says("Changing K (layers pruned) from 8 to 16 gives");
    let output = output.says("Changing epsilon, redundancy, training size or rank moves the nodes by under");
    // A slow machine prints more lines of progress.
    assert!(output.stdout.lines().count() <= 25 && !output.stdout.contains("A pair is"), "{}", output.stdout);
    assert!(sandbox.read("runs/quickstart/report.html").contains("A pair is"));
}

#[test]
fn init_writes_all_of_several_studies_or_none() {
    let sandbox = Sandbox::with_sweep("");
    sandbox.run("init epsilon rank RANK.yaml").exits(0);
    assert!(sandbox.path("epsilon.yaml").exists() && sandbox.path("rank.yaml").exists());
    sandbox.run("init distance rank").exits(2).says("rank.yaml exists");
    sandbox.run("init distance rnak").exits(2).says("Did you mean `rank`?");
    assert!(!sandbox.path("distance.yaml").exists());
}

#[test]
fn plan_points_out_a_parameter_that_no_trial_uses() {
    let sandbox = Sandbox::with_sweep("pipeline: bnb\nparameters: {n: 8, m: 8, rank: [1, 2], K: all}");
    sandbox.run("plan sweep.yaml").exits(0).says("  m     8\n  rank  1, 2 (no trial uses it)\n");
    sandbox.run("plan sweep.yaml --set pruner=[none,cglp]").exits(0).says("1, 2\n  K       all\n");
}

#[test]
fn completions_offer_the_public_commands() {
    let output = Sandbox::with_sweep("").run("completions bash").exits(0).says("--retry-failed");
    assert!(!output.stdout.contains("internal"));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(":", &[], json!({})));
    sandbox.run("run sweep.yaml --out out").exits(0);
    for arguments in [
        "export out",
        "export out --format jsonl",
        "schema",
        "status out",
        "plan sweep.yaml",
        "run sweep.yaml --out out --slots 1",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output =
            sandbox.command(arguments).current_dir(sandbox.path("")).stdout(writer).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && !errors.contains("error"), "{arguments}: {errors}");
    }
}

#[test]
#[ignore = "needs Python"]
fn the_python_example_runs() {
    let sandbox = Sandbox::with_sweep("");
    sandbox.run("init python-example").exits(0);
    sandbox.run("run python-example.yaml --out out --set rate=0.1 --set momentum=0.5").exits(0).says("3 ok");
    assert!(sandbox.rows().iter().all(|row| (row["slope"].as_f64().unwrap() - 3.0).abs() < 0.3));
}

#[test]
#[ignore = "needs Python with jsonschema and ruamel.yaml"]
fn the_schema_accepts_the_shipped_sweeps_and_refuses_mistakes() {
    let sandbox = Sandbox::with_sweep("");
    sandbox.write("schema.json", sandbox.run("schema").exits(0).stdout);
    for study in cutsweep_sweeps::Study::all() {
        sandbox.run(&format!("init {}", study.name)).exits(0);
    }
    let script = "import glob, json, jsonschema, ruamel.yaml\n\
                  schema = json.load(open('schema.json'))\n\
                  jsonschema.Draft7Validator.check_schema(schema)\n\
                  check = jsonschema.Draft7Validator(schema)\n\
                  sweeps = [s for f in glob.glob('*.yaml') for s in ruamel.yaml.YAML(typ='safe').load_all(open(f))]\n\
                  print(len(sweeps) > 2, [check.validate(s) for s in sweeps] and 'valid')\n\
                  for p in [{'rnak': 1}, {'rank': 0}, {'pruner': ['gredy']}, {'K': {'from': 1}}]:\n \
                  print(check.is_valid({'pipeline': 'bnb', 'parameters': p}))";
    let output = sandbox.spawn(std::process::Command::new("python3").args(["-c", script])).finish().exits(0);
    assert_eq!(output.stdout, "True valid\nFalse\nFalse\nFalse\nFalse\n");
}
