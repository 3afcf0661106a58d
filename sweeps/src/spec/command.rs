//! Reads the keys that belong to `pipeline: command`.

use std::collections::BTreeSet;
use std::sync::Arc;

use cutsweep_model::columns;
use cutsweep_pipelines::{Argument, Command, Pattern, Template};
use indexmap::IndexSet;

use crate::Result;
use crate::space::Space;
use crate::space::axis::Axis;
use crate::spec::resources::SweepLimits;
use crate::spec::sweep::pipelines;
use crate::spec::{files, foreign, keys, own_model, record};
use crate::yaml::{Content, Entry, Fields, Node};

const MAX_PATTERNS: usize = 200;
/// The placeholders that are known only when a trial starts.
const AT_START: [&str; 3] = [Command::SEED, Command::TRIAL_DIR, Command::SLOT];

/// The texts under these keys of a document that is not yet checked.
pub(crate) fn templates_in(document: &Node, keys: &[&str]) -> Vec<Template> {
    let wanted = document.children().iter().filter(|entry| entry.is_one_of(keys));
    let mut open: Vec<&Node> = wanted.map(|entry| &entry.value).collect();
    let mut templates = Vec::new();
    while let Some(node) = open.pop() {
        match &node.content {
            Content::Scalar(value) => templates.push(Template::new(&value.to_string(), |_| true)),
            Content::List(items) => open.extend(items),
            Content::Map(entries) => open.extend(entries.iter().map(|entry| &entry.value)),
            Content::Null => {}
        }
    }
    templates
}

/// `own` are cutsweep's own placeholders that are allowed here, beside the sweep's `parameters`.
pub(crate) fn read_template(node: &Node, key: &str, parameters: &[&str], own: &[&str]) -> Result<Template> {
    // A name that starts like a dotted parameter counts as a misspelled placeholder, not as text.
    let first_word = |name: &str| name.split(['.', '-', '/', '@']).next().map(String::from);
    let is_like = |name: &str, parameter: &str| {
        let is_dotted = first_word(parameter).as_deref() != Some(parameter);
        // Such as the `{1}` of a pattern, or Python's `{x:.3f}`.
        let is_likely_text = !name
            .starts_with(|letter: char| !letter.is_numeric() && !".-/@".contains(letter))
            || name.contains([':', '~', '#', '[', ']']);
        is_dotted
            && !is_likely_text
            && (first_word(name) == first_word(parameter)
                || cutsweep_pipelines::nearest(name, [parameter]).is_some())
    };
    let is_meant =
        |name: &str| parameters.iter().any(|&parameter| parameter == name || is_like(name, parameter));
    let template = Template::new(&node.text(key)?, is_meant);
    let Some(name) = template.placeholders().find(|name| !parameters.contains(name) && !own.contains(name))
    else {
        return Ok(template);
    };
    let error = if Command::PASSING_ALL.contains(&name) {
        node.error(format!(
            "`{{{name}}}` gives several arguments, so it has to be an item of `command` by itself"
        ))
    } else {
        node.error(format!("the placeholder `{{{name}}}` has no parameter"))
            .among(name, &[parameters, own].concat())
            .help_if(foreign::advice_on_placeholder(name))
    };
    Err(error.help(format!("write `{{{{{name}}}}}` for the text `{{{name}}}`")))
}

struct CommandReader<'a> {
    space: &'a Space,
    parameters: Vec<&'a str>,
    /// Whether it is the model of a built-in pipeline.
    is_model: bool,
}

pub(crate) fn read(
    document: &Node,
    fields: &Fields,
    space: &Space,
    resources: &SweepLimits,
) -> Result<Command> {
    let is_model = fields.read("pipeline", |node, key| node.choice(key, &pipelines()))?.flatten().is_some();
    let reader = CommandReader { space, parameters: space.names(), is_model };
    let example = r#"as in `command: [python3, train.py, "{args}"]`"#;
    let node = fields
        .get("command")
        .ok_or_else(|| document.error("`pipeline: command` needs `command`").help(example))?;
    if !matches!(&node.content, Content::List(items) if !items.is_empty()) {
        let error = node.expected("command", "a list of the program and its arguments").help(example);
        return Err(error.help("there is no shell; for pipes and wildcards write `[sh, -c, \"...\"]`"));
    }
    let read_input = |item| reader.template(item, "inputs", &[Command::SEED]);
    let command = Command {
        arguments: reader.arguments(node.items())?,
        environment: fields.read("env", |node, key| reader.environment(node, key))?.unwrap_or_default(),
        inputs: fields.items("inputs").iter().map(read_input).collect::<Result<_>>()?,
        patterns: fields.read("metrics", |node, key| reader.patterns(node, key))?.unwrap_or_default(),
        metrics_file: fields.read("metrics_file", |node, key| reader.template(node, key, &AT_START))?,
        ok_exit_codes: fields.read("ok_exit_codes", read_exit_codes)?.unwrap_or_default(),
        retry_exit_codes: fields.read("retry_exit_codes", read_exit_codes)?.unwrap_or_default(),
        step: fields.read("step", read_step)?,
        records: record::read(fields, &reader.parameters)?,
        workdir: files::read_workdir(fields)?,
        keep_files: files::read_keep_files(fields)?,
        ..Command::default()
    };
    let is_ok =
        |code: &&i32| command.ok_exit_codes.contains(code) || command.ok_exit_codes.is_empty() && **code == 0;
    if let Some((code, node)) =
        command.retry_exit_codes.iter().find(is_ok).zip(fields.get("retry_exit_codes"))
    {
        return Err(
            node.error(format!("exit code {code} means that the trial is `ok`, so it cannot be tried again"))
        );
    }
    let is_placed = |name: &str| {
        let in_inputs = command.inputs.iter().flat_map(Template::placeholders).any(|other| other == name);
        command.has_placeholder(name) || resources.uses(name) || in_inputs
    };
    let is_passed = |name: &&str| {
        let is_private = name.starts_with('_') && is_placed(name);
        reader.parameters.contains(name) && !is_private && !resources.own_parameters.contains(name)
    };
    let passed: Vec<String> =
        in_order_of_file(document).into_iter().filter(is_passed).map(String::from).collect();
    if command.arguments.contains(&Argument::Assignments) {
        for entry in parameter_entries(document).filter(|entry| passed.contains(&entry.key)) {
            entry
                .value
                .child("values")
                .unwrap_or(&entry.value)
                .items()
                .iter()
                .flat_map(Node::items)
                .try_for_each(refuse_doubtful_flag)?;
        }
    }
    Ok(Command { passed, ..command })
}

/// Hydra's files are YAML 1.1, in which these words are flags. On its command line they are text, which is always true.
fn refuse_doubtful_flag(node: &Node) -> Result<()> {
    let word = node.as_text().filter(|_| node.is_bare).unwrap_or_default();
    let flag = match word.to_lowercase().as_str() {
        "yes" | "on" => true,
        "no" | "off" => false,
        _ => return Ok(()),
    };
    let error =
        node.error(format!("Hydra reads `{word}` as {flag} in its files, but as text on its command line"));
    Err(error.help(format!("write {flag} for the one, or \"{word}\" for the other")))
}

/// The entries under `parameters` and `cases`.
fn parameter_entries(document: &Node) -> impl Iterator<Item = &Entry> {
    let blocks = document.children().iter().filter(|entry| entry.is_one_of(&["parameters", "cases"]));
    blocks.flat_map(|block| block.value.items()).flat_map(Node::children)
}

/// The names of the parameters, each once.
fn in_order_of_file(document: &Node) -> IndexSet<&str> {
    parameter_entries(document).map(|entry| entry.key.as_str()).collect()
}

impl CommandReader<'_> {
    /// Whether some trial of the case with these axes runs the command.
    fn runs_in(&self, axes: &[Arc<Axis>]) -> bool {
        !self.is_model || own_model::is_asked_for(axes)
    }

    fn template(&self, node: &Node, key: &str, own: &[&str]) -> Result<Template> {
        let template = read_template(node, key, &self.parameters, own)?;
        for name in template.placeholders().filter(|name| self.parameters.contains(name)) {
            if let Some(case) = self
                .space
                .cases
                .iter()
                .position(|axes| self.runs_in(axes) && axes.iter().all(|axis| &*axis.name != name))
            {
                let error =
                    node.error(format!("case {} gives no value for the placeholder `{{{name}}}`", case + 1));
                return Err(error.help("give it a default under `parameters`, which may be null"));
            }
        }
        Ok(template)
    }

    fn arguments(&self, items: &[Node]) -> Result<Vec<Argument>> {
        let mut arguments = Vec::new();
        for item in items {
            let stands_for = |name: &str| {
                item.as_text() == Some(&format!("{{{name}}}")) && !self.parameters.contains(&name)
            };
            let argument = if stands_for(Command::OPTIONS) {
                Argument::Options
            } else if stands_for(Command::JOINED_OPTIONS) {
                Argument::JoinedOptions
            } else if stands_for(Command::ASSIGNMENTS) {
                Argument::Assignments
            } else {
                let words = item.items().iter().map(|word| self.template(word, "command", &AT_START));
                let mut words: Vec<Template> = words.collect::<Result<_>>()?;
                if item.scalar().is_some() {
                    words.splice(..0, self.take_option_of(&words[0].clone(), item, &mut arguments)?);
                }
                Argument::Words(words)
            };
            arguments.push(argument);
        }
        Ok(arguments)
    }

    /// If the value can be null, removes and returns the option before it, so that both are left out together.
    /// The option must have the parameter's name, as nothing else shows that they belong together.
    fn take_option_of(
        &self,
        value: &Template,
        node: &Node,
        before: &mut Vec<Argument>,
    ) -> Result<Option<Template>> {
        let nullable =
            value.placeholders().find(|name| self.space.takes_null(name) || self.space.is_conditional(name));
        let (Some(name), Some(Argument::Words(words))) = (nullable, before.last()) else { return Ok(None) };
        let is_option = |text: &str| text.starts_with('-') && !text.contains(['=', '{']) && text != "--";
        let option = match &words[..] {
            [option] if is_option(option.source()) && !value.source().starts_with('-') => option.clone(),
            _ => return Ok(None),
        };
        let text = option.source();
        let source = value.source();
        if text.trim_start_matches('-').replace('-', "_") != name.replace('-', "_") {
            return Err(node
                .error(format!(
                    "`{name}` can be null, and it is not clear whether `{text}` is then left out too"
                ))
                .help(format!("if so, put both in one list: [{text}, \"{source}\"]"))
                .help(format!("if not, put the value in a list by itself: [\"{source}\"]")));
        }
        before.pop();
        Ok(Some(option))
    }

    fn environment(&self, node: &Node, key: &str) -> Result<Vec<(String, Template)>> {
        let mut environment = Vec::new();
        for entry in node.entries(key)? {
            if entry.key.is_empty() || entry.key.contains(['=', '\0']) {
                return Err(entry.error("a variable's name cannot be empty or hold `=`"));
            }
            environment.push((entry.key.clone(), self.template(&entry.value, &entry.key, &AT_START)?));
        }
        environment.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(environment)
    }

    fn patterns(&self, node: &Node, key: &str) -> Result<Vec<Pattern>> {
        let example = r"as in `metrics: {nodes: {regex: 'explored (\d+) nodes'}}`, with single quotes";
        let mut patterns = Vec::new();
        for entry in node.entries(key).map_err(|error| error.help(example))? {
            let name = entry.key.as_str();
            if patterns.len() == MAX_PATTERNS {
                return Err(entry.error(format!("there are more patterns than the limit of {MAX_PATTERNS}")));
            }
            if !can_name_a_column(name) || self.parameters.contains(&name) {
                return Err(entry.error(format!(
                    "the results have a column `{name}` already; give the metric another name"
                )));
            }
            let (regex, is_text) = if entry.value.scalar().is_some() {
                (Some(&entry.value), None)
            } else {
                let fields =
                    entry.value.fields(name, &keys::PATTERN.names()).map_err(|error| error.help(example))?;
                (fields.get("regex"), fields.read("text", Node::flag)?)
            };
            let regex =
                regex.ok_or_else(|| entry.value.error(format!("`{name}` needs `regex`")).help(example))?;
            patterns.push(Pattern {
                metric: entry.key.clone(),
                regex: read_pattern(regex, name)?,
                is_text: is_text == Some(true),
            });
        }
        Ok(patterns)
    }
}

pub(super) fn can_name_a_column(name: &str) -> bool {
    !name.is_empty() && !name.contains('\0') && !columns::is_fixed(name) && name != columns::EXIT_CODE
}

fn read_pattern(node: &Node, name: &str) -> Result<String> {
    let text = node.text("regex")?;
    let pattern = text.trim_end_matches('\n');
    if pattern.is_empty()
        || pattern.contains('\n')
        || pattern.replace(r"\\", "").replace(r"^\n", "").contains(r"\n")
    {
        let error =
            node.error(format!("the pattern of `{name}` has to match within one line, without its line end"));
        return Err(error.help("`^` and `$` are the line's start and end"));
    }
    node.check_pattern(pattern, &format!("the pattern of `{name}`"))?;
    Ok(pattern.to_owned())
}

fn read_exit_codes(node: &Node, key: &str) -> Result<Vec<i32>> {
    if node.items().is_empty() {
        return Err(node.expected(key, "at least one exit code"));
    }
    let codes = node.items().iter().map(|item| Ok(item.integer(key, 0, 255)? as i32));
    Ok(codes.collect::<Result<BTreeSet<_>>>()?.into_iter().collect())
}

fn read_step(node: &Node, key: &str) -> Result<String> {
    let name = node.text(key)?;
    if node.as_text().is_none() || !can_name_a_column(&name) {
        return Err(node.expected(key, "the name of a metric, such as `epoch`"));
    }
    Ok(name)
}
