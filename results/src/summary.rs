//! A few lines on each sweep, for the terminal.

use crate::view::View;
use crate::{Result, Results};

const MOST_ROWS: usize = 40;

/// A sweep's main metrics, averaged over its seeds.
pub struct Summary {
    /// The sweep's name.
    pub title: String,
    /// The column headings.
    pub header: Vec<String>,
    /// The rows.
    pub rows: Vec<Vec<String>>,
    /// What a reader should know about them.
    pub notes: Vec<String>,
}

impl Results {
    /// One summary for each sweep.
    pub fn summaries(&self) -> Result<Vec<Summary>> {
        self.views().map(|view| summarise(&view?)).collect()
    }
}

fn summarise(view: &View) -> Result<Summary> {
    let varies = |name: &&str| (1..view.frame.height()).any(|row| view.cell(name, row) != view.cell(name, 0));
    let keys: Vec<&str> = view.info.axes.iter().map(String::as_str).filter(varies).collect();
    let metrics: Vec<&str> = match view.info.pipeline.as_str() {
        "chm" => vec!["train_accuracy", "test_accuracy", "train_seconds", "cglp_seconds"],
        "bnb" => vec!["objective", "nodes", "pruned", "solve_seconds"],
        _ => view.info.metrics.iter().map(|metric| metric.name.as_str()).take(5).collect(),
    };
    let groups = view.groups(&keys)?;
    let describe = |rows: &Vec<usize>| {
        let finished: Vec<usize> =
            rows.iter().copied().filter(|&row| view.cell("status", row).to_string() == "ok").collect();
        let mean = |metric: &&str| {
            let values: Vec<f64> =
                finished.iter().filter_map(|&row| view.cell(metric, row).number()).collect();
            if values.is_empty() {
                String::new()
            } else {
                format!("{:.4}", values.iter().sum::<f64>() / values.len() as f64)
            }
        };
        let keys = keys.iter().map(|key| view.cell(key, rows[0]).to_string());
        keys.chain([format!("{}/{}", finished.len(), rows.len())]).chain(metrics.iter().map(mean)).collect()
    };
    Ok(Summary {
        title: view.info.name.clone(),
        header: keys.iter().chain(&["ok"]).chain(&metrics).map(|&name| name.to_owned()).collect(),
        rows: groups.iter().take(MOST_ROWS).map(describe).collect(),
        notes: (groups.len() > MOST_ROWS)
            .then(|| format!("{} more rows", groups.len() - MOST_ROWS))
            .into_iter()
            .collect(),
    })
}
