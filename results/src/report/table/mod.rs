//! What a table holds, and how its entries read.

mod averages;
mod comparison;
mod formats;

pub(crate) use averages::averages;
pub(crate) use comparison::comparison;

use super::analysis::Analysis;
use super::numbers::{rounded, with_margin};
use crate::Result;

/// A table of a report.
pub struct Table {
    /// What it shows.
    pub title: String,
    /// The column headings.
    pub header: Vec<String>,
    pub(crate) rows: Vec<Vec<Entry>>,
    /// What a reader has to know about it.
    pub notes: Vec<String>,
}

pub(crate) enum Entry {
    Text(String),
    Number(Number),
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Number {
    value: f64,
    /// Half the width of a mean's confidence interval.
    margin: Option<f64>,
    is_lower_bound: bool,
    is_percentage: bool,
    mark: &'static str,
}

impl Entry {
    fn of(number: Option<Number>) -> Self {
        number.map_or(Self::Text(String::new()), Self::Number)
    }

    fn plain(value: Option<f64>) -> Self {
        Self::of(value.map(|value| Number { value, ..Number::default() }))
    }

    fn shown(&self) -> String {
        let number = match self {
            Self::Text(text) => return text.clone(),
            Self::Number(number) => number,
        };
        // Nobody can read -82225.7%.
        if number.is_percentage && number.value < -100.0 {
            let (sign, factor) = (if number.is_lower_bound { "<" } else { "" }, 1.0 - number.value / 100.0);
            return format!("{sign}{}× as much{}", rounded(factor), number.mark);
        }
        let digits = match number.margin {
            _ if number.is_percentage => format!("{:.1}%", number.value),
            Some(margin) => with_margin(number.value, margin),
            None => rounded(number.value),
        };
        format!("{}{digits}{}", if number.is_lower_bound { ">" } else { "" }, number.mark)
    }
}

impl Table {
    /// The number of its rows.
    pub fn height(&self) -> usize {
        self.rows.len()
    }

    /// Its rows as people read them.
    pub fn shown_rows(&self) -> impl Iterator<Item = Vec<String>> {
        self.rows.iter().map(|row| row.iter().map(Entry::shown).collect())
    }

    pub(crate) fn is_numeric(&self, column: usize) -> bool {
        self.rows.iter().any(|row| matches!(row[column], Entry::Number(_)))
    }

    fn new(
        analysis: Analysis,
        title: &str,
        metrics: &[&str],
        header: Vec<String>,
        mut rows: Vec<Vec<Entry>>,
    ) -> Result<Self> {
        let is_blank = |entry: &Entry| matches!(entry, Entry::Text(text) if text.is_empty());
        let has_content: Vec<bool> =
            (0..header.len()).map(|column| !rows.iter().all(|row| is_blank(&row[column]))).collect();
        fn kept<T>(items: Vec<T>, keep: &[bool]) -> Vec<T> {
            items.into_iter().zip(keep).filter(|pair| *pair.1).map(|pair| pair.0).collect()
        }
        rows = rows.into_iter().map(|row| kept(row, &has_content)).collect();
        let header = kept(header, &has_content);
        analysis.note_averages(
            &metrics
                .iter()
                .copied()
                .filter(|metric| header.iter().any(|name| name == metric))
                .collect::<Vec<_>>(),
        );
        if rows.iter().flatten().any(|entry| matches!(entry, Entry::Number(Number { margin: Some(_), .. }))) {
            analysis.note("± gives a 95% confidence interval.");
        }
        let title = analysis.item.title.as_deref().unwrap_or(title).to_owned();
        Ok(Self { title, header, rows, notes: analysis.finish(metrics)? })
    }
}
