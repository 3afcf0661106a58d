//! A CSV file with named columns, such as a table of a paper's results.

use std::path::Path;

use cutsweep_model::Value;
use cutsweep_model::csv_file::{self, AmbiguousNumber, CsvError, DecimalMark, Row};

use super::text::read_text;

const MAX_TABLE_BYTES: usize = 1 << 20;
/// What programs write for a missing value. `none` is not among them, as it is the name of a pruner.
const MISSING: [&str; 7] = ["", "-", "na", "n/a", "#n/a", "nan", "null"];

#[derive(Debug, PartialEq)]
pub struct NamedTable {
    pub columns: Vec<String>,
    /// Each row has a cell for each column, which is `None` where the value is missing.
    pub rows: Vec<Vec<Option<Value>>>,
}

#[derive(Debug, thiserror::Error)]
pub enum TableError {
    #[error(transparent)]
    File(#[from] std::io::Error),
    #[error(transparent)]
    Csv(#[from] CsvError),
    #[error("the file needs a line of headings, and rows below it")]
    Empty,
    #[error("line {0}: {1}")]
    Number(u64, AmbiguousNumber),
}

pub fn read_table(path: &Path) -> Result<NamedTable, TableError> {
    parse(&read_text(path, MAX_TABLE_BYTES)?)
}

fn parse(text: &str) -> Result<NamedTable, TableError> {
    let all_rows: Vec<Row> = csv_file::rows(text)?.collect::<Result<_, _>>()?;
    let heading_index = csv_file::find_headings(&all_rows).ok_or(TableError::Empty)?;
    let headings = &all_rows[heading_index];
    let data = &all_rows[heading_index + 1..];
    if data.is_empty() {
        return Err(TableError::Empty);
    }
    // A column with no heading is a margin, or the index that pandas and R write.
    let columns: Vec<usize> =
        (0..headings.width()).filter(|&column| !headings.cell(column).is_empty()).collect();
    let decimal_mark = DecimalMark::guess(data.iter().flat_map(Row::cells));

    let mut rows = Vec::new();
    for row in data {
        row.check_fits_under(headings)?;
        let values: Result<_, _> =
            columns.iter().map(|&column| read_cell(row.cell(column), decimal_mark)).collect();
        rows.push(values.map_err(|cause| TableError::Number(row.line, cause))?);
    }
    Ok(NamedTable { columns: columns.iter().map(|&column| headings.cell(column).to_owned()).collect(), rows })
}

fn read_cell(cell: &str, decimal_mark: DecimalMark) -> Result<Option<Value>, AmbiguousNumber> {
    let lowercase = cell.to_lowercase();
    if MISSING.contains(&lowercase.as_str()) {
        return Ok(None);
    }
    if let Some(number) = decimal_mark.normalize(cell)? {
        if let Ok(integer) = number.parse() {
            return Ok(Some(Value::Integer(integer)));
        }
        if let Some(real) = number.parse().ok().filter(|real: &f64| real.is_finite()) {
            return Ok(Some(Value::Real(real)));
        }
    }
    Ok(Some(lowercase.parse().map_or_else(|_| cell.into(), Value::Flag)))
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn ordinary_forms_give_the_same_table() {
        for text in [
            "pruner,K,seconds\nnone,,1.5\ncglp,5,2\n",
            "pruner;K;seconds\nnone;NA;1,5\ncglp;5;2\n;;\n",
            "sep=\t\n# From Table 2\npruner\tK\tseconds\nnone\t\t1.5\n\ncglp\t5\t2",
            "Table 2,,\nFrom the paper,,\npruner,K,seconds\nnone,,1.5\ncglp,5,2\n",
            ",pruner,K,seconds\n0,none,,1.5\n1,cglp,5,2\n",
            "pruner, K, seconds,\n\"none\", null, \"1.5\",\ncglp, 5, 2,\n",
        ] {
            let table = parse(text).unwrap();
            assert_eq!(table.columns, ["pruner", "K", "seconds"], "{text}");
            assert_eq!(
                serde_json::json!(table.rows),
                serde_json::json!([["none", null, 1.5], ["cglp", 5, 2]]),
                "{text}"
            );
        }
    }

    #[test]
    fn thousands_may_be_marked_beside_a_decimal_comma() {
        let table = parse("n;seconds\n4;1.250,5\n5;2 500,25\n").unwrap();
        assert_eq!(serde_json::json!(table.rows), serde_json::json!([[4, 1250.5], [5, 2500.25]]));
    }

    #[test]
    fn a_number_that_could_be_misread_is_refused_with_its_line() {
        for (text, cause) in [
            ("n;nodes\n4;20\n5;34,473\n", "line 3: the comma in `34,473`"),
            ("n,nodes\n5,34,473\n", "line 2: the row has 3 cells"),
            ("n,nodes\n", "needs a line of headings"),
        ] {
            assert!(parse(text).unwrap_err().to_string().contains(cause), "{text}");
        }
    }
}
