//! Messages and tables on the terminal.

use std::io::{self, Write};
use std::path::Path;

use comfy_table::{CellAlignment, Table, presets};
use console::style;
use cutsweep_model::Status;
use cutsweep_model::text::{counted, strip_control_characters};
use cutsweep_proto::RunStatus;
use cutsweep_proto::layout::TRIALS;

/// A line on standard error. Unlike `eprintln!`, this survives a closed pipe.
pub fn say(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

pub fn error(message: &str) {
    say(&format!("{}: {}", style("error").red().bold().for_stderr(), strip_control_characters(message)));
}

pub fn warn(sweep: &str, warning: &str) {
    let label = style("warning").yellow().bold().for_stderr();
    say(&format!("{label}: {}: {}", strip_control_characters(sweep), strip_control_characters(warning)));
}

/// Each item is a sweep's name and a warning.
pub fn warn_all(warnings: &[(String, String)]) {
    for (sweep, warning) in warnings {
        warn(sweep, warning);
    }
}

/// Such as `12 ok, 1 failed`.
pub fn counts(status: &RunStatus) -> String {
    let shown = status.counts().into_iter().filter(|&(status, count)| count > 0 || status == Status::Ok);
    shown.map(|(status, count)| format!("{count} {}", status.word())).collect::<Vec<_>>().join(", ")
}

/// How many trials had one error, the error, and their parameters.
pub fn error_group(group: &cutsweep_proto::ErrorGroup) -> String {
    let first = group.first.clone().unwrap_or_default();
    let (trials, id) = (counted(group.count, "trial"), cutsweep_proto::short_id(&first.trial_id));
    strip_control_characters(&format!(
        "{trials} of {} {}: {}\n  {}{id}, with {}",
        group.sweep,
        first.status().word(),
        first.error,
        if group.count > 1 { "such as " } else { "" },
        console::truncate_str(&group.parameters, 300, "…")
    ))
}

/// Where a folder's results and report are.
pub fn whereabouts(folder: &Path) -> String {
    let mut lines = format!("Results: {0}/results.parquet\nReport:  {0}/report.html", folder.display());
    if folder.join(TRIALS).is_dir() {
        lines += &format!("\nFiles:   {}/{TRIALS}/ID/ has what each trial wrote", folder.display());
    }
    lines
}

/// On one line, and cut to `width` columns.
pub fn cell(text: &str, width: usize) -> String {
    console::truncate_str(&strip_control_characters(text).replace(['\n', '\t'], " "), width, "…").into_owned()
}

/// Columns that start with numbers are aligned to the right. The headings may have several lines, all equally many.
pub fn write_table(output: &mut impl Write, header: &[String], rows: &[Vec<String>]) -> io::Result<()> {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).set_header(header);
    table.add_rows(rows.iter().map(|row| row.iter().map(|text| cell(text, 60)).collect::<Vec<_>>()));
    let last_of_header = header.first().map_or(0, |heading| heading.matches('\n').count());
    for (index, column) in table.column_iter_mut().enumerate() {
        let is_number = |cell: &String| {
            cell.trim_start_matches(['-', '>', '<', ' ']).starts_with(|letter: char| letter.is_ascii_digit())
        };
        if rows.iter().filter_map(|row| row.get(index)).any(is_number) {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
    for (number, line) in table.lines().enumerate() {
        let line = style(line.trim_end());
        writeln!(output, "{}", if number == last_of_header { line.underlined() } else { line })?;
    }
    Ok(())
}
