//! What tuning has gained: the best settings beside the default, on held-out instances if the sweep has some.

use cutsweep_model::numbers::{rounded, with_interval};
use cutsweep_model::statistics::{Estimate, Statistic};
use cutsweep_model::text::counted;
use cutsweep_model::{Better, Goal, Value};

use super::Table;
use super::entry::{Entry, Number};
use crate::report::analysis::Analysis;
use crate::report::analysis::goals::Field;
use crate::report::analysis::groups::Group;
use crate::report::analysis::pairs;
use crate::report::analysis::view::{Part, View};
use crate::report::spec::{Item, Names};
use crate::report::words::Wording;
use crate::{Result, SweepFrames};

/// One row of the table.
struct Contender {
    /// Its place in the search, from 0, if it has one there.
    place: Option<usize>,
    is_default: bool,
    group: Group,
}

/// On which trials the settings are compared.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ground {
    HeldOut,
    /// Those that chose the best, which flatter it.
    Search,
}

pub(crate) fn gain(sweep: &SweepFrames, search: Analysis) -> Result<Table> {
    let (keys, field) = (search.setting_keys(), search.field()?);
    let held_out = sweep.info.held_out.as_ref().map(|_| View::of(sweep, Part::HeldOut)).transpose()?;
    let (view, ground) =
        held_out.as_ref().map_or((search.view, Ground::Search), |view| (view, Ground::HeldOut));
    // With that, even seeds alone are paired.
    let item = Item { instances: Some(Names::of(&view.data_parameters())), ..search.item.clone() };
    let analysis = Analysis::new(view, &item)?;
    let metrics = Vec::from_iter(field.goals.metrics());
    let mut groups = analysis.groups(analysis.rows(), &keys)?;
    analysis.summarise(&mut groups, &metrics)?;
    analysis.note_uneven_rows(&groups);

    let values = |view: &View, group: &Group| -> Vec<Option<Value>> {
        keys.iter().map(|key| view.value(key, group.first)).collect()
    };
    let ranked =
        field.groups.list.iter().take(if ground == Ground::Search { field.best } else { field.feasible });
    let ranked = Vec::from_iter(ranked.map(|group| values(search.view, group)));
    let mut contenders = Vec::new();
    for group in groups.list {
        let own = values(view, &group);
        let (place, is_default) = (ranked.iter().position(|other| *other == own), is_default(view, &group));
        if place.is_some() || is_default || ground == Ground::HeldOut {
            contenders.push(Contender { place, is_default, group });
        }
    }
    contenders.sort_by_key(|contender| contender.place.unwrap_or(usize::MAX));
    let default = contenders.iter().find(|contender| contender.is_default).map(|default| &default.group);

    let mut headings = vec![Wording::new("place", "place in the search")];
    headings.extend(analysis.leading_headings(&keys));
    for metric in &metrics {
        headings.extend([analysis.heading(metric), analysis.relation_heading(metric)]);
    }
    let mut rows = Vec::new();
    for Contender { place, is_default, group } in &contenders {
        let names = place
            .map(|place| (place + 1).to_string())
            .into_iter()
            .chain(is_default.then(|| "default".to_owned()));
        let mut row = vec![Entry::Text(Vec::from_iter(names).join(", "))];
        row.extend(analysis.leading_entries(&keys, group));
        for metric in &metrics {
            let [average, _] = analysis.entries(metric, group);
            let relation = default
                .filter(|_| !is_default)
                .and_then(|default| relate(&analysis, metric, [group, default], ground));
            row.extend([
                average,
                Entry::of(relation.map(|Estimate { value, interval }| Number {
                    value,
                    interval,
                    ..Number::default()
                })),
            ]);
        }
        rows.push(row);
    }
    let mut findings = view.doubts.sentences.clone();
    findings.extend(verdict(&analysis, &field, &contenders, ground));
    analysis.note(match (ground, default) {
        (Ground::HeldOut, _) if contenders.is_empty() => "The held-out trials run when the search has ended.",
        (Ground::HeldOut, None) => "With `sample.start`, the best settings are compared with a default.",
        (Ground::HeldOut, _) => {
            "Ratios and differences are to the default, instance by instance, with 95% intervals."
        }
        (Ground::Search, _) => {
            "Ratios and differences are to the default, on the instances and seeds that both have."
        }
    });
    let title = if ground == Ground::HeldOut { "On the held-out trials" } else { "Against the default" };
    Ok(Table { findings, ..Table::new(analysis, title, &metrics, (headings, keys.len() + 1), rows)? })
}

fn is_default(view: &View, group: &Group) -> bool {
    let Some(default) = &view.info.default_setting else { return false };
    // A built-in pipeline drops the parameters that it does not use.
    let is_unused = |name: &str| view.rules().is_some() && view.value(name, group.first).is_none();
    default
        .entries()
        .all(|(name, value)| is_unused(name) || view.is(name, group.first, &serde_json::json!(value)))
}

/// No interval holds on the trials by which a setting was chosen.
fn relate(
    analysis: &Analysis,
    metric: &str,
    [own, default]: [&Group; 2],
    ground: Ground,
) -> Option<Estimate> {
    let [own, default] = [own, default].map(|group| &group.summary(metric).instances);
    let estimate = pairs::against(analysis.statistic(metric), own, default)?;
    Some(Estimate { interval: estimate.interval.filter(|_| ground == Ground::HeldOut), ..estimate })
}

/// A sentence on the search's winner. It stays the winner whatever the held-out trials say, or they would flatter it too.
fn verdict(analysis: &Analysis, field: &Field, contenders: &[Contender], ground: Ground) -> Option<String> {
    let [Goal { metric, better }] = &field.goals.list[..] else { return None };
    let best = contenders.first().filter(|first| first.place == Some(0))?;
    let default = contenders.iter().find(|contender| contender.is_default).map(|default| &default.group);
    let groups = Vec::from_iter([&best.group].into_iter().chain(default));
    if groups.iter().any(|group| group.ended + group.stopped < group.size)
        || !analysis.may_claim(metric, &groups)
    {
        return None;
    } else if best.is_default {
        return Some("No setting has beaten the default.".to_owned());
    }
    let (words, own) = (analysis.words(metric), best.group.summary(metric));
    let Some(default) = default else {
        let Estimate { value, interval } = own.estimate?;
        let finished = format!("{} of {}", own.given, counted(best.group.size, "held-out trial"));
        return Some(format!(
            "In {finished}, the best setting's {words} is {}.",
            with_interval(value, interval)
        ));
    };
    let statistic = analysis.statistic(metric);
    let (of_best, of_default) = (&own.instances, &default.summary(metric).instances);
    let Some((own_average, usual)) = pairs::averages_in_common(statistic, of_best, of_default) else {
        return Some("The best setting and the default have finished no instance in common.".to_owned());
    };
    let Estimate { value, interval } = relate(analysis, metric, [&best.group, default], ground)?;
    let (own_average, usual, parity) = (rounded(own_average), rounded(usual), pairs::parity(statistic));
    let change = match statistic {
        _ if value == parity => "no difference".to_owned(),
        Statistic::Mean if value < 0.0 => {
            format!("lower by {}", with_interval(-value, interval.map(|(low, high)| (-high, -low))))
        }
        Statistic::Mean => format!("higher by {}", with_interval(value, interval)),
        Statistic::ShiftedGeometric(_) => format!("a ratio of {}", with_interval(value, interval)),
    };
    let place = match (ground, pairs::paired(of_best, of_default).len()) {
        (Ground::HeldOut, count) => format!("In {} each, the", counted(count, "held-out trial")),
        (Ground::Search, 1) if best.group.size == 1 => "The".to_owned(),
        (Ground::Search, count) => format!("In {} each, the", counted(count, "trial")),
    };
    let mut sentence =
        format!("{place} best setting's {words} is {own_average} and the default's {usual}: {change}.");
    let is_worse = (value > parity) == (*better == Better::Lower);
    sentence += match interval {
        _ if ground == Ground::Search && best.group.size > 1 && value != parity => {
            " These trials chose it, so they flatter it; `holdout` gives a fair figure."
        }
        Some((low, high)) if (low..=high).contains(&parity) => " That may be chance.",
        Some(_) if is_worse => " So the default is better, and the search has overfitted.",
        _ => "",
    };
    if !analysis.is_par2(metric) && groups.iter().any(|group| group.gave_up > 0) {
        let [own, usual] = [&best.group, default].map(|group| format!("{} of {}", group.solved, group.size));
        sentence +=
            &format!(" That leaves out unsolved trials: the best solved {own}, and the default {usual}.");
    }
    Some(sentence)
}
