//! A sweep read again from the text that its results keep.

use std::path::Path;

use cutsweep_model::{SweepInfo, Value, Values};
use cutsweep_pipelines::{Bindings, Launch};

use crate::sweep::{Sweep, Work};

impl Sweep {
    /// The sweep that `info` describes, as if its file were at `path`. `None` if it needs files that are not there.
    pub fn stored(path: &Path, info: &SweepInfo) -> Option<Self> {
        let document = Self::find_document(path, &info.text, &info.settings, &info.name)?;
        Self::read(&document, info.name.clone(), path.to_owned(), info.text.as_str().into()).ok()
    }

    /// What a command's trial ran, given its parameters as a table has them. `None` for a built-in trial.
    pub fn launch_of(&self, cells: &Values, seed: u64, trial_dir: &str) -> Option<Launch> {
        let Work::Program(program) = &self.work else { return None };
        let (mut parameters, mut nulls) = (Values::default(), Vec::new());
        for name in self.space.names() {
            match cells.get(name) {
                Some(cell) => parameters.push(name, self.original(name, cell)),
                None if self.space.takes_null(name) => nulls.push(name.into()),
                None => {}
            }
        }
        Some(program.command.launch(Bindings {
            parameters: &parameters,
            nulls: &nulls,
            seed,
            trial_dir,
            slot: "0",
        }))
    }

    /// A table holds a list as text, and so it does a flag or a number among words.
    fn original(&self, name: &str, cell: &Value) -> Value {
        let Some(json) = cell.text().and_then(|text| serde_json::from_str(text).ok()) else {
            return cell.clone();
        };
        let axes = self.space.cases.iter().flatten().filter(|axis| &*axis.name == name);
        axes.filter_map(|axis| axis.restored(&json)?).next().unwrap_or_else(|| cell.clone())
    }
}
