//! Numbers with as many digits as a reader wants.

/// The power of ten of the leading digit.
fn magnitude(value: f64) -> i32 {
    if value == 0.0 { 0 } else { value.abs().log10().floor() as i32 }
}

fn is_plain(value: f64) -> bool {
    (-4..9).contains(&magnitude(value))
}

/// Three digits, or all those before the point; zeros at the end are dropped.
pub(crate) fn rounded(value: f64) -> String {
    to_digits(value, 3)
}

/// Like [`rounded`], with any number of digits.
pub(crate) fn to_digits(value: f64, digits: usize) -> String {
    if !is_plain(value) {
        return format!("{value:.*e}", digits - 1).replace(&format!(".{}e", "0".repeat(digits - 1)), "e");
    }
    let digits = format!("{:.*}", (digits as i32 - 1 - magnitude(value)).max(0) as usize, value + 0.0);
    if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.').to_owned() } else { digits }
}

/// As [`rounded`], but a ratio that is only close to 1 gets a fourth digit, so that it does not read as exact.
pub(crate) fn ratio(value: f64) -> String {
    match rounded(value) {
        digits if digits == "1" && value != 1.0 => format!("{value:.3}"),
        digits => digits,
    }
}

/// Such as `(0.88 to 0.97)`, with two digits, or with as many more as keep the ends apart from each other and from 1.
pub(crate) fn interval((low, high): (f64, f64)) -> String {
    let spelled = |digits| [low, high].map(|end| to_digits(end, digits));
    let is_clear = |[low, high]: &[String; 2]| low != high && low != "1" && high != "1";
    let [low, high] = (2..=4).map(spelled).find(is_clear).unwrap_or_else(|| spelled(3));
    format!("({low} to {high})")
}

/// Both to the same decimal place: the third digit of the value, or the margin's first if that is finer.
pub(crate) fn with_margin(value: f64, margin: f64) -> String {
    if !is_plain(value) || !is_plain(margin.max(1.0)) {
        return format!("{} ± {margin:.1e}", rounded(value));
    }
    let usual = 2 - magnitude(value.abs().max(margin));
    let decimals = (-magnitude(margin)).clamp(usual, usual + 2).max(0) as usize;
    format!("{value:.decimals$} ± {margin:.decimals$}")
}

/// `text` on one line, cut to `length` characters.
pub(crate) fn shortened(text: &str, length: usize) -> String {
    let is_printable = |letter: char| !letter.is_control() && !('\u{fffe}'..='\u{ffff}').contains(&letter);
    let letters = text.chars().map(|letter| if is_printable(letter) { letter } else { ' ' });
    if text.chars().nth(length).is_none() {
        letters.collect()
    } else {
        letters.take(length.saturating_sub(1)).chain(['…']).collect()
    }
}
