//! The sweeps that the manual shows.

use std::path::Path;

use crate::harness::Sandbox;

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix(language)).collect()
}

#[test]
fn every_sweep_in_the_manual_plans() {
    let pages = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs")).unwrap().flatten();
    let pages: Vec<String> = pages.filter_map(|page| std::fs::read_to_string(page.path()).ok()).collect();
    let sweeps: Vec<&str> = pages.iter().flat_map(|page| blocks(page, "yaml\n")).collect();
    assert!(sweeps.len() >= 5);
    for sweep in sweeps {
        // `plan` looks for the program, and this test needs no Python.
        let sandbox = Sandbox::with_sweep(&sweep.replace("python3", "sh"));
        sandbox.run("init python-example").exits(0);
        sandbox.run("plan sweep.yaml").exits(0);
    }
}

#[test]
fn the_readmes_sweep_gives_the_readmes_table() {
    let readme = include_str!("../../README.md");
    let sandbox = Sandbox::with_sweep(blocks(readme, "yaml\n")[0]);
    sandbox.run("run sweep.yaml").exits(0).says(blocks(readme, "\n$ cutsweep run epsilon.yaml\n")[0]);
}
