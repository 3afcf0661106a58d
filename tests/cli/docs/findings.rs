//! The tables and figures of the findings are those that `report` makes of the stored results.

use super::{assert_current, blocks, in_repository};
use crate::harness::Sandbox;

const PAGES: [&str; 2] = ["docs/findings.md", "docs/findings-tables.md"];

/// The rows of a table in Markdown, without the columns that have one of these headings.
fn rows_without(table: &str, dropped: &[&str]) -> Vec<String> {
    let lines = table.lines().filter_map(|line| line.strip_prefix('|')?.strip_suffix('|'));
    let rows: Vec<Vec<&str>> = lines.map(|line| line.split('|').collect()).collect();
    let headings: Vec<&str> = rows[0].iter().map(|heading| heading.trim()).collect();
    assert!(dropped.iter().all(|name| headings.contains(name)), "{dropped:?} are not all in {headings:?}");
    let mut shown = Vec::new();
    for row in &rows {
        let cells = row.iter().zip(&headings).filter(|(_, heading)| !dropped.contains(heading));
        shown.push(format!("|{}|", Vec::from_iter(cells.map(|(cell, _)| *cell)).join("|")));
    }
    shown
}

/// The page with the report's table under each `<!-- tables/NAME.md -->`, which may go on with `without A; B`.
fn with_tables(page: &str, sandbox: &Sandbox) -> String {
    let (mut lines, mut is_in_table) = (Vec::new(), false);
    for line in page.lines() {
        if let Some(marker) = line.strip_prefix("<!-- tables/").and_then(|rest| rest.strip_suffix(" -->")) {
            let (file, dropped) = marker.split_once(" without ").unwrap_or((marker, ""));
            let dropped: Vec<&str> = dropped.split_terminator("; ").collect();
            lines.push(line.to_owned());
            lines.extend(rows_without(&sandbox.read(&format!("data/tables/{file}")), &dropped));
            is_in_table = true;
        } else if !(is_in_table && line.starts_with('|')) {
            lines.push(line.to_owned());
            is_in_table = false;
        }
    }
    lines.join("\n") + "\n"
}

#[test]
fn the_tables_and_figures_follow_from_the_stored_results() {
    let sandbox = Sandbox::with_sweep("");
    std::fs::create_dir(sandbox.path("data")).unwrap();
    for file in ["data/results.parquet", "data/layers.parquet"] {
        std::fs::copy(in_repository(&format!("docs/{file}")), sandbox.path(file)).unwrap();
    }
    sandbox.run("report data").exits(0);

    let pages = PAGES.map(|path| std::fs::read_to_string(in_repository(path)).unwrap());
    for (path, page) in PAGES.iter().zip(&pages) {
        assert_current(path, &with_tables(page, &sandbox));
        for figure in page.split("](figures/").skip(1).filter_map(|rest| rest.split(')').next()) {
            assert_current(
                &format!("docs/figures/{figure}"),
                &sandbox.read(&format!("data/figures/{figure}")),
            );
        }
    }
    // Only the verdicts are written by hand.
    assert_eq!(pages.concat().matches("\n\n|").count(), 1);
}

#[test]
fn every_command_plans() {
    let findings = PAGES.map(|path| std::fs::read_to_string(in_repository(path)).unwrap()).concat();
    let commands = blocks(&findings, "sh\n").concat().replace("cutsweep run ", "cutsweep plan ");
    assert!(commands.matches("cutsweep plan ").count() >= 12);
    let sandbox = Sandbox::with_sweep("");
    sandbox.stand_in_for_miplib();
    let script = format!("cutsweep() {{ \"$0\" \"$@\"; }}\n{commands}");
    let mut shell = std::process::Command::new("sh");
    shell.args(["-ec", &script, env!("CARGO_BIN_EXE_cutsweep")]).env("CUTSWEEP_DATA", "data");
    sandbox.spawn(&mut shell).finish().exits(0);
}
