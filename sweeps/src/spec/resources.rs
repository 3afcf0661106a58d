//! Each point's CPUs, GPUs and limits: those of the sweep, of its case, or from its parameters.

use cutsweep_model::{Limits, Piece};
use cutsweep_pipelines::{Builtin, Template};

use crate::error::Place;
use crate::space::{Space, SweepPoint};
use crate::spec::command::{read_template, templates_in};
use crate::spec::keys;
use crate::spec::limits::LimitKey;
use crate::yaml::{Content, Entry, Fields, Node};
use crate::{Remark, Result};

/// What an entry of a case is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum CaseRole {
    Parameter,
    /// Such as `cpus: [1, 2]`, which is a column too.
    ParameterAndResource(LimitKey),
    /// Such as `cpus: "{threads}"`.
    Resource(LimitKey),
    Limits,
    Seeds,
}

impl CaseRole {
    pub fn is_parameter(self) -> bool {
        matches!(self, Self::Parameter | Self::ParameterAndResource(_))
    }
}

/// Tells the role of each key of a case. `cpus` and `gpus` reserve resources in a command's case, unless
/// `command`, `env` or `inputs` has a placeholder for them, such as `{gpus}`. Then they are only parameters.
pub(crate) struct CaseKeys(Vec<LimitKey>);

impl CaseKeys {
    pub fn new(document: &Node, builtin: Option<Builtin>) -> Self {
        let templates = templates_in(document, &["command", "env", "inputs"]);
        let is_placeholder =
            |key: &LimitKey| templates.iter().flat_map(Template::placeholders).any(|name| name == key.name());
        Self(
            LimitKey::RESOURCES.into_iter().filter(|key| builtin.is_none() && !is_placeholder(key)).collect(),
        )
    }

    pub fn role(&self, entry: &Entry) -> CaseRole {
        if entry.key == "seeds" {
            return CaseRole::Seeds;
        }
        let entries = entry.value.children();
        let is_limit = |entry: &Entry| !entry.is_one_of(&["from", "glob", "values"]);
        if entry.key.eq_ignore_ascii_case("limits") && !entries.is_empty() && entries.iter().all(is_limit) {
            return CaseRole::Limits;
        }
        let is_word = |node: &Node| node.scalar().is_some_and(|value| value.number().is_none());
        match self.0.iter().find(|key| key.name() == entry.key) {
            Some(&key) if has_placeholder(&entry.value) => CaseRole::Resource(key),
            Some(&key) if !entry.value.items().iter().any(is_word) => CaseRole::ParameterAndResource(key),
            _ => CaseRole::Parameter,
        }
    }
}

fn has_placeholder(node: &Node) -> bool {
    let text = node.as_text().unwrap_or_default();
    Template::new(text, |_| true).placeholders().next().is_some()
}

/// What one trial may use.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PointLimits {
    pub limits: Limits,
    /// Whether the sweep gives `gpus`, even as 0.
    pub states_gpus: bool,
}

#[derive(Clone, Debug, Default)]
struct CaseLimits {
    fixed: PointLimits,
    by_parameters: Vec<(LimitKey, Template, Place)>,
}

impl CaseLimits {
    fn set(&mut self, key: LimitKey, node: &Node, space: &Space) -> Result<()> {
        self.by_parameters.retain(|(other, ..)| *other != key);
        self.fixed.states_gpus |= key == LimitKey::Gpus;
        if !has_placeholder(node) {
            return key.set(node, &mut self.fixed.limits);
        }
        let template = read_template(node, key.name(), &space.names(), &[])?;
        self.by_parameters.push((key, template, node.place.clone()));
        Ok(())
    }

    fn set_block(&mut self, node: &Node, block: &keys::Block, space: &Space) -> Result<()> {
        let fields = node.fields("limits", &block.names())?;
        for key in LimitKey::IN_BLOCK {
            fields.read(key.name(), |node, _| self.set(key, node, space))?;
        }
        Ok(())
    }
}

#[derive(Debug)]
pub(crate) struct SweepLimits {
    cases: Vec<CaseLimits>,
    /// The parameters that are a case's `cpus` or `gpus`, and so not meant for the program.
    pub own_parameters: Vec<&'static str>,
}

impl SweepLimits {
    pub fn read(document: &Node, fields: &Fields, builtin: Option<Builtin>, space: &Space) -> Result<Self> {
        let mut shared = CaseLimits::default();
        for key in LimitKey::RESOURCES {
            fields.read(key.name(), |node, _| shared.set(key, node, space))?;
        }
        fields.read("limits", |node, _| shared.set_block(node, &keys::LIMITS, space))?;
        let mut resources = Self { cases: vec![shared; space.cases.len()], own_parameters: Vec::new() };
        let case_keys = CaseKeys::new(document, builtin);
        for (node, case) in fields.items("cases").iter().zip(&mut resources.cases) {
            for entry in node.entries("cases")? {
                match case_keys.role(entry) {
                    CaseRole::Parameter | CaseRole::Seeds => {}
                    CaseRole::Limits => {
                        case.set_block(&entry.value, &keys::CASE_LIMITS, space)?;
                    }
                    CaseRole::Resource(key) => case.set(key, &entry.value, space)?,
                    CaseRole::ParameterAndResource(key) => {
                        let placeholder = Content::text(&format!("{{{}}}", key.name()));
                        case.set(key, &Node::new(placeholder, entry.value.place.clone()), space)?;
                        resources.own_parameters.push(key.name());
                    }
                }
            }
        }
        Ok(resources)
    }

    /// A parameter that is null, or that the point lacks, leaves the key as the sweep has it otherwise.
    pub fn at(&self, point: &SweepPoint) -> Result<PointLimits> {
        let CaseLimits { fixed, by_parameters } = &self.cases[point.case];
        let mut at_point = *fixed;
        for (key, template, place) in by_parameters {
            let value_of = |name: &str| point.lookup(name).value();
            let value = match template.as_placeholder() {
                Some(name) => value_of(name).cloned(),
                None => {
                    let text_of = |name: &str| Some(Piece::Text(value_of(name)?.to_string()));
                    template.render(text_of).map(|word| word.fill("", "").as_str().into())
                }
            };
            if let Some(value) = value {
                key.set(&Node::new(Content::Scalar(value), place.clone()), &mut at_point.limits)?;
            }
        }
        Ok(at_point)
    }

    /// Whether some key takes its value from this parameter.
    pub fn uses(&self, parameter: &str) -> bool {
        let templates = self.cases.iter().flat_map(|case| &case.by_parameters);
        templates.flat_map(|(_, template, _)| template.placeholders()).any(|name| name == parameter)
    }

    /// Warns of a parameter called `cpus` or `gpus` that reserves nothing.
    pub fn remarks(&self, fields: &Fields, space: &Space) -> Vec<Remark> {
        let is_idle =
            |name: &&str| space.names().contains(name) && !self.uses(name) && fields.get(name).is_none();
        let remark = |name| {
            Remark(format!(
                "`{name}` is only a parameter here, and reserves nothing. To reserve them, add `{name}: \"{{{name}}}\"` at the top of the sweep."
            ))
        };
        LimitKey::RESOURCES.map(LimitKey::name).into_iter().filter(is_idle).map(remark).collect()
    }
}
