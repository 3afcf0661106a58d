//! A sweep read again from the text that its results keep.

use std::path::Path;

use cutsweep_model::{SweepInfo, Value, Values};
use cutsweep_pipelines::{Bindings, Launch};

use super::settings::Setting;
use super::sweep::{Sweep, Work, default_name, read_name, recipe};
use crate::error::SourceText;
use crate::space::axis::Axis;
use crate::spec::keys;
use crate::yaml::{self, Node};

/// What the text of a sweep file says, as far as that shows without the files that it names.
#[derive(Default)]
pub struct Definition {
    /// The names and values of `env`.
    pub variables: Vec<(String, String)>,
    /// The sweeps that others come after.
    pub awaited: Vec<String>,
    /// The files of its report's references.
    pub references: Vec<String>,
    recipes: Vec<String>,
}

impl Definition {
    /// Empty if the text is no YAML. `settings` are the `--set` arguments.
    pub fn read(text: &str, settings: &[String]) -> Self {
        let mut definition = Self::default();
        for mut document in yaml::read(&SourceText::new("", text.to_owned())).unwrap_or_default() {
            for mut setting in settings.iter().filter_map(|setting| Setting::read(setting).ok()) {
                setting.apply(&mut document);
            }
            let Ok(fields) = document.fields("sweep", &keys::SWEEP.names()) else { continue };
            let text = |node: &Node| node.text("").ok();
            for variable in fields.get("env").into_iter().flat_map(Node::children) {
                definition.variables.extend(text(&variable.value).map(|value| (variable.key.clone(), value)));
            }
            definition.awaited.extend(fields.items("after").iter().filter_map(text));
            let files =
                fields.items("report").iter().filter_map(|item| item.child("reference")?.child("file"));
            definition.references.extend(files.filter_map(text));
            definition.recipes.push(recipe(&fields));
        }
        definition
    }
}

impl Sweep {
    /// Whether a sweep of this other version of its file calls and reads its program as this one's text does.
    pub fn has_command_of(&self, other_text: &str) -> bool {
        let others = Definition::read(other_text, &[]).recipes;
        Definition::read(&self.text, &[]).recipes.iter().all(|own| others.contains(own))
    }

    /// The sweep that `info` describes, as if its file were at `path`. `None` if it needs files that are not there.
    pub fn stored(path: &Path, info: &SweepInfo) -> Option<Self> {
        let documents = yaml::read(&SourceText::new(path, info.text.clone())).ok()?;
        let is_alone = documents.len() == 1;
        for (number, mut document) in (1..).zip(documents) {
            for setting in &info.settings {
                Setting::read(setting).ok()?.apply(&mut document);
            }
            let fields = document.fields("sweep", &keys::SWEEP.names()).ok()?;
            if is_alone || read_name(&fields, default_name(path, number)).ok()? == info.name {
                return Self::read(&document, info.name.clone(), path.into(), info.text.as_str().into()).ok();
            }
        }
        None
    }

    /// What a command's trial ran, given its parameters as a table has them. `None` for a built-in trial.
    pub fn launch_of(&self, cells: &Values, seed: u64) -> Option<Launch> {
        let Work::Program(program) = &self.work else { return None };
        let parameter = |name| match cells.get(name) {
            Some(cell) => Some((name, Some(self.original(name, cell)))),
            None => self.space.takes_null(name).then_some((name, None)),
        };
        let parameters = self.space.names().into_iter().filter_map(parameter).collect();
        Some(program.command.launch(Bindings { parameters: &parameters, seed }))
    }

    /// A table holds a number without its spelling. It holds a list as text, and so it does a number among words.
    fn original(&self, name: &str, cell: &Value) -> Value {
        let listed = self.space.axes_named(name).flat_map(Axis::list).flatten();
        let has_this_text = |value: &&Value| {
            cell.text().is_some_and(|text| text == value.as_typed() || text == value.to_cell().spelled())
        };
        let found = listed.filter(has_this_text).min_by_key(|value| cell.text() != Some(&value.as_typed()));
        let restored = || {
            self.space.axes_named(name).find(|axis| axis.contains(Some(cell)))?.restored(Some(cell)).ok()?
        };
        found.cloned().or_else(restored).unwrap_or_else(|| cell.clone())
    }
}
