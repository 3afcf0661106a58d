//! One mark for each trial.

use cutsweep_model::{Better, Role, Status};
use polars_core::prelude::DataFrame;
use polars_lazy::prelude::IntoLazy;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::marks::{Axis, LegendEntry, Look, Marks, Panel, PlotPoint, Series, Stroke, Target};
use super::palette::{Levels, Palette};
use super::scale::{Scale, is_spaced_by_ratio};
use super::{Figure, PANEL};
use crate::query::{ROW, column, is_among, only_if, read_counts, read_numbers, run};
use crate::report::analysis::view::{HAS_ENDED, IS_SOLVED};
use crate::report::analysis::{Analysis, IS_COUNTED, count_instances};
use crate::report::defaults::MAX_CATEGORIES;
use crate::report::metrics::usual_sort;
use crate::report::spec::{Names, Sort, TRIAL_NUMBER};
use crate::report::words::extreme;
use crate::{Result, SweepFrames};

/// The most marks in all panels together. More would make a blot, and a heavy file.
const MAX_MARKS: usize = 12_000;
const MAX_PANELS: usize = 24;
const BEST: Look = Look::Own(1);

/// A column as the drawn trials have it.
struct PlacedColumn<'a> {
    name: &'a str,
    places: Vec<Option<f64>>,
    scale: Scale,
}

/// The trials in the order of a metric.
struct Ranking {
    sort: Sort,
    first: Better,
    /// The view's rows that have a value, with that value, best first.
    rows: Vec<(usize, f64)>,
}

pub(crate) fn scatter(sweep: &SweepFrames, analysis: Analysis) -> Result<Figure> {
    let (xs, ys) = (analysis.item.x.list(), analysis.item.y.list());
    let counted = run(analysis.rows().filter(column(IS_COUNTED)))?;
    let ranking = Ranking::of(&analysis, &counted)?;
    // Among seeds or instances, the best trial would be the luckiest.
    let has_repeats = count_instances(analysis.rows())? > 1;
    let leading =
        ranking.as_ref().filter(|ranking| !has_repeats && !analysis.view.is_parameter(&ranking.sort.name));
    let best = leading.and_then(|ranking| Some(ranking.rows.first()?.0));

    let panel_count = (xs.len() * ys.len()).min(MAX_PANELS);
    let drawn = drawn_trials(&analysis, &counted, ranking.as_ref(), best, MAX_MARKS / panel_count.max(1))?;
    let Facets { drawn, of_rows, titles } = facets(&analysis, drawn)?;
    let rows = read_counts(&drawn, ROW)?;
    let Palette { looks, mut legend } = palette(sweep, &analysis, &drawn)?;
    let is_hollow =
        Vec::from_iter(rows.iter().map(|&row| analysis.view.shown("status", row) != Status::Ok.word()));
    if is_hollow.contains(&true) {
        analysis.note("A hollow mark is a trial that did not end ok.");
    }
    let across = axes(sweep, &analysis, &drawn, &xs, "x")?;
    let up = axes(sweep, &analysis, &drawn, &ys, "y")?;

    let mut panels = Vec::new();
    let mut is_incomplete = false;
    let pairs: Vec<_> = up.iter().flat_map(|y| across.iter().map(move |x| (y, x))).collect();
    let all_panels = (0..titles.len()).flat_map(|facet| pairs.iter().map(move |&pair| (facet, pair)));
    for (facet, (y, x)) in all_panels.take(MAX_PANELS) {
        let mut series = Vec::new();
        let mut ring = None;
        for (index, &row) in rows.iter().enumerate().filter(|&(index, _)| of_rows[index] == facet) {
            let (Some(across), Some(up)) = (x.places[index], y.places[index]) else {
                is_incomplete = true;
                continue;
            };
            let points =
                vec![PlotPoint { row: Some(row), is_hollow: is_hollow[index], ..PlotPoint::at(across, up) }];
            if best == Some(row) {
                ring = Some(Series {
                    look: BEST,
                    stroke: Stroke::Ring,
                    points: vec![PlotPoint::at(across, up)],
                });
            }
            series.push(Series { look: looks[index], stroke: Stroke::Cloud, points });
        }
        let progress = leading.filter(|ranking| x.name == TRIAL_NUMBER && ranking.sort.name == y.name);
        if let Some(ranking) = progress {
            series.push(ranking.so_far(analysis.view.len()));
        }
        series.extend(ring);
        let side = |axis: &PlacedColumn| Axis::new(analysis.heading(axis.name).words, axis.scale.clone());
        panels.push(Panel {
            title: titles[facet].clone(),
            x: side(x),
            y: side(y),
            marks: Marks::Series(series),
            target: Target::Trial,
        });
    }
    if let Some(ranking) = leading.filter(|_| best.is_some()) {
        let end = extreme(ranking.first);
        legend.push(LegendEntry {
            look: BEST,
            stroke: Stroke::Ring,
            label: format!("{end} {}", analysis.words(&ranking.sort.name)),
        });
        if xs.contains(&TRIAL_NUMBER) && ys.contains(&ranking.sort.name.as_str()) {
            legend.push(LegendEntry { look: BEST, stroke: Stroke::Curve, label: format!("{end} so far") });
        }
    }
    if titles.len() * pairs.len() > MAX_PANELS {
        analysis.note(format!("Only the first {MAX_PANELS} panels are drawn."));
    }
    if is_incomplete {
        analysis.note("A trial has no mark where it lacks a value, or gave no finite number.");
    }
    let unfinished = analysis.count(column(HAS_ENDED).and(column(IS_COUNTED).not()))?;
    if unfinished > 0 {
        analysis.note(format!(
            "{unfinished} of {} trials did not finish, and have no mark.",
            unfinished + counted.height()
        ));
    }
    let title = analysis.title(&ys, if xs.len() > 3 { &["parameter"] } else { &xs });
    Figure::new(&analysis, analysis.title_or(title), &ys, &panels, &legend)
}

/// The drawn trials, split by the item's `panels`.
struct Facets {
    drawn: DataFrame,
    of_rows: Vec<usize>,
    titles: Vec<String>,
}

fn facets(analysis: &Analysis, drawn: DataFrame) -> Result<Facets> {
    let keys = analysis.panel_keys(Vec::new())?;
    if keys.is_empty() {
        return Ok(Facets { of_rows: vec![0; drawn.height()], drawn, titles: vec![String::new()] });
    }
    let mut groups = analysis.groups(drawn.clone().lazy(), &keys)?;
    analysis.cut_to(&mut groups.list, MAX_PANELS, "panels");
    let drawn = run(groups.place(drawn.lazy(), PANEL)?)?;
    let titles = groups.list.iter().map(|group| analysis.label(&keys, group.first)).collect();
    Ok(Facets { of_rows: read_counts(&drawn, PANEL)?, drawn, titles })
}

impl Ranking {
    /// By the item's `sort`, or else by what the sweep's tables go by.
    fn of(analysis: &Analysis, counted: &DataFrame) -> Result<Option<Self>> {
        let sort = analysis.item.sort.clone().or_else(|| usual_sort(analysis.view));
        let Some(sort) = sort.filter(|sort| counted.column(&sort.name).is_ok()) else { return Ok(None) };
        let values = only_if(column(IS_SOLVED), analysis.view.numbers(&sort.name)).alias(ROW);
        let values = read_numbers(&run(counted.clone().lazy().select([values]))?, ROW)?;
        let rows = read_counts(counted, ROW)?.into_iter().zip(values);
        let mut rows: Vec<(usize, f64)> = rows.filter_map(|(row, value)| Some((row, value?))).collect();
        let first = analysis.first_of(&sort);
        rows.sort_by(|a, b| if first == Better::Lower { a.1.total_cmp(&b.1) } else { b.1.total_cmp(&a.1) });
        Ok(Some(Self { sort, first, rows }))
    }

    /// The best value so far at each of `trials` trials.
    fn so_far(&self, trials: usize) -> Series {
        // From the right: each value holds back to its own trial.
        let mut points = Vec::new();
        let mut until = trials;
        for &(row, value) in &self.rows {
            if row < until {
                points.extend([
                    PlotPoint::at((until + 1).min(trials) as f64, value),
                    PlotPoint::at((row + 1) as f64, value),
                ]);
                until = row;
            }
        }
        Series { look: BEST, stroke: Stroke::Curve, points }
    }
}

/// The item's `top` trials. If they are more than `limit`, a random sample that includes the `best`.
fn drawn_trials(
    analysis: &Analysis,
    counted: &DataFrame,
    ranking: Option<&Ranking>,
    best: Option<usize>,
    limit: usize,
) -> Result<DataFrame> {
    let mut rows = match ranking.filter(|_| analysis.item.top.is_some()) {
        Some(ranking) => ranking.rows.iter().map(|&(row, _)| row).collect(),
        None => read_counts(counted, ROW)?,
    };
    analysis.keep_top(&mut rows, "trials");
    if rows.len() > limit {
        analysis.note(format!("A random {limit} of the {} trials are drawn.", rows.len()));
        rows.shuffle(&mut ChaCha8Rng::seed_from_u64(0));
        rows.truncate(limit);
        if let Some(best) = best.filter(|best| !rows.contains(best)) {
            rows[0] = best;
        }
    }
    Ok(run(counted.clone().lazy().filter(is_among(column(ROW), rows)))?)
}

fn numbers(analysis: &Analysis, drawn: &DataFrame, name: &str) -> Result<Vec<Option<f64>>> {
    if name == TRIAL_NUMBER && !analysis.view.has(name) {
        return Ok(read_counts(drawn, ROW)?.into_iter().map(|row| Some((row + 1) as f64)).collect());
    }
    Ok(read_numbers(&run(drawn.clone().lazy().select([analysis.view.numbers(name).alias(ROW)]))?, ROW)?)
}

struct Categories {
    /// For each trial, the index of its label.
    places: Vec<Option<usize>>,
    labels: Vec<String>,
}

/// For a column of words, of flags, or of a few numbers and null.
fn categories(
    sweep: &SweepFrames,
    analysis: &Analysis,
    drawn: &DataFrame,
    name: &str,
) -> Result<Option<Categories>> {
    let view = analysis.view;
    if !view.has(name) || view.is_numeric(name) && !view.is_parameter(name) {
        return Ok(None);
    }
    let column = sweep.describe(name);
    if column.is_categorical() {
        let Levels { of_rows, present, .. } = Levels::of(analysis, &column, name, &read_counts(drawn, ROW)?);
        let places = of_rows.into_iter().map(|place| present.get_index_of(&place?)).collect();
        return Ok(Some(Categories { places, labels: present.into_values().collect() }));
    } else if view.is_numeric(name) {
        return Ok(None);
    }
    let mut levels = analysis.levels(drawn, name)?;
    analysis.cut_to(&mut levels.list, MAX_CATEGORIES, &format!("values of {}", analysis.words(name)));
    let places =
        levels.of_rows.into_iter().map(|level| Some(level? as usize).filter(|&level| level < MAX_CATEGORIES));
    let labels = levels.list.iter().map(|level| view.brief(name, level.row)).collect();
    Ok(Some(Categories { places: places.collect(), labels }))
}

/// The columns of `names` for which some trial has a value. `side` is their axis, as the item's `log` names it.
fn axes<'a>(
    sweep: &SweepFrames,
    analysis: &Analysis,
    drawn: &DataFrame,
    names: &[&'a str],
    side: &str,
) -> Result<Vec<PlacedColumn<'a>>> {
    let mut axes = Vec::new();
    for &name in names {
        let (places, scale) =
            if let Some(Categories { places, labels }) = categories(sweep, analysis, drawn, name)? {
                // Spread a little, or the marks of one value would hide each other.
                let mut random = ChaCha8Rng::seed_from_u64(side.as_bytes()[0].into());
                let spread = |level: Option<usize>| Some(level? as f64 + random.random_range(-0.18..0.18));
                (places.into_iter().map(spread).collect(), Scale::categories(labels))
            } else {
                let places = numbers(analysis, drawn, name)?;
                let values: Vec<f64> = places.iter().flatten().copied().collect();
                if values.is_empty() {
                    continue;
                }
                let suits = match analysis.role(name) {
                    Role::Share => false,
                    role => role.is_cost() || is_spaced_by_ratio(&values) && name != TRIAL_NUMBER,
                };
                let scale = if analysis.view.is_parameter(name) { Scale::swept } else { Scale::spanning };
                (places, scale(&values, analysis.item.is_log(side, &values, suits)))
            };
        if places.iter().any(Option::is_some) {
            axes.push(PlacedColumn { name, places, scale });
        }
    }
    Ok(axes)
}

fn palette(sweep: &SweepFrames, analysis: &Analysis, drawn: &DataFrame) -> Result<Palette> {
    let Some(name) = analysis.item.color.iter().flat_map(Names::list).next() else {
        return Ok(Palette::plain(drawn.height()));
    };
    let column = sweep.describe(name);
    Ok(if Palette::has_colour_for_each(&column) {
        Palette::of_levels(
            Levels::of(analysis, &column, name, &read_counts(drawn, ROW)?),
            &analysis.words(name),
        )
    } else {
        // The best few would all have one shade of the whole range.
        let whole = analysis.item.top.is_none().then_some(&column);
        Palette::of_numbers(&numbers(analysis, drawn, name)?, whole, &analysis.heading(name).words)
    })
}
