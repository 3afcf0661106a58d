//! The curves that trials gave, against their step.

use polars_core::prelude::DataFrame;

use super::paint::COLOURS;
use super::{Figure, lines};
use crate::Result;
use crate::column::{InternalColumn, internal};
use crate::report::analysis::Analysis;
use crate::report::analysis::view::{Grain, View};
use crate::report::metrics::{curve_metrics, usual_sort};
use crate::report::spec::{Item, Names};

/// With more settings than colours, and no `color` to pool them by, it draws the best ones.
pub(crate) fn steps(view: &View, item: &Item, steps: &DataFrame) -> Result<Figure> {
    const PLACE: InternalColumn = internal!("place among the best");
    let sort = item.sort.clone().or_else(|| usual_sort(view));
    let of_trials = Item { sort, y: Names::default(), ..item.clone() };
    let trials = Analysis::new(view, &of_trials)?;
    let keys = item.color.as_ref().map_or_else(|| trials.setting_keys(), Names::list);
    let mut settings = trials.groups(trials.rows(), &keys)?;
    let all = settings.list.len();
    let limit = item.top.map_or(usize::MAX, usize::from).min(COLOURS.len());
    let mut note = None;
    if all > limit {
        let mut which = format!("the first {limit}");
        if let Some(sort) = &of_trials.sort {
            trials.sort(&mut settings, sort)?;
            which += &format!(" by {}", trials.words(&sort.name));
        }
        settings.list.truncate(limit);
        note = Some(format!("Of {all} settings, {which} are drawn."));
    }

    // Joining only their steps keeps this quick.
    let by_step = view.by_part(Grain::Step, steps, settings.place(view.rows(), PLACE)?)?;
    let y = if item.y.0.is_empty() { curve_metrics(&by_step) } else { item.y.clone() };
    let x = Names(Vec::from_iter(view.info.step.clone()));
    let item = Item { x, y, sort: None, top: None, ..item.clone() };
    let analysis = Analysis::new(&by_step, &item)?;
    if let Some(note) = note {
        analysis.note(note);
    }
    analysis.note_absent(&item.y.list());
    lines(analysis)
}
