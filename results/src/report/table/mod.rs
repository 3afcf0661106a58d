//! What a table holds.

mod arrange;
mod averages;
mod best;
mod changes;
mod comparison;
mod effects;
mod entry;
mod formats;
mod gain;
mod latex;
mod sensitivity;
mod solvers;

pub(crate) use averages::averages;
pub(crate) use best::best;
pub(crate) use changes::changes;
pub(crate) use comparison::comparison;
use cutsweep_model::Role;
use cutsweep_model::columns::DEPTH;
pub(crate) use effects::effects;
use entry::{Entry, Number};
pub(crate) use gain::gain;
pub(crate) use latex::Latex;
pub(crate) use sensitivity::sensitivity;
pub(crate) use solvers::solvers;

use super::analysis::groups::Group;
use super::analysis::view::Grain;
use super::analysis::{Analysis, pairs};
use super::spec::{Filter, ItemKind, Names};
use super::words::Wording;
use crate::Result;
use crate::column::{InternalColumn, internal, to_json};

/// A table with more rows is cut: it would be the results themselves.
const MAX_ROWS: usize = 10_000;
/// A number that the trials of one block share. A table compares or sorts its rows within blocks.
const BLOCK: InternalColumn = internal!("block");

pub struct Table {
    pub(crate) title: Wording,
    headings: Vec<Wording>,
    /// How many of the first columns identify a row.
    pub key_columns: usize,
    /// The names of those in which methods differ. Rows that agree in the others compete.
    methods: Vec<String>,
    rows: Vec<Vec<Entry>>,
    /// Selects the trials of all rows. `None` if the rows are not groups of trials.
    filter: Option<Filter>,
    /// Whether the best rows come first.
    pub is_ranked: bool,
    /// What a reader has to know about these results.
    pub notes: Vec<String>,
    /// How the numbers are worked out.
    pub explanations: Vec<String>,
    /// What the data says, in sentences.
    pub findings: Vec<String>,
}

impl Table {
    pub fn title(&self) -> &str {
        &self.title.words
    }

    /// The headings as people read them.
    pub fn header(&self) -> Vec<String> {
        self.headings.iter().map(|heading| heading.words.clone()).collect()
    }

    /// All that stands below the table in a report.
    pub(crate) fn footnotes(&self) -> Vec<String> {
        [&self.notes[..], &self.explanations].concat()
    }

    pub fn height(&self) -> usize {
        self.rows.len()
    }

    /// The rows as people read them.
    pub fn shown_rows(&self) -> impl Iterator<Item = Vec<String>> {
        self.rows.iter().map(|row| row.iter().map(Entry::shown).collect())
    }

    /// The filter that selects the trials of one row.
    pub(crate) fn filter_of(&self, row: usize) -> Option<Filter> {
        let mut filter = self.filter.clone()?;
        for (heading, entry) in self.headings.iter().zip(&self.rows[row]) {
            if let Entry::Key(_, value) = entry {
                filter.insert(heading.name.clone(), value.clone());
            }
        }
        Some(filter)
    }

    /// For each column, whether it holds numbers.
    pub(crate) fn numeric_columns(&self) -> impl Iterator<Item = bool> {
        (0..self.headings.len())
            .map(|column| self.rows.iter().any(|row| matches!(row[column], Entry::Number(_))))
    }

    /// The first `key_columns` of the headings are those of parameters. Columns with no entries are dropped.
    fn new(
        analysis: Analysis,
        title: &str,
        metrics: &[&str],
        (headings, key_columns): (Vec<Wording>, usize),
        rows: Vec<Vec<Entry>>,
    ) -> Result<Self> {
        let has_content: Vec<bool> =
            (0..headings.len()).map(|column| !rows.iter().all(|row| row[column].is_blank())).collect();
        fn kept<T>(items: Vec<T>, keep: &[bool]) -> Vec<T> {
            items.into_iter().zip(keep).filter(|pair| *pair.1).map(|pair| pair.0).collect()
        }
        let rows: Vec<Vec<Entry>> = rows.into_iter().map(|row| kept(row, &has_content)).collect();
        let headings = kept(headings, &has_content);
        let key_columns = has_content[..key_columns].iter().filter(|&&is_kept| is_kept).count();
        let keys = Vec::from_iter(headings[..key_columns].iter().map(|heading| heading.name.as_str()));
        let has_trials = analysis.view.grain == Grain::Trial
            && !analysis.item.pools_sweeps(&keys)
            && analysis.item.equal_risk.is_none();
        let (methods, filter) =
            (analysis.method_keys(&keys, &rows), has_trials.then(|| analysis.item.filter.clone()));
        let table =
            Self::plain(analysis.title_or(Wording::plain(title)), (headings, key_columns), rows, Vec::new());
        let mut table = Self { methods, filter, ..table }.arranged(analysis.item);
        table.explain_numbers(&analysis, metrics);
        table.notes.splice(..0, analysis.finish(metrics)?);
        table.explanations = analysis.take_explanations();
        Ok(table)
    }

    /// Notes how the numbers that are shown came about.
    fn explain_numbers(&self, analysis: &Analysis, metrics: &[&str]) {
        let is_shown = |metric: &&str| self.headings.iter().any(|heading| heading.name == *metric);
        analysis.note_averages(&Vec::from_iter(metrics.iter().copied().filter(is_shown)));
        let numbers = || self.rows.iter().flatten().filter_map(Entry::number);
        if numbers().any(|number: &Number| number.margin.is_some() && number.style == entry::Style::Plain) {
            let has_ends = numbers().any(|number| {
                number.margin.and(number.interval).is_some() && number.style == entry::Style::Plain
            });
            analysis.explain(if has_ends {
                "± and brackets give 95% confidence intervals."
            } else {
                "± gives a 95% confidence interval."
            });
        }
        if let Some((given, all)) = numbers().find_map(|number| number.given) {
            analysis.note(format!(
                "({given} of {all}) says how many trials gave a finite number. The average is theirs alone."
            ));
        }
    }

    /// A table whose rows are no groups of trials.
    fn plain(
        title: Wording,
        (headings, key_columns): (Vec<Wording>, usize),
        rows: Vec<Vec<Entry>>,
        notes: Vec<String>,
    ) -> Self {
        Self {
            title,
            headings,
            key_columns,
            methods: Vec::new(),
            rows,
            filter: None,
            is_ranked: false,
            notes,
            explanations: Vec::new(),
            findings: Vec::new(),
        }
    }
}

impl<'a> Analysis<'a> {
    /// All keys that are no instances. In a full grid of named methods and other settings, just the names.
    fn method_keys(&self, keys: &[&str], rows: &[Vec<Entry>]) -> Vec<String> {
        let is_setting = |&index: &usize| {
            !self.instance_keys.contains(&keys[index]) && !["seed", DEPTH].contains(&keys[index])
        };
        let (names, others): (Vec<usize>, Vec<usize>) =
            (0..keys.len()).filter(is_setting).partition(|&index| self.role(keys[index]) == Role::Method);
        let is_grid = self.item.kind == ItemKind::Table
            && rows.iter().all(|row| others.iter().all(|&index| !row[index].is_blank()));
        let chosen = if is_grid && !names.is_empty() { names } else { [names, others].concat() };
        chosen.into_iter().map(|index| keys[index].to_owned()).collect()
    }

    fn key_headings(&self, keys: &[&str]) -> Vec<Wording> {
        keys.iter().map(|key| self.heading(key)).collect()
    }

    fn key_entries(&self, keys: &[&str], group: &Group) -> Vec<Entry> {
        let (view, row) = (self.view, group.first);
        let entry = |key: &&str| {
            Entry::Key(
                Wording::new(view.shown(key, row), view.brief(key, row)),
                to_json(view.value(key, row)),
            )
        };
        keys.iter().map(entry).collect()
    }

    /// The heading of a metric's ratio or difference to the baseline.
    fn relation_heading(&self, metric: &str) -> Wording {
        let relation = pairs::relation(self.statistic(metric));
        Wording::new(format!("{metric} {relation}"), format!("{}: {relation}", self.words(metric)))
    }

    /// The item's `rows`, or else `default`.
    fn row_keys(&self, default: Vec<&'a str>) -> Vec<&'a str> {
        self.item.rows.as_ref().map_or(default, Names::list)
    }

    /// Applies the item's `top`, and the limit on any table.
    fn limit<T>(&self, rows: &mut Vec<T>) {
        self.keep_top(rows, "rows");
        if rows.len() > MAX_ROWS {
            self.note(format!("Only the first {MAX_ROWS} of {} rows are worked out.", rows.len()));
            rows.truncate(MAX_ROWS);
        }
    }
}
