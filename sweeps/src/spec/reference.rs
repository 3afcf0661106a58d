//! `reference: {file: ...}` in a report.
//!
//! The file is read with the sweep and stored with it, so that a run's folder gives the same report anywhere.

use std::path::Path;

use serde_json::{Value, json};

use crate::Result;
use crate::yaml::Node;

/// The `report:` block as JSON, in which each reference that names a file has that file's columns and rows.
pub(crate) fn with_files(block: &Node, folder: &Path) -> Result<Value> {
    let mut items = Vec::new();
    for item in block.items() {
        let mut whole = item.to_json();
        if let Some(reference) = item.child("reference")
            && let Some(file) = reference.child("file")
        {
            if let Some(own) = reference.child("columns").or(reference.child("rows")) {
                return Err(own.error("a reference has a `file`, or else `columns` and `rows`"));
            }
            let path = folder.join(file.text("file")?);
            let table = cutsweep_pipelines::read_table(&path)
                .map_err(|cause| file.error(format!("cannot read {}: {cause}", path.display())))?;
            let filled = &mut whole["reference"];
            filled["columns"] = json!(table.columns);
            filled["rows"] = json!(table.rows);
            if filled["name"].is_null() {
                filled["name"] = json!(path.file_stem().unwrap_or_default().to_string_lossy());
            }
        }
        items.push(whole);
    }
    Ok(items.into())
}
