//! Cuts labels so that they can still be told apart. `web/page/charts/labels.js` has the same rule, and `axis_cases.json` tests both.

use std::collections::HashSet;

use cutsweep_model::numbers::shortened;

/// Each label within `length` letters. If two would then read alike, all first lose what they have in common at both ends.
/// If that is not enough, each of those two shows the place where they part.
pub(super) fn told_apart(labels: &[String], length: usize) -> Vec<String> {
    let cut = |labels: &[String]| Vec::from_iter(labels.iter().map(|label| shortened(label, length)));
    let count = |labels: &[String]| HashSet::<_>::from_iter(labels).len();
    if count(&cut(labels)) == count(labels) {
        return cut(labels);
    }
    let middles = without_common_ends(labels);
    let from_parting = |label: &String| {
        let shared = |other: &String| label.chars().zip(other.chars()).take_while(|(a, b)| a == b).count();
        let parting = middles.iter().filter(|other| *other != label).map(shared).max().unwrap_or(0);
        if parting + 1 < length || label.chars().count() <= length {
            return label.clone();
        }
        let head = length / 3;
        let tail = label.chars().count() + head + 1 - length;
        let rest = if parting >= tail { tail } else { parting.saturating_sub(head) };
        label.chars().take(head).chain(['…']).chain(label.chars().skip(rest)).collect()
    };
    cut(&Vec::from_iter(middles.iter().map(from_parting)))
}

/// `train/f01.cnf` and `train/f02.cnf` give `f01` and `f02`. A word is cut only if it is all that they differ in.
pub(super) fn without_common_ends(labels: &[String]) -> Vec<String> {
    let words: Vec<Vec<&str>> =
        labels.iter().map(|label| label.split_inclusive(['/', '_', '-', '.', ' ', ':']).collect()).collect();
    let spare = words.iter().map(Vec::len).min().unwrap_or(0).saturating_sub(1);
    let start = (0..spare).take_while(|&place| words.iter().all(|own| own[place] == words[0][place])).count();
    let from_end = |own: &[&str], place: usize| own[own.len() - 1 - place].to_owned();
    let end = (0..spare - start)
        .take_while(|&place| words.iter().all(|own| from_end(own, place) == from_end(&words[0], place)))
        .count();
    let middle = |own: &Vec<&str>| {
        own[start..own.len() - end]
            .concat()
            .trim_end_matches(|letter: char| !letter.is_alphanumeric())
            .to_owned()
    };
    let middles: Vec<String> = words.iter().map(middle).collect();
    let stem = middles[0].trim_end_matches(|letter: char| letter.is_ascii_digit());
    let has_long_stem =
        stem.len() > 2 && middles.iter().all(|own| own.len() > stem.len() && own.starts_with(stem));
    middles.iter().map(|own| own[if has_long_stem { stem.len() } else { 0 }..].to_owned()).collect()
}

#[test]
fn the_labels_are_those_of_the_cases_that_the_page_shares() {
    let cases: serde_json::Value = serde_json::from_str(include_str!("axis_cases.json")).unwrap();
    for case in cases["labels"].as_array().unwrap() {
        let labels: Vec<String> = serde_json::from_value(case["labels"].clone()).unwrap();
        assert_eq!(
            serde_json::json!(told_apart(&labels, case["length"].as_u64().unwrap() as usize)),
            case["shown"]
        );
    }
}
