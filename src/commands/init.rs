use std::fs::File;
use std::io::{Write, stdout};
use std::path::Path;

use anyhow::{Context, Result};
use console::style;
use cutsweep_sweeps::{Study, StudyGroup};

use crate::cli::Init;
use crate::exit::Exit;
use cutsweep_run::bad_input;

pub fn init(arguments: Init) -> Result<Exit> {
    let mut output = stdout().lock();
    if arguments.list {
        list(&mut output)?;
        return Ok(Exit::Success);
    }
    let mut studies: Vec<&Study> = Vec::new();
    for name in &arguments.studies {
        let study = find(name.trim_end_matches(".yaml"))?;
        studies.extend(studies.iter().all(|other| other.name != study.name).then_some(study));
    }
    let files_of = |study: &Study| {
        let carried = study.files.iter().map(|&(name, contents)| (name.to_owned(), contents.to_owned()));
        carried.chain((study.generate)()).collect::<Vec<_>>()
    };
    let files: Vec<_> = studies.iter().flat_map(|study| files_of(study)).collect();
    if let Some((taken, _)) = files.iter().find(|(name, _)| Path::new(name).symlink_metadata().is_ok()) {
        return Err(bad_input(format!("{taken} exists already, so nothing was written")));
    }
    for (file, contents) in &files {
        std::fs::create_dir_all(Path::new(file).with_file_name(""))
            .and_then(|()| File::create_new(file)?.write_all(contents.as_bytes()))
            .with_context(|| format!("cannot write {file}"))?;
    }
    for study in studies {
        let at_top =
            |(name, _): (String, String)| name.split_inclusive('/').next().unwrap_or_default().to_owned();
        let mut names: Vec<String> = files_of(study).into_iter().map(at_top).collect();
        names.dedup();
        writeln!(output, "Wrote {}. Run it with: cutsweep run {}", names.join(" and "), names[0])?;
    }
    Ok(Exit::Success)
}

fn list(output: &mut impl Write) -> Result<()> {
    for group in StudyGroup::ALL {
        writeln!(output, "{}", style(group.title).bold())?;
        for study in group.studies {
            writeln!(output, "  {:<16} {:>15}  {}", study.name, study.cost(), study.summary())?;
        }
        writeln!(output)?;
    }
    Ok(writeln!(output, "`cutsweep init NAME` writes one into this folder.")?)
}

fn find(name: &str) -> Result<&'static Study> {
    Study::all().find(|study| study.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
        let nearest = cutsweep_pipelines::nearest(name, Study::all().map(|study| study.name));
        let guess = nearest.map(|nearest| format!(" Did you mean `{nearest}`?")).unwrap_or_default();
        bad_input(format!("there is no study `{name}`.{guess} `cutsweep init --list` shows them all"))
    })
}
