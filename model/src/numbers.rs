//! Numbers with as many digits as a reader wants.

const MAX_DIGITS: usize = 16;
/// How far rounding may move an end of an interval, and its value, as shares of the distance between the two.
const END_ERROR: f64 = 0.15;
const VALUE_ERROR: f64 = 0.5;

/// The power of ten of the leading digit.
fn magnitude(value: f64) -> i32 {
    if value == 0.0 { 0 } else { value.abs().log10().floor() as i32 }
}

fn is_plain(value: f64) -> bool {
    (-4..9).contains(&magnitude(value))
}

/// Three digits, or all those before the point; zeros at the end are dropped.
pub fn rounded(value: f64) -> String {
    to_digits(value, 3)
}

/// Like [`rounded`], with any number of digits.
pub fn to_digits(value: f64, digits: usize) -> String {
    if !is_plain(value) {
        return format!("{value:.*e}", digits - 1).replace(&format!(".{}e", "0".repeat(digits - 1)), "e");
    }
    let digits = format!("{:.*}", (digits as i32 - 1 - magnitude(value)).max(0) as usize, value + 0.0);
    if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.').to_owned() } else { digits }
}

/// The fewest digits from `fewest` on that pass the test, which gets them as a number.
fn with_enough_digits(value: f64, fewest: usize, is_enough: impl Fn(f64) -> bool) -> String {
    let mut spellings = (fewest..=MAX_DIGITS).map(|digits| to_digits(value, digits));
    spellings.find(|digits| digits.parse().is_ok_and(&is_enough)).unwrap_or_else(|| value.to_string())
}

/// A value, and its interval such as `(0.88 to 0.97)`. Each number has the digits that it takes for the value to lie
/// within the ends as they are printed, and for neither to read as exactly 1 if it is not.
pub fn value_and_interval(value: f64, (low, high): (f64, f64)) -> [String; 2] {
    let spell = |number: f64, fewest: usize, error: f64| {
        with_enough_digits(number, fewest, |shown| {
            (shown - number).abs() <= error && (shown == 1.0) == (number == 1.0)
        })
    };
    let reaches = [value - low, high - value];
    let [low, high] =
        [(low, reaches[0]), (high, reaches[1])].map(|(end, reach)| spell(end, 2, END_ERROR * reach));
    [spell(value, 3, VALUE_ERROR * reaches[0].min(reaches[1])), format!("({low} to {high})")]
}

/// Such as `0.93 (0.88 to 0.97)`.
pub fn with_interval(value: f64, interval: Option<(f64, f64)>) -> String {
    match interval {
        Some(ends) => value_and_interval(value, ends).join(" "),
        // An accuracy of 0.9999 is not perfect.
        None if (0.999..1.0 - 1e-12).contains(&value) => with_enough_digits(value, 3, |shown| shown < 1.0),
        None => rounded(value),
    }
}

/// Both to the same decimal place: the third digit of the value, or the margin's first if that is finer.
pub fn with_margin(value: f64, margin: f64) -> String {
    if !is_plain(value) || !is_plain(margin) {
        let digits = with_enough_digits(value, 3, |shown| (shown - value).abs() <= VALUE_ERROR * margin);
        return format!("{digits} ± {margin:.1e}");
    }
    let usual = 2 - magnitude(value.abs().max(margin));
    let decimals = usual.max(-magnitude(margin)).max(0) as usize;
    format!("{value:.decimals$} ± {margin:.decimals$}")
}

/// `text` on one line, cut to `length` characters.
pub fn shortened(text: &str, length: usize) -> String {
    let is_printable = |letter: char| !letter.is_control() && !('\u{fffe}'..='\u{ffff}').contains(&letter);
    let letters = text.chars().map(|letter| if is_printable(letter) { letter } else { ' ' });
    if text.chars().nth(length).is_none() {
        letters.collect()
    } else {
        letters.take(length.saturating_sub(1)).chain(['…']).collect()
    }
}
