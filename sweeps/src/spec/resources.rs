//! Each point's CPUs, GPUs and limits: those of the sweep, of its case, or from its parameters.

use cutsweep_model::{Limits, Value};
use cutsweep_pipelines::{Builtin, Template};

use crate::error::Place;
use crate::space::{Point, Space};
use crate::spec::command::{read_template, templates_in};
use crate::spec::limits::{LIMIT_KEYS, LimitKey};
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

/// The first release took every key of a case for a parameter. One that a sweep of its day could
/// have meant so, as by writing `{gpus}` in its command, still is one and nothing more.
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
        let keys = entry.value.entries("").unwrap_or_default();
        let is_limit =
            |entry: &Entry| !["from", "glob"].iter().any(|key| entry.key.eq_ignore_ascii_case(key));
        if entry.key.eq_ignore_ascii_case("limits") && !keys.is_empty() && keys.iter().all(is_limit) {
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
    let text = node.scalar().and_then(Value::text).unwrap_or_default();
    Template::new(text, |_| true).placeholders().next().is_some()
}

/// What one trial may use.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PointLimits {
    pub limits: Limits,
    /// Whether it says how many GPUs, if only none.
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
        self.by_parameters.push((
            key,
            read_template(node, key.name(), &space.names(), &[])?,
            node.place.clone(),
        ));
        Ok(())
    }

    fn set_block(&mut self, fields: &Fields, space: &Space) -> Result<()> {
        for key in LimitKey::IN_BLOCK {
            fields.read(key.name(), |node, _| self.set(key, node, space))?;
        }
        Ok(())
    }
}

#[derive(Debug)]
pub(crate) struct Resources {
    cases: Vec<CaseLimits>,
    /// The parameters that are a case's `cpus` or `gpus`, and so not meant for the program.
    pub own_parameters: Vec<&'static str>,
}

impl Resources {
    pub fn read(document: &Node, fields: &Fields, builtin: Option<Builtin>, space: &Space) -> Result<Self> {
        let mut shared = CaseLimits::default();
        for key in LimitKey::RESOURCES {
            fields.read(key.name(), |node, _| shared.set(key, node, space))?;
        }
        fields.read("limits", |node, key| shared.set_block(&node.fields(key, &LIMIT_KEYS)?, space))?;
        let mut resources = Self { cases: vec![shared; space.cases.len()], own_parameters: Vec::new() };
        let case_keys = CaseKeys::new(document, builtin);
        for (node, case) in fields.get("cases").map_or(&[][..], Node::items).iter().zip(&mut resources.cases)
        {
            for entry in node.entries("cases")? {
                match case_keys.role(entry) {
                    CaseRole::Parameter | CaseRole::Seeds => {}
                    CaseRole::Limits => {
                        case.set_block(
                            &entry.value.fields("limits", &LimitKey::IN_BLOCK.map(LimitKey::name))?,
                            space,
                        )?;
                    }
                    CaseRole::Resource(key) => case.set(key, &entry.value, space)?,
                    CaseRole::ParameterAndResource(key) => {
                        let content = Content::Scalar(format!("{{{}}}", key.name()).as_str().into());
                        case.set(key, &Node { content, place: entry.value.place.clone() }, space)?;
                        resources.own_parameters.push(key.name());
                    }
                }
            }
        }
        Ok(resources)
    }

    /// A parameter that is null, or that the point lacks, leaves the key as the sweep has it otherwise.
    pub fn at(&self, point: &Point) -> Result<PointLimits> {
        let CaseLimits { fixed, by_parameters } = &self.cases[point.case];
        let mut at_point = *fixed;
        for (key, template, place) in by_parameters {
            let value_of = |name: &str| point.entry(name)?.1;
            let value = match template.as_placeholder() {
                Some(name) => value_of(name).cloned(),
                None => {
                    let text_of = |name: &str| Some(cutsweep_model::Piece::Text(value_of(name)?.to_string()));
                    template.render(text_of).map(|word| word.fill("", "").as_str().into())
                }
            };
            if let Some(value) = value {
                key.set(
                    &Node { content: Content::Scalar(value), place: place.clone() },
                    &mut at_point.limits,
                )?;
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
            Remark::warning(format!(
                "`{name}` is only a parameter here, and reserves nothing. To reserve them, add `{name}: \"{{{name}}}\"` at the top of the sweep."
            ))
        };
        LimitKey::RESOURCES.map(LimitKey::name).into_iter().filter(is_idle).map(remark).collect()
    }
}
