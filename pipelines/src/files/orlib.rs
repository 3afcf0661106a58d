//! OR-Library's multi-knapsack files (J. E. Beasley), which hold several problems each.
//!
//! | Layout | The file | One problem |
//! |---|---|---|
//! | `mknap1`, `mknapcb` | the number of problems, then each | `n m optimum`, profits, rows, capacities |
//! | `mknap2` | prose, then each after a line `problem NAME` | `m n`, profits, capacities, rows, optimum |
//!
//! A file may also be a single problem of either layout.

use std::fmt::Write;

/// Why a file gives no problem.
#[derive(Debug, thiserror::Error)]
pub(crate) enum OrlibError {
    #[error("line {0}: expected a number, found `{1}`")]
    NotANumber(usize, String),
    #[error("line {0}: expected a count from 1 to 1000000, found {1}")]
    NotACount(usize, f64),
    #[error("line {0}: problem {1} ends before it has all its numbers, so the file looks truncated")]
    Truncated(usize, usize),
    #[error("line {0}: there are more numbers than the counts of items and knapsacks call for")]
    Surplus(usize),
    #[error("the file holds {0} problems; add `#1` to `#{0}` to its name to pick one, or `#*` for all")]
    Several(usize),
    #[error("the file has no problem `#{0}`; its problems are `#1` to `#{1}`")]
    NoSuchProblem(String, usize),
}

/// Maximise the profits subject to each row's capacity.
pub(crate) struct Knapsack {
    /// Empty if the file does not name the problem.
    name: String,
    profits: Vec<f64>,
    /// Row by row.
    weights: Vec<f64>,
    capacities: Vec<f64>,
}

#[derive(Clone, Copy)]
enum Layout {
    CapacitiesLast,
    CapacitiesFirst,
}

/// The numbered lines that hold anything but a comment or a row of `+`.
fn content(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = text.lines().map(|line| line.split("//").next().unwrap_or(line).trim());
    (1..).zip(lines).filter(|(_, line)| !line.chars().all(|letter| letter == '+'))
}

/// The name in `problem WEING1.DAT`.
fn problem_name(line: &str) -> Option<&str> {
    let (word, name) = line.split_once(char::is_whitespace)?;
    let (name, extension) = name.trim().rsplit_once('.')?;
    (word.eq_ignore_ascii_case("problem") && extension.eq_ignore_ascii_case("dat")).then_some(name)
}

/// No other format of programs starts with a line of numbers, or has a line that names a problem.
pub(crate) fn is_orlib(text: &str) -> bool {
    let is_numbers = |line: &str| line.split_whitespace().all(|word| word.parse::<f64>().is_ok());
    content(text).next().is_some_and(|(_, line)| is_numbers(line))
        || content(text).any(|(_, line)| problem_name(line).is_some())
}

pub(crate) fn read(text: &str) -> Result<Vec<Knapsack>, OrlibError> {
    let mut problems = Vec::new();
    let mut lines = content(text).skip_while(|(_, line)| problem_name(line).is_none()).peekable();
    while let Some((line, heading)) = lines.next() {
        let own_lines = std::iter::from_fn(|| lines.next_if(|(_, line)| problem_name(line).is_none()));
        let mut numbers = Numbers::new(own_lines, line, problems.len() + 1);
        let problem = numbers.problem(Layout::CapacitiesFirst)?;
        numbers.finish()?;
        problems.push(Knapsack { name: problem_name(heading).unwrap_or_default().to_owned(), ..problem });
    }
    if !problems.is_empty() {
        return Ok(problems);
    }
    // A single problem has equally many numbers in both layouts, so only its first line tells them apart.
    let mut numbers = Numbers::new(content(text), 1, 1);
    match content(text).next().map_or(0, |(_, line)| line.split_whitespace().count()) {
        2 => problems.push(numbers.problem(Layout::CapacitiesFirst)?),
        3 => problems.push(numbers.problem(Layout::CapacitiesLast)?),
        _ => {
            for _ in 0..numbers.count()? {
                problems.push(numbers.problem(Layout::CapacitiesLast)?);
                numbers.problem += 1;
            }
        }
    }
    numbers.finish()?;
    Ok(problems)
}

/// The problem with that number, counted from 1, or that name.
pub(crate) fn pick<'a>(problems: &'a [Knapsack], wanted: Option<&str>) -> Result<&'a Knapsack, OrlibError> {
    let Some(wanted) = wanted else {
        return if let [only] = problems { Ok(only) } else { Err(OrlibError::Several(problems.len())) };
    };
    let by_number = wanted.parse::<usize>().ok().and_then(|number| problems.get(number.checked_sub(1)?));
    let name = wanted.to_ascii_uppercase();
    let is_named = |problem: &&Knapsack| {
        !problem.name.is_empty() && problem.name.eq_ignore_ascii_case(name.trim_end_matches(".DAT"))
    };
    by_number
        .or_else(|| problems.iter().find(is_named))
        .ok_or_else(|| OrlibError::NoSuchProblem(wanted.to_owned(), problems.len()))
}

impl Knapsack {
    /// This text is hashed into trial ids, so it must not change by a single byte.
    pub fn to_lp(&self) -> String {
        let terms = |coefficients: &[f64]| {
            let mut terms = String::new();
            for (item, coefficient) in (1..).zip(coefficients) {
                let _ = write!(terms, " {coefficient:+} x{item}");
            }
            terms
        };
        let mut text = format!("Maximize\n profit:{}\nSubject To\n", terms(&self.profits));
        for ((knapsack, row), capacity) in
            (1..).zip(self.weights.chunks(self.profits.len())).zip(&self.capacities)
        {
            let _ = writeln!(text, " knapsack{knapsack}:{} <= {capacity}", terms(row));
        }
        let items: String = (1..=self.profits.len()).map(|item| format!(" x{item}")).collect();
        text + "Binaries\n" + &items + "\nEnd\n"
    }
}

struct Numbers<'a> {
    words: Box<dyn Iterator<Item = (usize, &'a str)> + 'a>,
    /// The line of the last word that was read.
    line: usize,
    /// The number of the problem that is being read.
    problem: usize,
}

impl<'a> Numbers<'a> {
    fn new<'t: 'a>(lines: impl Iterator<Item = (usize, &'t str)> + 'a, line: usize, problem: usize) -> Self {
        let words = lines.flat_map(|(number, line)| line.split_whitespace().map(move |word| (number, word)));
        Self { words: Box::new(words), line, problem }
    }

    fn number(&mut self) -> Result<f64, OrlibError> {
        let (line, word) = self.words.next().ok_or(OrlibError::Truncated(self.line, self.problem))?;
        self.line = line;
        let number = word.parse().ok().filter(|number: &f64| number.abs() < 1e15);
        number.ok_or_else(|| OrlibError::NotANumber(line, word.chars().take(40).collect()))
    }

    fn count(&mut self) -> Result<usize, OrlibError> {
        let number = self.number()?;
        let is_count = (1.0..=1e6).contains(&number) && number.fract() == 0.0;
        if is_count { Ok(number as usize) } else { Err(OrlibError::NotACount(self.line, number)) }
    }

    fn list(&mut self, length: usize) -> Result<Vec<f64>, OrlibError> {
        (0..length).map(|_| self.number()).collect()
    }

    fn problem(&mut self, layout: Layout) -> Result<Knapsack, OrlibError> {
        let profits;
        let weights;
        let capacities;
        match layout {
            Layout::CapacitiesLast => {
                let items = self.count()?;
                let knapsacks = self.count()?;
                let _optimum = self.number()?;
                profits = self.list(items)?;
                weights = self.list(items * knapsacks)?;
                capacities = self.list(knapsacks)?;
            }
            Layout::CapacitiesFirst => {
                let knapsacks = self.count()?;
                let items = self.count()?;
                profits = self.list(items)?;
                capacities = self.list(knapsacks)?;
                weights = self.list(items * knapsacks)?;
                let _optimum = self.number()?;
            }
        }
        Ok(Knapsack { name: String::new(), profits, weights, capacities })
    }

    fn finish(mut self) -> Result<(), OrlibError> {
        self.words.next().map_or(Ok(()), |(line, _)| Err(OrlibError::Surplus(line)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIRST: &str = "3 2 9\n5 4 3\n2 3 1\n1 1 1.5\n5 2\n";
    const SECOND: &str = "2 3 // knapsacks, items\n5 4 3\n5 2\n2 3 1\n1 1 1.5\n\n9\n";
    const LP: &str = "Maximize\n profit: +5 x1 +4 x2 +3 x3\nSubject To\n knapsack1: +2 x1 +3 x2 +1 x3 <= 5\n \
                      knapsack2: +1 x1 +1 x2 +1.5 x3 <= 2\nBinaries\n x1 x2 x3\nEnd\n";

    fn picked(text: &str, wanted: Option<&str>) -> Result<String, OrlibError> {
        assert!(is_orlib(text));
        Ok(pick(&read(text)?, wanted)?.to_lp())
    }

    #[test]
    fn every_layout_gives_the_same_program() {
        let named = format!(
            "Prose.\n2 28\n+++\nproblem A.DAT\n+++\n1 1 7 7 7 7\n+++\n problem B2.DAT\n+++\n{SECOND}"
        );
        for (text, wanted) in [
            (FIRST, None),
            (SECOND, None),
            (&format!("2\n1 1 0 7 7 7\n{FIRST}"), Some("2")),
            (&named, Some("2")),
            (&named, Some("b2")),
        ] {
            assert_eq!(picked(text, wanted).unwrap(), LP);
        }
    }

    #[test]
    fn a_fault_is_refused_with_its_line() {
        let two = format!("2\n{FIRST}{FIRST}");
        for (text, wanted, cause) in [
            (two.clone(), None, "holds 2 problems"),
            (two.clone(), Some("0"), "`#1` to `#2`"),
            (two.replacen('2', "3", 1), Some("1"), "line 11: problem 3 ends"),
            (two.replacen('2', "1", 1), Some("1"), "line 7: there are more numbers"),
            (FIRST.replace("1.5", "1,5"), None, "line 4: expected a number, found `1,5`"),
            ("1\n999999 999999 0\n1".to_owned(), None, "line 3: problem 1 ends"),
        ] {
            let error = picked(&text, wanted).unwrap_err().to_string();
            assert!(error.contains(cause), "{cause}: {error}");
        }
    }
}
