//! A table as CSV and Markdown. Users' text stays text in both.

use super::Table;
use super::entry::{Entry, Number, Style};
use crate::files::export::CsvText;

fn one_line(text: &str) -> impl Iterator<Item = char> {
    text.chars().map(|letter| if letter.is_control() { ' ' } else { letter })
}

fn markdown(text: &str) -> String {
    one_line(text)
        .flat_map(|letter| "\\`*_[]<>|&#~$".contains(letter).then_some('\\').into_iter().chain([letter]))
        .collect()
}

impl Table {
    /// With every digit. Margins and marks get columns of their own, so that numbers stay numbers.
    pub(crate) fn to_csv(&self) -> String {
        type Part = (&'static str, fn(&Number) -> String);
        fn spelled(number: Option<impl ToString>) -> String {
            number.map(|number| number.to_string()).unwrap_or_default()
        }
        let parts: [Part; 5] = [
            (" ci95", |number| spelled(number.margin)),
            (" low", |number| spelled(number.interval.map(|(low, _)| low))),
            (" high", |number| spelled(number.interval.map(|(_, high)| high))),
            (" finite", |number| spelled(number.given.map(|(given, all)| format!("{given} of {all}")))),
            (" marks", |number| format!("{}{}", number.bound.sign(), number.marks.concat())),
        ];
        let mut columns: Vec<Vec<String>> = Vec::new();
        for (index, heading) in self.headings.iter().enumerate() {
            let column = |suffix: &str, of_number: fn(&Number) -> String| {
                let cells = self.rows.iter().map(|row| match &row[index] {
                    Entry::Number(number) => of_number(number),
                    _ if !suffix.is_empty() => String::new(),
                    Entry::Text(text) => text.clone(),
                    Entry::Worded(text) | Entry::Key(text, _) => text.name.clone(),
                });
                std::iter::once(format!("{}{suffix}", heading.name)).chain(cells).collect::<Vec<_>>()
            };
            columns.push(column("", |number| match number.value {
                missing if missing.is_nan() => String::new(),
                count if number.style == Style::Count => count.to_string(),
                value => format!("{value:?}"),
            }));
            for (suffix, of_number) in parts {
                let cells = column(suffix, of_number);
                if cells[1..].iter().any(|cell| !cell.is_empty()) {
                    columns.push(cells);
                }
            }
        }
        let mut writer = CsvText::new();
        for row in 0..=self.rows.len() {
            writer.push_row(columns.iter().map(|column| &column[row]));
        }
        writer.finish()
    }

    pub(crate) fn to_markdown(&self) -> String {
        let line = |cells: Vec<String>| {
            format!("| {} |\n", cells.iter().map(|cell| markdown(cell)).collect::<Vec<_>>().join(" | "))
        };
        let rule: String =
            self.numeric_columns().map(|is_numeric| if is_numeric { "--:|" } else { "---|" }).collect();
        let mut text = format!("**{}**\n\n{}|{rule}\n", markdown(self.title()), line(self.header()));
        text.extend(self.shown_rows().map(line));
        text.extend(self.footnotes().iter().map(|note| format!("\n{}\n", markdown(note))));
        text
    }
}
