//! What is wrong with a trial, and what the user may have meant.

/// Why a trial, or the reading of its files, failed.
pub(crate) type Failure = Box<dyn std::error::Error>;

/// Something wrong with a trial's parameters or files.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Problem {
    /// The parameter whose place in the sweep file the error shows.
    pub parameter: Option<&'static str>,
    pub message: String,
}

impl Problem {
    pub(crate) fn at(parameter: &'static str, message: impl ToString) -> Self {
        Self { parameter: Some(parameter), message: message.to_string() }
    }

    pub(crate) fn general(message: impl ToString) -> Self {
        Self { parameter: None, message: message.to_string() }
    }
}

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.chars().take(64).flat_map(char::to_lowercase).collect();
    let similarity = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        // Jaro-Winkler favours a common start, but misses two swapped letters in a short word.
        let is_one_edit_away = word.len() > 2 && strsim::osa_distance(&word, &candidate) == 1;
        strsim::jaro_winkler(&word, &candidate) + f64::from(is_one_edit_away)
    };
    let scored = candidates.into_iter().map(|candidate| (similarity(candidate), candidate));
    scored.filter(|pair| pair.0 > 0.75).max_by(|a, b| a.0.total_cmp(&b.0)).map(|pair| pair.1)
}
