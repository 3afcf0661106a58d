//! The `command`, `env` and `inputs` of a sweep of the user's own program.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use pipelines::{Command, Template, Values};

use crate::error::Place;
use crate::id::IdBuilder;
use crate::node::{Content, Fields, Node};
use crate::space::Space;
use crate::{Result, TrialId};

/// A command, and what is known of its files.
#[derive(Debug)]
pub(crate) struct Program {
    pub command: Command,
    program_place: Place,
    input_places: Vec<Place>,
}

/// The programs and input files that were already looked at.
#[derive(Debug, Default)]
pub(crate) struct Seen {
    programs: HashSet<String>,
    files: HashMap<String, (Stamp, [u8; 32])>,
}

/// A file's size and the time of its last change.
type Stamp = (u64, SystemTime);

impl Program {
    pub fn read(document: &Node, fields: &Fields, space: &Space) -> Result<Self> {
        let example = r#"as in `command: [python3, train.py, --rate, "{rate}"]`"#;
        let node = fields
            .get("command")
            .ok_or_else(|| document.error("`pipeline: command` needs `command`").help(example))?;
        if !matches!(&node.content, Content::List(items) if !items.is_empty()) {
            let error = node.expected("command", "a list of the program and its arguments").help(example);
            return Err(error.help("there is no shell; for pipes and wildcards write `[sh, -c, \"...\"]`"));
        }
        let templates = |key| -> Result<Vec<Template>> {
            fields
                .get(key)
                .map_or(&[][..], Node::items)
                .iter()
                .map(|item| read_template(item, key, space))
                .collect()
        };
        let mut environment = Vec::new();
        for entry in fields.read("env", Node::entries)?.unwrap_or_default() {
            if entry.key.is_empty() || entry.key.contains(['=', '\0']) {
                return Err(entry.key_place.error("a variable's name cannot be empty or hold `=`"));
            }
            environment.push((entry.key.clone(), read_template(&entry.value, &entry.key, space)?));
        }
        environment.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(Self {
            command: Command { arguments: templates("command")?, environment, inputs: templates("inputs")? },
            program_place: node.items()[0].place.clone(),
            input_places: fields
                .get("inputs")
                .map_or(&[][..], Node::items)
                .iter()
                .map(|item| item.place.clone())
                .collect(),
        })
    }

    /// Also checks that the trial's program and inputs exist.
    pub fn trial_id(
        &self,
        parameters: &Values,
        seed: u64,
        folder: &Path,
        seen: &mut Seen,
    ) -> Result<TrialId> {
        let render = |template| Command::render(template, parameters, seed, "");
        let program = render(&self.command.arguments[0]);
        if !seen.programs.contains(&program) {
            Command::check_program(&program, folder).map_err(|cause| self.program_place.error(cause))?;
            seen.programs.insert(program);
        }
        let mut id = IdBuilder::new(Command::NAME, Command::REVISION, seed);
        id.add_parameters(parameters, &[]);
        self.command.arguments.iter().for_each(|argument| id.add(b'a', argument.source().as_bytes()));
        for (name, value) in &self.command.environment {
            id.add(b'e', name.as_bytes());
            id.add(b'v', value.source().as_bytes());
        }
        // By name, so that the list's order does not matter but swapping two files' contents does.
        let mut inputs: Vec<(String, &Place)> =
            self.command.inputs.iter().map(render).zip(&self.input_places).collect();
        inputs.sort_by(|a, b| {
            Path::new(&a.0).file_name().cmp(&Path::new(&b.0).file_name()).then(a.0.cmp(&b.0))
        });
        for (name, place) in inputs {
            if !seen.files.contains_key(&name) {
                let path = folder.join(&name);
                let known = hash_file(&path).map_err(|cause| {
                    place.error(format!("cannot read the input {}: {cause}", path.display()))
                })?;
                seen.files.insert(name.clone(), known);
            }
            id.add(b'h', &seen.files[&name].1);
        }
        Ok(id.finish())
    }

    /// One of the trial's inputs that no longer has the contents that its id stands for.
    pub fn changed_input(
        &self,
        parameters: &Values,
        seed: u64,
        folder: &Path,
        seen: &mut Seen,
    ) -> Option<PathBuf> {
        self.command.inputs.iter().find_map(|input| {
            let name = Command::render(input, parameters, seed, "");
            let (path, known) = (folder.join(&name), seen.files.get_mut(&name)?);
            if stamp(&path).ok() != Some(known.0) {
                match hash_file(&path) {
                    Ok(touched) if touched.1 == known.1 => *known = touched,
                    _ => return Some(path),
                }
            }
            None
        })
    }
}

fn stamp(path: &Path) -> std::io::Result<Stamp> {
    let file = path.metadata()?;
    if !file.is_file() {
        return Err(std::io::Error::other("it is not a plain file; list a folder's files one by one"));
    }
    Ok((file.len(), file.modified()?))
}

fn hash_file(path: &Path) -> std::io::Result<(Stamp, [u8; 32])> {
    Ok((
        stamp(path)?,
        *blake3::Hasher::new().update_reader(std::fs::File::open(path)?)?.finalize().as_bytes(),
    ))
}

fn read_template(node: &Node, key: &str, space: &Space) -> Result<Template> {
    let template = Template::new(&node.text(key)?);
    for name in template.placeholders().filter(|name| ![Command::SEED, Command::TRIAL_DIR].contains(name)) {
        let Some(case) = space.cases.iter().position(|axes| !axes.iter().any(|axis| &*axis.name == name))
        else {
            continue;
        };
        let mut names = space.names();
        if names.contains(&name) {
            let error =
                node.error(format!("case {} gives no value for the placeholder `{{{name}}}`", case + 1));
            return Err(error.help("give it a default under `parameters`"));
        }
        names.extend([Command::SEED, Command::TRIAL_DIR]);
        let error = node.error(format!("the placeholder `{{{name}}}` has no parameter")).among(name, &names);
        return Err(error.help(format!("write `{{{{{name}}}}}` for the text `{{{name}}}`")));
    }
    Ok(template)
}
