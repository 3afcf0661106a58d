//! The `command`, `env` and `inputs` of a sweep of the user's own program.

use std::collections::HashSet;
use std::path::Path;

use cutsweep_model::{TrialId, Values};
use cutsweep_pipelines::{Command, Template};

use crate::Result;
use crate::error::Place;
use crate::files::Snapshot;
use crate::id::IdBuilder;
use crate::node::{Content, Fields, Node};
use crate::scripts::Search;
use crate::space::Space;

/// A command, and what is known of its files.
#[derive(Debug)]
pub(crate) struct Program {
    pub command: Command,
    program_place: Place,
    input_places: Vec<Place>,
}

/// The programs and files that were already looked at.
#[derive(Debug)]
pub(crate) struct Seen {
    programs: HashSet<String>,
    pub inputs: Snapshot,
    pub scripts: Search,
}

impl Seen {
    pub fn new(folder: &Path) -> Self {
        Self { programs: HashSet::new(), inputs: Snapshot::new(folder), scripts: Search::new(folder) }
    }
}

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
        for argument in self.command.arguments.iter() {
            id.add(b'a', argument.source().as_bytes());
        }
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
            let hash = seen.inputs.add(&name).map_err(|cause| {
                place.error(format!("cannot read the input {}: {cause}", folder.join(&name).display()))
            })?;
            id.add(b'h', hash.as_bytes());
        }
        Ok(id.finish())
    }

    /// Notes the scripts among the trial's arguments.
    pub fn find_scripts(&self, parameters: &Values, search: &mut Search) {
        if search.is_over() {
            return;
        }
        // A number names no script, and would make every trial's argument a new one.
        let mut texts = Values::default();
        for (name, value) in parameters.iter().filter(|pair| pair.1.text().is_some()) {
            texts.push(name, value.clone());
        }
        for argument in &self.command.arguments {
            search.look_at(&Command::render(argument, &texts, 0, ""));
        }
    }

    /// The names of the trial's inputs.
    pub fn input_names(&self, parameters: &Values, seed: u64) -> Vec<String> {
        self.command.inputs.iter().map(|input| Command::render(input, parameters, seed, "")).collect()
    }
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
