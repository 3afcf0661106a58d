//! A sweep file for others, put together from the texts that results keep of its sweeps.

use std::path::Path;

use cutsweep_model::SweepInfo;

use super::secrets::{document_text, hide_likely_secrets, hide_secrets, quoted};
use super::sweep::default_name;
use crate::error::SourceText;
use crate::yaml;

fn with_text(text: &str, hide: fn(&mut SweepInfo)) -> String {
    let mut info = SweepInfo { text: text.to_owned(), ..SweepInfo::default() };
    hide(&mut info);
    info.text
}

/// The text of the file at `path` with these sweeps. Results keep no value of `env`, so the ordinary ones
/// come from `original`, the file's text of today, for each sweep that is unedited there.
pub fn published_file(path: &Path, sweeps: &[&SweepInfo], original: &str) -> String {
    let originals = yaml::document_texts(original);
    let stored_forms = Vec::from_iter(originals.iter().map(|text| with_text(text, hide_secrets)));
    let mut sweeps = Vec::from_iter(
        sweeps.iter().map(|sweep| (stored_forms.iter().position(|text| *text == sweep.text), sweep)),
    );
    sweeps.sort_by_key(|(place, _)| place.unwrap_or(usize::MAX));
    let mut file = String::new();
    for (number, (place, sweep)) in (1..).zip(sweeps) {
        let mut text = with_text(place.map_or(&sweep.text, |place| originals[place]), hide_likely_secrets);
        match &yaml::read(&SourceText::new(path, text.clone())).unwrap_or_default()[..] {
            // It is the text of the whole file.
            [_, _, ..] => return text,
            [document] if document.child("name").is_none() && default_name(path, number) != sweep.name => {
                text = format!("name: {}\n{}", quoted(&sweep.name), document_text(document));
            }
            _ => {}
        }
        if number > 1 && !text.starts_with(['-', '%']) {
            file += "---\n";
        }
        file += &format!("{}\n", text.strip_suffix('\n').unwrap_or(&text));
    }
    file
}
