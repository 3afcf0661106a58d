//! What tables hold as LaTeX, and figures as PDF.

use cutsweep_model::Status;
use serde_json::{Value, json};

use crate::sweep::{Report, Trial, ok, program};

/// `b` has the lower loss on the first instance, and fails one of two trials on the second.
fn two_methods(mut item: Value) -> Report {
    let mut trials = Vec::new();
    for (instance, classifier, loss) in
        [("i", "a", 12.5), ("i", "b", -0.25), ("j", "a", 3.0), ("j", "b", 1.0)]
    {
        for seed in 0..2 {
            let trial = ok(
                json!({"instance": instance, "classifier": classifier}),
                seed,
                json!({"loss": loss, "gap": 2e-9}),
            );
            trials.push(Trial {
                status: if loss == 1.0 && seed == 1 { Status::Failed } else { Status::Ok },
                ..trial
            });
        }
    }
    item["title"] = json!("t");
    Report::of(program(&["instance", "classifier"], json!({"report": [item]})), &trials)
}

#[test]
fn methods_stand_side_by_side_with_the_best_whole_one_in_bold() {
    let latex = two_methods(json!({"type": "table", "metrics": "loss"})).read("tables/s-t.tex");
    assert!(latex.contains(r"i & 2/2 & 2/2 & $12.50$ & $\mathbf{-0.25}$ \\"), "{latex}");
    assert!(latex.contains(r"j & 2/2 & 1/2 & $3.00$ & $1.00$ \\"), "{latex}");
    assert!(
        latex.contains("Bold: the best average for each instance") && !latex.contains("does not fit"),
        "{latex}"
    );
    let latex = two_methods(json!({"type": "table", "metrics": "gap"})).read("tables/s-t.tex");
    assert!(latex.contains(r"$2.00{\times}10^{-9}$") && !latex.contains("mathbf"), "{latex}");
}

#[test]
fn columns_and_digits_shape_a_table() {
    let report = two_methods(
        json!({"type": "table", "metrics": ["gap", "loss"], "columns": ["classifier", "loss", "trials", "lost"], "digits": {"loss": 3}}),
    );
    assert_eq!(report.rows()[1], "i|b|-0.250|2/2");
    assert!(report.read("tables/s-t.tex").contains("$12.500$"));
    assert!(report.read("tables/s-t.csv").starts_with("instance,classifier,loss,trials\ni,a,12.5,"));
    report.says("The table has no column `lost`. It has `instance`");
}

#[test]
fn a_pdf_has_its_width_and_its_font() {
    let report = two_methods(json!({"type": "lines", "x": "instance", "y": "loss", "width": 7.62}));
    let pdf = String::from_utf8_lossy(&report.bytes("figures/s-t.pdf")).into_owned();
    // Three inches. The SVG's 11 pixels are then 8.25 points.
    assert!(pdf.contains("/MediaBox [0 0 216 ") && pdf.contains("/FontFile2"), "{pdf}");
    let svg = report.read("figures/s-t.svg");
    assert!(
        svg.contains(r#"width="288""#)
            && svg.matches("font-size").count() == 1
            && svg.contains(r#"font-size="11""#)
    );
}
