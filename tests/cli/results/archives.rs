//! `archive`.

use super::study::{SCRIPT, SWEEP, commit, shell, study, take_starts};
use crate::harness::{KNAPSACK, Sandbox};

#[test]
fn a_study_is_run_edited_compared_archived_and_extended_elsewhere() {
    let sandbox = study();
    let first = commit(&sandbox);
    shell(&sandbox, "cd project; cutsweep run study.yaml --out ../before; cutsweep run study.yaml");
    sandbox.write("project/train.sh", SCRIPT.replace("$2))", "$2 - 4))"));
    shell(&sandbox, "cd project; cutsweep run study.yaml");
    for runs in ["before project/runs/study", "project/runs/study"] {
        let short = &first[..12];
        sandbox
            .run(&format!("diff {runs}"))
            .exits(0)
            .says("differ in train.sh")
            .says(&format!("The commit was {short}, and is {short}-dirty."));
        let changes: serde_json::Value =
            serde_json::from_str(&sandbox.run(&format!("diff {runs} --json")).stdout).unwrap();
        assert_eq!(
            (&changes[0]["metric"], &changes[0]["difference"], &changes[0]["pairs"]),
            (&"loss".into(), &(-4.0).into(), &6.into())
        );
    }

    // The archive has the code that ran, and not that of today.
    sandbox.write("project/train.sh", "exit 1");
    shell(
        &sandbox,
        "cutsweep archive project/runs/study --out a.tar.gz; touch project/* project/runs/study/*",
    );
    shell(&sandbox, "cutsweep archive project/runs/study --out b.tar.gz; cmp a.tar.gz b.tar.gz");
    let rows = sandbox.table("project/runs/study", "results");
    shell(&sandbox, "rm -rf project; mkdir -p far/away; tar -xzf a.tar.gz -C far/away");
    assert_eq!(sandbox.table("far/away/study/runs/study", "results"), rows);
    assert!(sandbox.path("far/away/study/runs/study/report.html").exists());
    take_starts(&sandbox);
    shell(&sandbox, "cd far/away/study; cutsweep run study.yaml --set seeds=5");
    assert_eq!(take_starts(&sandbox), ["1 3", "1 4", "2 3", "2 4"]);
    assert_eq!(sandbox.table("far/away/study/runs/study", "results")[4]["loss"], 10);
}

#[test]
fn no_secret_is_in_it_and_its_sweep_runs_once_they_are_given_again() {
    let sandbox = study();
    sandbox.write(
        "project/study.yaml",
        format!("{SWEEP}# key sk-1234567890\nenv: {{API_KEY: sk-1234567890, DEVICE: cpu}}\n"),
    );
    sandbox.write("project/.env", "DB_PASSWORD=pw-abcdefghij\n");
    sandbox.write(
        "project/train.sh",
        format!(". ./.env; echo $API_KEY $DB_PASSWORD $HF_TOKEN; echo $API_KEY > key-copy.txt\n{SCRIPT}"),
    );
    sandbox.run("run project/study.yaml --out out --set env.HF_TOKEN=hf-0987654321").exits(0);
    sandbox
        .run("archive out --out a.tar.gz --trial-files")
        .exits(0)
        .says("Left out .env")
        .says("API_KEY, HF_TOKEN");
    let listing =
        shell(&sandbox, "tar -xzf a.tar.gz; ! grep -rlE 'sk-1234|pw-abcd|hf-0987' study; tar -tzf a.tar.gz");
    assert_eq!(listing.matches("model.txt").count(), 6);
    assert!(
        !listing.contains("access.json") && !listing.contains("key-copy") && !listing.contains(".pem"),
        "{listing}"
    );

    sandbox.run("plan study/study.yaml").exits(2).says("--set env.API_KEY=VALUE");
    let command = sandbox
        .read("study/README.md")
        .lines()
        .find(|line| line.contains("cutsweep run"))
        .unwrap()
        .to_owned();
    let command = command.replace("(hidden)", "hf-0987654321");
    take_starts(&sandbox);
    shell(
        &sandbox,
        &format!("cp project/.env study; cd study; sed -i 's/(hidden)/sk-1234567890/' study.yaml; {command}"),
    );
    assert!(take_starts(&sandbox).is_empty());
}

#[test]
fn it_has_instances_data_and_code_above_the_sweep_also_after_a_merge() {
    let sweeps = "name: own\npipeline: command\ncommand: [sh, ../src/solve.sh]\n---\nname: bnb\npipeline: bnb\nparameters: {instance: a.mps.gz}\n";
    let sandbox = Sandbox::with_files(&[
        ("project/sweeps/both.yaml", sweeps),
        ("project/sweeps/a.mps", KNAPSACK),
        ("project/sweeps/large.csv", &"1,2\n".repeat(400_000)),
        ("project/src/solve.sh", r#"echo "{\"lines\": $(wc -l < large.csv)}""#),
    ]);
    shell(&sandbox, "gzip project/sweeps/a.mps; cutsweep run project/sweeps/both.yaml --out out");
    shell(&sandbox, "cutsweep archive out --out a.tar.gz; tar -xzf a.tar.gz");
    let plan = shell(
        &sandbox,
        "cd both/sweeps; cutsweep run both.yaml 2>&1; cutsweep archive runs/both --out ../../again.tar.gz; tar -tzf ../../again.tar.gz",
    );
    assert!(plan.contains("0 to run, 2 reused") && plan.contains("both/sweeps/a.mps.gz"), "{plan}");

    let listing = shell(
        &sandbox,
        "cutsweep merge out --out merged; cutsweep archive merged --out m.tar.gz; tar -tzf m.tar.gz",
    );
    assert!(listing.contains("/src/solve.sh") && listing.contains("logs.db"), "{listing}");
    sandbox.run("archive out --out notes.txt").exits(2).says(".tar.gz");
}

#[test]
fn secrets_in_the_command_a_config_or_the_shell_are_hidden_and_ordinary_values_are_not() {
    let sweep = "pipeline: command\ncommand: [sh, train.sh, --api-key, Arg55512345, '{api_token}']\n\
        parameters: {api_token: Param4443332}\nrecord: {shell: [sh, -c, 'echo $MY_TOKEN']}\n\
        env: {MODEL: ResNet50-v2, TOKENIZERS_PARALLELISM: 'false', DATABASE_URL: 'db://me:Url9876543@host'}\n";
    let script = "# ResNet50-v2\ncat config.yaml; echo $MY_TOKEN $2 $3; echo $DATABASE_URL | tr :@ '  '; echo '{\"loss\": 1}'";
    let sandbox = Sandbox::with_files(&[
        ("own.yaml", sweep),
        ("train.sh", script),
        ("config.yaml", "password: CfgPassw0rd\n"),
    ]);
    shell(&sandbox, "MY_TOKEN=shell123456 cutsweep run own.yaml --out out");
    sandbox.run("archive out --out a.tar.gz").exits(0).says("Left out config.yaml");
    let search = "grep -rlE 'Arg555|Param444|Url987|CfgPass|shell123' own export.csv";
    shell(
        &sandbox,
        &format!("tar -xzf a.tar.gz; cutsweep export own/runs/own/results.parquet > export.csv; ! {search}"),
    );
    let published = sandbox.read("own/own.yaml");
    assert!(
        published.contains("ResNet50-v2")
            && published.contains("false")
            && sandbox.path("own/train.sh").exists(),
        "{published}"
    );
    shell(&sandbox, "cutsweep merge out --out merged");
    sandbox.run("archive merged --out m.tar.gz").exits(2).says("looks like a secret");
}
