//! A table as CSV, Markdown and LaTeX. Users' text stays text in each.

use std::io::{self, Write};

use super::{Entry, Number, Table};
use crate::export::{csv_error, inert};

fn one_line(text: &str) -> impl Iterator<Item = char> {
    text.chars().map(|letter| if letter.is_control() { ' ' } else { letter })
}

fn markdown(text: &str) -> String {
    one_line(text)
        .flat_map(|letter| "\\`*_[]<>|&#~$".contains(letter).then_some('\\').into_iter().chain([letter]))
        .collect()
}

fn latex(text: &str) -> String {
    let escape = |letter: char| match letter {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{letter}"),
        // After `\\`, these would start its argument.
        '[' | ']' | '*' => format!("{{{letter}}}"),
        '\\' => r"\textbackslash{}".to_owned(),
        '~' => r"\textasciitilde{}".to_owned(),
        '^' => r"\textasciicircum{}".to_owned(),
        '<' | '>' | '|' => format!("${letter}$"),
        '±' => r"$\pm$".to_owned(),
        '×' => r"$\times$".to_owned(),
        '†' => r"$^\dagger$".to_owned(),
        '‡' => r"$^\ddagger$".to_owned(),
        _ => letter.to_string(),
    };
    one_line(text).map(escape).collect()
}

impl Table {
    /// With every digit. Margins and marks get columns of their own, so that numbers stay numbers.
    pub(crate) fn write_csv(&self, output: impl Write) -> io::Result<()> {
        type Part = (&'static str, fn(&Number) -> String);
        let parts: [Part; 2] = [
            (" ci95", |number| number.margin.map(|margin| margin.to_string()).unwrap_or_default()),
            (" marks", |number| format!("{}{}", if number.is_lower_bound { ">" } else { "" }, number.mark)),
        ];
        let mut columns: Vec<Vec<String>> = Vec::new();
        for (index, heading) in self.header.iter().enumerate() {
            let column = |suffix: &str, of_number: fn(&Number) -> String| {
                let cells = self.rows.iter().map(|row| match &row[index] {
                    Entry::Number(number) => of_number(number),
                    // Spreadsheets take `3/5` for a date.
                    Entry::Text(text) if suffix.is_empty() && heading == "trials" => {
                        text.replace('/', " of ")
                    }
                    Entry::Text(text) if suffix.is_empty() => text.clone(),
                    Entry::Text(_) => String::new(),
                });
                std::iter::once(format!("{heading}{suffix}")).chain(cells).collect::<Vec<_>>()
            };
            columns.push(column("", |number| format!("{:?}", number.value)));
            columns.extend(
                parts
                    .map(|part| column(part.0, part.1))
                    .into_iter()
                    .filter(|cells| cells[1..].iter().any(|cell| !cell.is_empty())),
            );
        }
        let mut writer = csv::Writer::from_writer(output);
        for row in 0..=self.rows.len() {
            writer
                .write_record(columns.iter().map(|column| inert(&column[row]).into_owned()))
                .map_err(csv_error)?;
        }
        writer.flush()
    }

    pub(crate) fn write_markdown(&self, mut output: impl Write) -> io::Result<()> {
        let line = |cells: &[String]| {
            format!("| {} |", cells.iter().map(|cell| markdown(cell)).collect::<Vec<_>>().join(" | "))
        };
        let rule: String = (0..self.header.len())
            .map(|column| if self.is_numeric(column) { "--:|" } else { "---|" })
            .collect();
        writeln!(output, "**{}**\n\n{}\n|{rule}", markdown(&self.title), line(&self.header))?;
        for row in self.shown_rows() {
            writeln!(output, "{}", line(&row))?;
        }
        for note in &self.notes {
            writeln!(output, "\n{}", markdown(note))?;
        }
        Ok(())
    }

    pub(crate) fn write_latex(&self, mut output: impl Write) -> io::Result<()> {
        let line = |cells: &[String]| {
            format!("  {} \\\\", cells.iter().map(|cell| latex(cell)).collect::<Vec<_>>().join(" & "))
        };
        let columns: String =
            (0..self.header.len()).map(|column| if self.is_numeric(column) { 'r' } else { 'l' }).collect();
        writeln!(output, "% Needs \\usepackage{{booktabs}}. For the caption:")?;
        for note in std::iter::once(&self.title).chain(&self.notes) {
            writeln!(output, "% {}", latex(note))?;
        }
        writeln!(
            output,
            "\\begin{{tabular}}{{{columns}}}\n  \\toprule\n{}\n  \\midrule",
            line(&self.header)
        )?;
        for row in self.shown_rows() {
            writeln!(output, "{}", line(&row))?;
        }
        writeln!(output, "  \\bottomrule\n\\end{{tabular}}")
    }
}
