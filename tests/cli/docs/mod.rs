//! What the manual shows is what cutsweep does.

mod commands;
mod findings;
mod keys;
mod parameters;
mod tutorial;

use std::path::{Path, PathBuf};

use crate::harness::Sandbox;

fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The path and text of each page.
fn pages() -> Vec<(PathBuf, String)> {
    let files = ["", "docs"].into_iter().flat_map(|folder| in_repository(folder).read_dir().unwrap());
    let pages = files.map(|file| file.unwrap().path()).filter(|path| path.extension() == Some("md".as_ref()));
    pages.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix(language)).collect()
}

/// Compares a generated file with `contents`, or with `UPDATE_DOCS` set, writes it.
fn assert_current(path: &str, contents: &str) {
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(in_repository(path), contents).unwrap();
    }
    let stored = std::fs::read_to_string(in_repository(path)).unwrap();
    assert!(stored == contents, "{path} is outdated; run this test with UPDATE_DOCS=1");
}

#[test]
fn every_sweep_in_the_manual_plans() {
    let pages = pages();
    let sweeps: Vec<&str> = pages.iter().flat_map(|page| blocks(&page.1, "yaml\n")).collect();
    assert!(sweeps.len() >= 6);
    for sweep in sweeps {
        // `plan` looks for the program, and this test needs no Python or Apptainer.
        let sandbox = Sandbox::with_sweep(&sweep.replace("python3", "sh").replace("apptainer", "sh"));
        for script in ["train.py", "solve.py", "trees.py"] {
            sandbox.write(script, "");
        }
        for model in ["model", "a", "b"] {
            sandbox.write(&format!("{model}.lp"), format!("min\n {model}\nbin\n {model}\nend"));
        }
        for table in ["points.csv", "queries.csv"] {
            sandbox.write(table, "1,2\n5,3\n");
        }
        sandbox.run("plan sweep.yaml").exits(0);
    }
}

#[test]
fn the_readmes_sweep_gives_the_readmes_table() {
    let readme = std::fs::read_to_string(in_repository("README.md")).unwrap();
    let sandbox = Sandbox::with_sweep(blocks(&readme, "yaml\n")[0]);
    sandbox.run("run sweep.yaml").exits(0).says(blocks(&readme, "\n$ cutsweep run sweep.yaml\n")[0]);
}

#[test]
#[ignore = "needs Python with Polars"]
fn the_manuals_python_reads_the_quickstart() {
    let page = std::fs::read_to_string(in_repository("docs/results.md")).unwrap();
    let sandbox = Sandbox::with_sweep("");
    sandbox.run("init quickstart").exits(0);
    sandbox.run("run quickstart.yaml").exits(0);
    let mut python = std::process::Command::new("python3");
    python.args(["-c", blocks(&page, "python\n")[0]]);
    sandbox.spawn(&mut python).finish().exits(0).says("nodes").says("depth");
}

#[test]
fn every_link_in_the_manual_leads_somewhere() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|letter: char| !letter.is_alphanumeric() && letter != '-', "")
    };
    for (page, text) in pages() {
        for link in text.split("](").skip(1).filter_map(|rest| rest.split(')').next()) {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let contents = String::from_utf8_lossy(&std::fs::read(target).unwrap_or_default()).into_owned();
            let mut anchors = contents.lines().filter(|line| line.starts_with('#')).map(anchor);
            let exists = !contents.is_empty() && (section.is_empty() || anchors.any(|name| name == section));
            assert!(exists || link.starts_with("https:"), "{}: {link}", page.display());
        }
    }
}

#[test]
fn a_release_needs_the_tag_of_its_version() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    let accepts = |tag: &str| {
        std::process::Command::new(root.join("scripts/check-release-tag"))
            .arg(tag)
            .output()
            .unwrap()
            .status
            .success()
    };
    assert!(accepts(concat!("v", env!("CARGO_PKG_VERSION"))) && !accepts("v0.0.0"));
    assert!(
        std::fs::read_to_string(root.join(".github/workflows/release.yml"))
            .unwrap()
            .contains("scripts/check-release-tag")
    );
}
