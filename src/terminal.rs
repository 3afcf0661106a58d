//! Text for people.

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use comfy_table::{CellAlignment, Table, presets};
use console::style;
use cutsweep_model::Status;
use cutsweep_proto::RunStatus;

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

/// Users' text with no control characters that could steer the terminal.
pub fn strip_control_characters(text: &str) -> String {
    text.chars()
        .map(|letter| if letter.is_control() && !"\n\t".contains(letter) { '\u{fffd}' } else { letter })
        .collect()
}

/// A program's output with a line end for each of a progress bar's carriage returns, and without its colours.
pub fn plain_output(text: &str) -> String {
    strip_control_characters(&console::strip_ansi_codes(text).replace("\r\n", "\n").replace('\r', "\n"))
}

/// The time that many microseconds after 1970.
pub fn moment(micros: i64) -> humantime::Rfc3339Timestamp {
    humantime::format_rfc3339_seconds(cutsweep_results::moment(micros))
}

/// When and where an attempt was lost, and how.
pub fn attempt(attempt: &cutsweep_proto::Attempt) -> String {
    format!("{} on {}: {}", moment(attempt.at_micros), attempt.host, attempt.ending)
}

/// Such as `1 trial` or `3 trials`.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Such as `0.4s`, `12s` or `3h 20m`.
pub fn duration(seconds: f64) -> String {
    let whole = seconds.clamp(0.0, 1e9).round() as u64;
    let unit = match whole {
        ..10 => return format!("{seconds:.1}s"),
        10..3600 => 1,
        3600..86_400 => 60,
        _ => 3600,
    };
    humantime::format_duration(Duration::from_secs(whole / unit * unit)).to_string()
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
    format!("Results: {0}/results.parquet\nReport:  {0}/report.html", folder.display())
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
