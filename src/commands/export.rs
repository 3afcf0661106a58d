use std::io::{BufWriter, stdout};

use anyhow::Result;
use cutsweep_results::TableName;
use cutsweep_run::Scope;

use crate::cli::{Export, Format, Table};
use crate::exit::Exit;
use cutsweep_run::current_results;

pub fn export(arguments: Export) -> Result<Exit> {
    let table = match arguments.table {
        Table::Results => TableName::Results,
        Table::Layers => TableName::Layers,
        Table::Steps => TableName::Steps,
    };
    let format = match arguments.format {
        Format::Csv => cutsweep_results::Format::Csv,
        Format::Jsonl => cutsweep_results::Format::Jsonl,
    };
    let scope = if arguments.all { Scope::WithDropped } else { Scope::Current };
    current_results(&arguments.folder, scope)?.export(table, format, BufWriter::new(stdout().lock()))?;
    Ok(Exit::Success)
}
