//! An item's `columns` and `digits`.

use indexmap::IndexSet;

use super::Table;
use super::entry::{Entry, Style};
use crate::report::spec::{Digits, Item};

impl Table {
    pub(super) fn arranged(mut self, item: &Item) -> Self {
        let named = item.columns.list().into_iter().chain(item.digits.iter().flat_map(Digits::names));
        if let Some(unknown) =
            named.into_iter().find(|name| self.column_named(name).is_none()).filter(|_| self.height() > 0)
        {
            let names = Vec::from_iter(self.headings.iter().map(|heading| format!("`{}`", heading.name)));
            self.notes.push(format!("The table has no column `{unknown}`. It has {}.", names.join(", ")));
        }
        if let Some(digits) = &item.digits {
            self.set_digits(digits);
        }
        if !item.columns.0.is_empty() {
            self.choose(item.columns.list().into_iter().filter_map(|name| self.column_named(name)).collect());
        }
        self
    }

    /// By its heading in the CSV file, or else by the one that people see.
    fn column_named(&self, name: &str) -> Option<usize> {
        let metric = cutsweep_model::columns::of_metric(name);
        let by_name = self.headings.iter().position(|heading| heading.name == name || heading.name == metric);
        by_name.or_else(|| self.headings.iter().position(|heading| heading.words == name))
    }

    fn set_digits(&mut self, digits: &Digits) {
        let mut of_columns = vec![digits.of(""); self.headings.len()];
        for name in digits.names() {
            if let Some(column) = self.column_named(name) {
                of_columns[column] = digits.of(name);
            }
        }
        for (entry, decimals) in self.rows.iter_mut().flat_map(|row| row.iter_mut().zip(&of_columns)) {
            if let Entry::Number(number) = entry
                && number.style != Style::Count
            {
                number.decimals = *decimals;
            }
        }
    }

    /// The keys that tell rows apart stay, and all keys stay in front.
    fn choose(&mut self, wanted: IndexSet<usize>) {
        let differs =
            |&key: &usize| self.rows.iter().any(|row| row[key].shown() != self.rows[0][key].shown());
        let needed = (0..self.key_columns).filter(|key| !wanted.contains(key)).filter(differs);
        let mut order = Vec::from_iter(needed.chain(wanted.iter().copied()));
        order.sort_by_key(|&column| column >= self.key_columns);
        self.key_columns = order.iter().filter(|&&column| column < self.key_columns).count();
        self.headings = order.iter().map(|&column| self.headings[column].clone()).collect();
        for row in &mut self.rows {
            *row = order.iter().map(|&column| std::mem::replace(&mut row[column], Entry::BLANK)).collect();
        }
    }
}
