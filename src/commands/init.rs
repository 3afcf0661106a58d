use std::fs::File;
use std::io::{Write, stdout};
use std::path::Path;

use anyhow::{Context, Result};
use cutsweep_sweeps::Study;

use crate::cli::Init;
use crate::exit::{Exit, bad_input};

pub fn init(arguments: Init) -> Result<Exit> {
    let mut output = stdout().lock();
    if arguments.list {
        for study in Study::ALL.iter() {
            writeln!(output, "{:<17} {}", study.name, study.summary())?;
        }
        return Ok(Exit::Success);
    }
    let mut studies: Vec<&Study> = Vec::new();
    for name in &arguments.studies {
        let study = find(name.trim_end_matches(".yaml"))?;
        studies.extend(studies.iter().all(|other| other.name != study.name).then_some(study));
    }
    let files = || studies.iter().flat_map(|study| study.files);
    if let Some((taken, _)) = files().find(|file| Path::new(file.0).symlink_metadata().is_ok()) {
        return Err(bad_input(format!("{taken} exists already, so nothing was written")));
    }
    for (file, contents) in files() {
        File::create_new(file)
            .and_then(|mut new| new.write_all(contents.as_bytes()))
            .with_context(|| format!("cannot write {file}"))?;
    }
    for study in studies {
        let files: Vec<&str> = study.files.iter().map(|file| file.0).collect();
        writeln!(output, "Wrote {}. Run it with: cutsweep run {}", files.join(" and "), files[0])?;
    }
    Ok(Exit::Success)
}

fn find(name: &str) -> Result<&'static Study> {
    Study::ALL.iter().find(|study| study.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
        let nearest = cutsweep_pipelines::nearest(name, Study::ALL.iter().map(|study| study.name));
        let guess = nearest.map(|nearest| format!(" Did you mean `{nearest}`?")).unwrap_or_default();
        bad_input(format!("there is no study `{name}`.{guess} `cutsweep init --list` shows them all"))
    })
}
