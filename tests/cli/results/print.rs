//! Tables and figures on A4 pages.

use std::path::Path;
use std::process::Command;

use serde_json::json;

use crate::harness::{Sandbox, private_sweep};

/// Compiles a 12 pt article with each table and figure in `out`, and gives how many those are.
fn assert_all_fit(sandbox: &Sandbox) -> usize {
    let mut document =
        String::from(r"\documentclass[12pt,a4paper]{article}\usepackage{booktabs,graphicx}\begin{document}");
    let files = sandbox.read("out/.report-files");
    for file in files.lines() {
        if file.ends_with(".tex") {
            document += &format!("\\input{{out/{file}}}\\bigskip\n");
        } else if file.ends_with(".pdf") {
            document += &format!(
                "\\begin{{figure}}\\centering\\includegraphics{{out/{file}}}\\caption{{A figure}}\\end{{figure}}\\clearpage\n"
            );
        }
    }
    sandbox.write("thesis.tex", document.clone() + r"\end{document}");
    let output = sandbox
        .spawn(Command::new("pdflatex").args(["-halt-on-error", "thesis.tex"]))
        .finish()
        .exits(0)
        .says("Output written");
    assert!(!output.stdout.contains("Overfull") && !output.stdout.contains("too large"), "{}", output.stdout);
    document.matches("out/").count()
}

#[test]
#[ignore = "needs pdflatex"]
fn every_table_and_figure_of_the_appendix_studies_fits() {
    let sandbox = Sandbox::with_sweep("");
    let results = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/data/results.parquet");
    sandbox.spawn(sandbox.command("merge --out out").arg(results)).finish().exits(0);
    for study in ["appendix-b", "appendix-d", "five-parameters"] {
        assert!(sandbox.read("out/.report-files").contains(&format!("tables/{study}-")), "{study}");
    }
    assert!(assert_all_fit(&sandbox) > 70);
}

#[test]
#[ignore = "needs pdflatex"]
fn so_do_those_with_long_names_odd_letters_and_many_columns() {
    let long = "W".repeat(70);
    let mut parameters = json!({"instance": ["a/b_c/".repeat(12), long, "ε ≤ 漢字 ą ß \"é\" --x ``y''", "$%&#\\{}~^"], "rate": [1e-9, -2.5], "kind": ["p", "q", "r"]});
    let mut case = serde_json::Map::new();
    for number in 0..12 {
        case.insert(format!("a_rather_long_parameter_{number}"), json!(number));
    }
    let other = serde_json::Map::from_iter(case.keys().map(|name| (name.clone(), json!("other value"))));
    parameters["size"] = json!(3);
    let script = r#"echo "{\"tiny_loss\": 1.$1e-12, \"huge\": -$1$1e15, \"a_very_long_name_of_a_metric_that_goes_on_and_on_seconds\": 1$1, \"WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWW\": $1}""#;
    let report = json!([
        {"type": "table"}, {"type": "table", "rows": ["instance", "kind"], "digits": 12}, {"type": "comparison", "baseline": {"kind": "p"}, "rows": "instance"},
        {"type": "lines", "x": "instance", "y": ["tiny_loss", "huge", "wall_seconds"], "panels": ["rate", "kind"]},
    ]);
    let rest = json!({"parameters": parameters, "cases": [case, other], "seeds": [1, 2], "report": report});
    let sandbox = Sandbox::with_sweep(&private_sweep(script, &["{seed}", "{args}"], rest));
    sandbox.run("run sweep.yaml --out out").exits(0);
    assert!(assert_all_fit(&sandbox) > 4, "the figure comes in parts");
    assert!(sandbox.read("out/report.html").contains("does not fit the width of an A4 page"));
}
