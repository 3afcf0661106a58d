//! Reports as a browser and LaTeX see them.

use std::process::Command;

use serde_json::json;

use crate::harness::{Sandbox, shell_sweep, wait_until};

const HOSTILE: [&str; 4] = [
    "<script>document.title='pwned'</script>",
    "</text></svg><img src=x>",
    r"\input{x} 5% a_b & $x^2$ #~",
    "=1+1 | [a]",
];

fn hostile_report() -> Sandbox {
    let script = r#"test $1 != 9 || { echo "$2" >&2; exit 1; }; echo "{\"<b>loss</b>\": $1}""#;
    let rest = json!({"name": "../<i>n</i>", "description": HOSTILE[0], "seeds": 2, "parameters": {"x": [1, 2, 9], "kind": HOSTILE}});
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{x}", "{kind}"], rest));
    sandbox.run("run sweep.yaml --out out").exits(1);
    sandbox
}

#[test]
fn a_command_sweep_gets_tables_and_figures_by_itself() {
    let sandbox = hostile_report();
    assert!(sandbox.read("out/tables/i-n-i-averages.csv").contains("\n2,'=1+1 | [a],2 of 2,2.0,"));
    assert!(sandbox.read("out/tables/i-n-i-averages.md").contains(r"| 2 | =1+1 \| \[a\] | 2/2 | 2 |"));
    assert!(sandbox.read("out/figures/i-n-i-b-loss-b-wall-seconds-by-x.svg").contains("&lt;script&gt;"));
}

#[test]
fn a_wide_range_gets_a_log_axis_unless_it_is_an_accuracy() {
    let script = r#"echo "{\"loss\": $1, \"accuracy\": $1}""#;
    let report = ["loss", "accuracy"].map(|y| json!({"type": "lines", "title": y, "x": "x", "y": y}));
    let rest = json!({"parameters": {"x": ["0.001", "0.9"]}, "report": report});
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{x}"], rest));
    sandbox.run("run sweep.yaml --out out").exits(0);
    let has_tick =
        |y, tick| sandbox.read(&format!("out/figures/sweep-{y}.svg")).contains(&format!(">{tick}<"));
    assert!(has_tick("loss", "0.01") && !has_tick("loss", "0.4"));
    assert!(has_tick("accuracy", "0.4") && !has_tick("accuracy", "0.01"));
}

#[test]
fn a_mistake_in_the_report_block_is_found_before_anything_runs() {
    let sweep = |item: &str| {
        format!("pipeline: chm\nparameters: {{m: 5, n: 20}}\nreport:\n  - type: table\n  - {item}")
    };
    for (item, place, cause) in [
        ("{type: line}", ":5:6", "did you mean `lines`?"),
        ("{type: lines, x: epsilom, y: test_accuracy}", ":5:19", "did you mean `epsilon`?"),
        ("{type: lines, x: epsilon, y: test_acuracy}", ":5:31", "did you mean `test_accuracy`?"),
        ("{type: lines, x: epsilon}", ":5:5", "needs `y`"),
        ("{type: table, where: {m: {above: 3}}}", ":5:19", "a range such as"),
        ("{type: table, where: {test_accuracy: {from: 0.9}}}", ":5:", "is not a parameter"),
        ("{type: table, rows: 3}", ":5:19", "expected a name"),
    ] {
        Sandbox::with_sweep(&sweep(item)).run("run sweep.yaml").exits(2).says(place).says(cause);
    }
}

#[test]
fn the_report_is_written_during_a_run_and_drops_its_stale_files_alone() {
    let sweep = |title: &str| shell_sweep(":", &[], json!({"report": [{"type": "table", "title": title}]}));
    let sandbox = Sandbox::with_sweep(&sweep("old"));
    let coordinator = sandbox.serve();
    wait_until("the report is there", || sandbox.read_so_far("out/report.html").contains("1 pending"));
    sandbox.worker(1).finish().exits(0);
    coordinator.finish().exits(0);
    sandbox.write("out/tables/mine.csv", "");
    sandbox.write("sweep.yaml", sweep("new"));
    sandbox.run("run sweep.yaml --out out").exits(0);
    assert_eq!(
        ["sweep-old.csv", "sweep-new.csv", "mine.csv"]
            .map(|name| sandbox.path("out/tables").join(name).exists()),
        [false, true, true]
    );
}

#[test]
fn every_shipped_study_plans_and_they_share_their_baselines() {
    let sandbox = Sandbox::with_sweep("");
    sandbox.stand_in_for_miplib();
    let studies = cutsweep_sweeps::Study::all().filter(|study| study.files.len() == 1 && study.name != "sat");
    let files: Vec<&str> = studies
        .inspect(|study| drop(sandbox.run(&format!("init {}", study.name)).exits(0)))
        .map(|study| study.files[0].0)
        .collect();
    assert_eq!(files.len(), 20);
    let plan = |files: &[&str]| {
        let output = sandbox
            .spawn(sandbox.command("plan --json").args(files).env("CUTSWEEP_DATA", "data"))
            .finish()
            .exits(0);
        serde_json::from_str::<serde_json::Value>(&output.stdout).unwrap()["trials"].as_u64().unwrap()
    };
    assert!(plan(&files) > 1000);
    // `none`, `cglp` and `probing` on twenty multi-knapsacks and six MIPLIB programs.
    assert_eq!(
        plan(&["knapsack.yaml", "miplib.yaml"]) + plan(&["strong-branching.yaml"])
            - plan(&["knapsack.yaml", "miplib.yaml", "strong-branching.yaml"]),
        3 * 26
    );
}

#[test]
#[ignore = "needs Chromium"]
fn in_a_browser_the_report_has_its_content_and_hostile_text_stays_text() {
    let sandbox = hostile_report();
    // The probe looks into a frame, as the report allows no script but its own.
    sandbox.write(
        "probe.html",
        r#"<iframe src="out/report.html" width="1100" onload="
            const page = this.contentDocument, texts = selector => [...page.querySelectorAll(selector)].map(node => node.textContent.trim());
            const inside = (a, b) => a.left >= b.left - 1 && a.right <= b.right + 1 && a.top >= b.top - 1 && a.bottom <= b.bottom + 1;
            document.body.textContent = encodeURIComponent(JSON.stringify({
                title: page.title, tabs: texts('header nav a'), totals: texts('#totals'), cells: texts('.data td'), errors: texts('#problems td'), labels: texts('svg text'),
                injected: texts('main script, img, i, b').length,
                clipped: [...page.querySelectorAll('svg text')].filter(text => text.textContent.trim() && !inside(text.getBoundingClientRect(), text.ownerSVGElement.getBoundingClientRect())).length,
            }))"></iframe>"#,
    );
    let mut chromium = Command::new("chromium");
    chromium.args("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update".split(' '));
    chromium
        .args(["--disable-sync", "--allow-file-access-from-files", "--dump-dom"])
        .args(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
    chromium
        .arg(format!("--user-data-dir={}", sandbox.path("profile").display()))
        .arg(format!("file://{}", sandbox.path("probe.html").display()));
    let dom = sandbox.spawn(&mut chromium).finish().exits(0).stdout;
    let encoded = dom.split_once("<body>").unwrap().1.split_once("</body>").unwrap().0;
    let (first, rest) = encoded.split_once('%').unwrap();
    let decoded = rest.split('%').flat_map(|piece| {
        [u8::from_str_radix(&piece[..2], 16).unwrap()].into_iter().chain(piece[2..].bytes())
    });
    let seen: serde_json::Value =
        serde_json::from_slice(&first.bytes().chain(decoded).collect::<Vec<_>>()).unwrap();

    assert_eq!(seen["tabs"], json!(["Report", "Explore"]), "its own script has run");
    assert_eq!(seen["title"], "../<i>n</i> · cutsweep");
    assert_eq!(seen["totals"], json!(["24 trials: 16 ok, 8 failed."]));
    assert_eq!((&seen["injected"], &seen["clipped"]), (&json!(0), &json!(0)));
    let has = |list: &str, text: &str| seen[list].as_array().unwrap().contains(&json!(text));
    for text in HOSTILE {
        assert!(
            has("cells", text) && has("labels", text) && has("errors", &format!("exit status: 1: {text}")),
            "{text}: {seen}"
        );
    }
}

#[test]
#[ignore = "needs pdflatex"]
fn a_table_compiles_in_latex() {
    let sandbox = hostile_report();
    sandbox.write("paper.tex", r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{out/tables/i-n-i-averages}\end{document}");
    sandbox
        .spawn(Command::new("pdflatex").args(["-halt-on-error", "paper.tex"]))
        .finish()
        .exits(0)
        .says("Output written");
}
