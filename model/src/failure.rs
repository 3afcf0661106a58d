//! Names a failure, and says which failures are alike. The terminal, the report and the page all go by this.

use std::sync::LazyLock;

use regex::Regex;

/// The most letters of a name.
const MAX_NAME: usize = 300;
/// An error that is further from the end of the output was most likely survived.
const LAST_LINES: usize = 30;

fn regex(pattern: &str) -> Regex {
    Regex::new(pattern).expect("the pattern is valid")
}

/// The line that best says why a program has failed, from the ends of its standard error and its standard output.
///
/// That is seldom the very last line: a message may have several, and a logger may say goodbye after it.
pub fn name(errors: &str, output: &str) -> Option<String> {
    // As Python, Java and JavaScript write it, perhaps after a logger's prefix. The lines of a trace are indented.
    static EXCEPTION: LazyLock<Regex> =
        LazyLock::new(|| regex(r"^(?:\S.*?[\s\]])??((?:\w+\.)*[A-Z]\w*(?:Error|Exception)(?::.*)?)$"));
    static ERROR: LazyLock<Regex> =
        LazyLock::new(|| regex(r"(?i)^((?:\S+: )*(?:fatal|error)(?: error|\[\w+\])?: *[^\d\s.+-].*)$"));
    // A program may end with a line that only resets the colour.
    let [errors, output] = [errors, output].map(console::strip_ansi_codes);
    let [errors, output] = [&errors, &output].map(|text| {
        Vec::from_iter(text.lines().rev().map(str::trim_end).filter(|line| !line.is_empty()).take(LAST_LINES))
    });
    let find =
        |form: &Regex, lines: &[&str]| lines.iter().find_map(|line| Some(form.captures(line)?[1].to_owned()));
    let line = [(&EXCEPTION, &errors), (&ERROR, &errors), (&EXCEPTION, &output), (&ERROR, &output)]
        .into_iter()
        .find_map(|(form, lines)| find(form, lines))
        .or_else(|| Some(errors.first()?.trim_start().to_owned()))?;
    Some(line.chars().filter(|letter| !letter.is_control()).take(MAX_NAME).collect())
}

/// What alike errors have in common: the error with a star for each number, address and temporary name.
/// The exit status or signal that it starts with stays.
pub fn pattern(error: &str) -> String {
    static HEAD: LazyLock<Regex> = LazyLock::new(|| regex(r"^(?:exit status|signal): \d+"));
    static INCIDENTAL: LazyLock<Regex> = LazyLock::new(|| {
        let parts = [
            r#"(?:/tmp|/var/tmp|/dev/shm)/[^\s/'":,)]+"#,
            r"\btmp[.\w-]{6,}",
            r"\b0x[[:xdigit:]]+",
            r"\b[[:xdigit:]]{8,}(?:-[[:xdigit:]]{4,})*\b",
            r"(?:\B[-+])?\d+(?:\.\d+)*(?:[eE][-+]?\d+)?",
        ];
        regex(&parts.join("|"))
    });
    let error = &error[..error.floor_char_boundary(4 * MAX_NAME)];
    let (head, rest) = error.split_at(HEAD.find(error).map_or(0, |head| head.end()));
    format!("{head}{}", INCIDENTAL.replace_all(rest, "*"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_is_named_by_its_exception_wherever_that_is() {
        let trace = "Traceback (most recent call last):\n  File \"a.py\", line 3\n    raise KeyError\n";
        for (errors, output, expected) in [
            (format!("{trace}KeyError: 'lr'\nwandb: Synced 5 files\n"), "", "KeyError: 'lr'"),
            (
                format!("{trace}RuntimeError: CUDA error\nFor debugging, pass this.\n"),
                "",
                "RuntimeError: CUDA error",
            ),
            (
                "[rank0]: torch.OutOfMemoryError: no room\nbye".to_owned(),
                "",
                "torch.OutOfMemoryError: no room",
            ),
            ("ValueError: no KeyError: here".to_owned(), "", "ValueError: no KeyError: here"),
            ("train: error: no such flag\nSee --help".to_owned(), "", "train: error: no such flag"),
            ("a warning".to_owned(), "loss: 3\nERROR: no licence\ndone", "ERROR: no licence"),
            ("first\n  last\n\x1b[0m".to_owned(), "error: 0.05", "last"),
        ] {
            assert_eq!(name(&errors, output).unwrap(), expected);
        }
        assert_eq!(name("", "s SATISFIABLE"), None);
    }

    #[test]
    fn errors_that_differ_in_numbers_addresses_or_temporary_names_are_alike() {
        for errors in [
            ["rate 1e-07 is bad", "rate -3.5 is bad", "rate 2 is bad"],
            ["at 0x7f3a9c", "at 0xbeef", "at 0x1"],
            ["no /tmp/tmpa_bcdefg/x", "no /tmp/run-QzW/x", "no /dev/shm/psm_af/x"],
        ] {
            assert!(errors.iter().all(|error| pattern(error) == pattern(errors[0])), "{errors:?}");
        }
        assert_ne!(pattern("exit status: 1: no"), pattern("exit status: 2: no"));
        assert_ne!(pattern("rate 1 is bad"), pattern("rate auto is bad"));
    }
}
