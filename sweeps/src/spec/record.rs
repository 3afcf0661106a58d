//! `record`: commands that say what software a worker has.

use super::command::can_name_a_column;
use crate::Result;
use crate::yaml::{Content, Fields};

const MAX_RECORDS: usize = 20;

/// Each command with the name of its column.
pub(super) fn read(fields: &Fields, parameters: &[&str]) -> Result<Vec<(String, Vec<String>)>> {
    let Some(block) = fields.get("record") else { return Ok(Vec::new()) };
    let example = "as in `record: {solver: [cadical, --version]}`";
    let mut records = Vec::new();
    for entry in block.entries("record").map_err(|error| error.help(example))? {
        let name = entry.key.as_str();
        let has_pattern = fields.get("metrics").is_some_and(|patterns| patterns.child(name).is_some());
        if records.len() == MAX_RECORDS {
            return Err(entry.error(format!("`record` has more commands than the limit of {MAX_RECORDS}")));
        } else if !can_name_a_column(name) || parameters.contains(&name) || has_pattern {
            return Err(entry
                .error(format!("the results have a column `{name}` already; give the record another name")));
        } else if !matches!(&entry.value.content, Content::List(words) if !words.is_empty()) {
            return Err(entry.value.expected(name, "a list of a program and its arguments").help(example));
        }
        let mut words = Vec::new();
        for node in entry.value.items() {
            let word = node.text(name)?;
            if let Some(parameter) =
                parameters.iter().find(|parameter| word.contains(&format!("{{{parameter}}}")))
            {
                let error =
                    node.error(format!("a record runs once on each worker, so it has no `{{{parameter}}}`"));
                return Err(error.help("give each program a record of its own"));
            }
            words.push(word);
        }
        records.push((name.to_owned(), words));
    }
    Ok(records)
}
