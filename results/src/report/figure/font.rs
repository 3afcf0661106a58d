//! The one font of all figures, and how much room text takes in it.
//!
//! A browser that lacks it takes a narrower one, so what fits here fits there.

use std::sync::LazyLock;

use cutsweep_model::numbers::shortened;
use ttf_parser::Face;

pub(super) const FAMILY: &str = "DejaVu Sans";
/// In pixels, of which an inch has 96. That is 8.25 points.
pub(super) const SIZE: f64 = 11.0;
/// From one line of text to the next.
pub(super) const LINE: f64 = 13.5;
/// No figure has room for a longer text.
const MAX_LETTERS: usize = 400;

static FACE: LazyLock<Face> = LazyLock::new(|| Face::parse(bytes(), 0).expect("the font is built in"));

pub(super) fn bytes() -> &'static [u8] {
    dejavu::sans::regular()
}

pub(super) fn has(letter: char) -> bool {
    FACE.glyph_index(letter).is_some()
}

pub(super) fn width(text: &str) -> f64 {
    let square = FACE.units_per_em();
    let advance =
        |letter| FACE.glyph_index(letter).and_then(|glyph| FACE.glyph_hor_advance(glyph)).unwrap_or(square);
    text.chars().map(|letter| f64::from(advance(letter))).sum::<f64>() * SIZE / f64::from(square)
}

pub(super) fn widest<'a>(texts: impl IntoIterator<Item = &'a String>) -> f64 {
    texts.into_iter().map(|text| width(text)).fold(0.0, f64::max)
}

/// The text on one line, and with `…` for what does not fit.
pub(super) fn cut(text: &str, room: f64) -> String {
    let lengths = (1..=text.chars().count().min(MAX_LETTERS)).rev();
    lengths.map(|length| shortened(text, length)).find(|shown| width(shown) <= room).unwrap_or_default()
}

/// At most `most` lines, broken at spaces.
pub(super) fn wrapped(text: &str, room: f64, most: usize) -> Vec<String> {
    // `rank = 2` stays in one piece.
    let text = shortened(text, MAX_LETTERS).replace(" = ", "\0=\0");
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace().map(|word| word.replace('\0', " ")) {
        let is_last = lines.len() == most;
        match lines.last_mut() {
            Some(line) if is_last || width(&format!("{line} {word}")) <= room => *line += &format!(" {word}"),
            _ => lines.push(word),
        }
    }
    lines.iter().map(|line| cut(line, room)).collect()
}
