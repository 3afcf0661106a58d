use std::io::{BufWriter, stdout};

use anyhow::Result;
use results::TableName;

use crate::cli::{Export, Format, Table};
use crate::exit::Exit;
use crate::folder::current_results;

pub async fn export(arguments: Export) -> Result<Exit> {
    let table = match arguments.table {
        Table::Results => TableName::Results,
        Table::Layers => TableName::Layers,
    };
    let format = match arguments.format {
        Format::Csv => results::Format::Csv,
        Format::Jsonl => results::Format::Jsonl,
    };
    current_results(&arguments.folder).await?.export(table, format, BufWriter::new(stdout().lock()))?;
    Ok(Exit::Success)
}
