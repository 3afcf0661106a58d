//! A sweep read again from the text that its results keep.

use std::path::Path;

use cutsweep_model::{SweepInfo, Value, Values};
use cutsweep_pipelines::{Bindings, Launch};

use crate::spec::sweep::{Sweep, Work};

impl Sweep {
    /// The sweep that `info` describes, as if its file were at `path`. `None` if it needs files that are not there.
    pub fn stored(path: &Path, info: &SweepInfo) -> Option<Self> {
        let document = Self::find_document(path, &info.text, &info.settings, &info.name)?;
        Self::read(&document, info.name.clone(), path.to_owned(), info.text.as_str().into()).ok()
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

    /// A table holds a list as text, and so it does a flag or a number among words.
    fn original(&self, name: &str, cell: &Value) -> Value {
        let Some(value) = cell.text().and_then(|text| serde_json::from_str::<Value>(text).ok()) else {
            return cell.clone();
        };
        let axes = self.space.cases.iter().flatten().filter(|axis| &*axis.name == name);
        axes.filter_map(|axis| axis.restored(Some(&value))?).next().unwrap_or_else(|| cell.clone())
    }
}
