use std::fs::File;
use std::io::{Write, stdout};
use std::path::Path;

use anyhow::{Context, Result};
use sweeps::Study;

use crate::cli::Init;
use crate::exit::{Exit, bad_input};

pub fn init(arguments: Init) -> Result<Exit> {
    let mut output = stdout().lock();
    if arguments.list {
        Study::ALL.iter().try_for_each(|study| writeln!(output, "{:<17} {}", study.name, study.summary()))?;
        return Ok(Exit::Success);
    }
    let name = arguments.study.trim_end_matches(".yaml");
    let study = Study::ALL.iter().find(|study| study.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
        let nearest = pipelines::nearest(name, Study::ALL.iter().map(|study| study.name));
        let guess = nearest.map(|nearest| format!(" Did you mean `{nearest}`?")).unwrap_or_default();
        bad_input(format!("there is no study `{name}`.{guess} `cutsweep init --list` shows them all"))
    })?;
    if let Some((taken, _)) = study.files.iter().find(|file| Path::new(file.0).symlink_metadata().is_ok()) {
        return Err(bad_input(format!("{taken} exists already, so nothing was written")));
    }
    for (file, contents) in study.files {
        File::create_new(file)
            .and_then(|mut new| new.write_all(contents.as_bytes()))
            .with_context(|| format!("cannot write {file}"))?;
    }
    let files: Vec<&str> = study.files.iter().map(|file| file.0).collect();
    writeln!(output, "Wrote {}. Run it with: cutsweep run {}", files.join(" and "), files[0])?;
    Ok(Exit::Success)
}
