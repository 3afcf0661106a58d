//! Users' text as LaTeX, and how wide it comes out in Computer Modern.

use cutsweep_model::numbers::shortened;

/// In hundredths of the font's size, for the letters from the space to the tilde.
#[rustfmt::skip]
const WIDTHS: [u8; 95] = [
    34, 28, 50, 84, 50, 84, 78, 28, 39, 39, 50, 78, 28, 34, 28, 50,
    50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 28, 28, 78, 78, 78, 48,
    78, 75, 71, 73, 77, 68, 66, 79, 75, 37, 52, 78, 63, 92, 75, 78,
    68, 78, 74, 56, 73, 75, 75, 103, 75, 75, 62, 28, 50, 28, 62, 78,
    50, 50, 56, 45, 56, 45, 31, 50, 56, 28, 31, 53, 28, 84, 56, 50,
    56, 53, 40, 40, 39, 56, 53, 73, 53, 53, 45, 50, 28, 50, 62,
];
/// The small Greek letters from α on, with the final sigma.
const GREEK: [&str; 25] = [
    r"\alpha",
    r"\beta",
    r"\gamma",
    r"\delta",
    r"\varepsilon",
    r"\zeta",
    r"\eta",
    r"\theta",
    r"\iota",
    r"\kappa",
    r"\lambda",
    r"\mu",
    r"\nu",
    r"\xi",
    "o",
    r"\pi",
    r"\rho",
    r"\varsigma",
    r"\sigma",
    r"\tau",
    r"\upsilon",
    r"\varphi",
    r"\chi",
    r"\psi",
    r"\omega",
];
/// With their widths.
const SYMBOLS: [(char, &str, f64); 24] = [
    ('±', r"\pm", 0.78),
    ('×', r"\times", 0.78),
    ('−', "-", 0.78),
    ('·', r"\cdot", 0.28),
    ('…', r"\ldots", 1.2),
    ('≤', r"\leq", 0.78),
    ('≥', r"\geq", 0.78),
    ('→', r"\to", 1.0),
    ('∞', r"\infty", 1.0),
    ('µ', r"\mu", 0.61),
    ('ϵ', r"\epsilon", 0.41),
    ('Γ', r"\Gamma", 0.63),
    ('Δ', r"\Delta", 0.84),
    ('Λ', r"\Lambda", 0.7),
    ('Σ', r"\Sigma", 0.73),
    ('Ω', r"\Omega", 0.73),
    ('§', r"^\S", 0.45),
    ('²', "^2", 0.45),
    ('³', "^3", 0.45),
    ('†', r"^\dagger", 0.45),
    ('‡', r"^\ddagger", 0.45),
    ('<', "<", 0.78),
    ('>', ">", 0.78),
    ('|', "|", 0.28),
];
/// The Latin letters that LaTeX's default encoding cannot build.
const UNBUILT: &str = "ÐÞðþ÷ĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲų";
/// A longer text would fill a page.
const MAX_LETTERS: usize = 200;

/// A piece of one line.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Tex {
    pub source: String,
    /// As a multiple of the font's size.
    pub width: f64,
}

impl Tex {
    pub fn new(source: impl Into<String>, width: f64) -> Self {
        Self { source: source.into(), width }
    }

    pub fn of(text: &str) -> Self {
        let mut tex = Self::default();
        for letter in text.chars() {
            // Two of these in a row would become a dash or a quotation mark.
            if "-'".contains(letter) && tex.source.ends_with(letter) {
                tex.source += "{}";
            }
            tex.push(letter);
        }
        tex
    }

    fn push(&mut self, letter: char) {
        let letter = if letter.is_control() || letter.is_whitespace() { ' ' } else { letter };
        let of_ascii = WIDTHS.get(letter as usize - 32).map(|&width| f64::from(width) / 100.0);
        if let Some((_, math, width)) = SYMBOLS.iter().find(|symbol| symbol.0 == letter) {
            return self.add(&Self::new(format!("${math}$"), *width));
        }
        let (source, width) = match letter {
            '&' | '%' | '$' | '#' | '_' | '{' | '}' => (format!("\\{letter}"), of_ascii),
            // After `\\`, these would start its argument.
            '[' | ']' | '*' => (format!("{{{letter}}}"), of_ascii),
            '\\' => (r"\textbackslash{}".to_owned(), of_ascii),
            '~' => (r"\textasciitilde{}".to_owned(), of_ascii),
            '^' => (r"\textasciicircum{}".to_owned(), of_ascii),
            '`' => ("{`}".to_owned(), of_ascii),
            '"' => (r"\texttt{\char34}".to_owned(), Some(0.53)),
            ' '..='~' | '–' | '—' | '‘' | '’' | '“' | '”' => {
                self.source.push(letter);
                self.width += of_ascii.unwrap_or(1.0);
                return;
            }
            'α'..='ω' => (format!("${}$", GREEK[letter as usize - 'α' as usize]), Some(0.66)),
            'À'..='ž' if !UNBUILT.contains(letter) => {
                (letter.to_string(), Some(if letter.is_uppercase() { 1.02 } else { 0.78 }))
            }
            // pdflatex would stop at it. Engines that know Unicode define this command.
            _ => (
                format!(r"\ifdefined\Umathcode {letter}\else{{[U+{:04X}]}}\fi{{}}", letter as u32),
                Some(5.4),
            ),
        };
        self.add(&Self::new(source, width.unwrap_or(1.0)));
    }

    pub fn add(&mut self, other: &Self) {
        self.source += &other.source;
        self.width += other.width;
    }

    pub fn then(mut self, other: &Self) -> Self {
        self.add(other);
        self
    }
}

pub(super) fn widest<'a>(lines: impl IntoIterator<Item = &'a Tex>) -> f64 {
    lines.into_iter().map(|line| line.width).fold(0.0, f64::max)
}

/// The pieces between which a line may break. A word that is wider than `room` breaks at its punctuation, or else anywhere.
fn pieces(text: &str, room: f64) -> Vec<&str> {
    let mut pieces = Vec::new();
    for word in text.split_inclusive(' ') {
        if Tex::of(word.trim_end()).width <= room {
            pieces.push(word);
            continue;
        }
        for part in word.split_inclusive(['/', '_', '-', '.', ',', ':']) {
            if Tex::of(part).width <= room {
                pieces.push(part)
            } else {
                pieces.extend(part.split_inclusive(|_| true))
            }
        }
    }
    pieces
}

/// Lines that are no wider than `room`.
pub(super) fn wrapped(text: &str, room: f64) -> Vec<Tex> {
    let text = shortened(text, MAX_LETTERS);
    let whole = Tex::of(&text);
    if whole.width <= room {
        return vec![whole];
    }
    let mut lines: Vec<String> = Vec::new();
    for piece in pieces(&text, room) {
        match lines.last_mut() {
            Some(line) if Tex::of(format!("{line}{piece}").trim_end()).width <= room => *line += piece,
            _ => lines.push(piece.to_owned()),
        }
    }
    lines.iter().map(|line| Tex::of(line.trim_end())).collect()
}

/// The least room, up to `limit`, in which the text takes at most so many lines and no word is broken.
pub(super) fn room_for(text: &str, lines: usize, limit: f64) -> f64 {
    let mut room = text.split_whitespace().map(|word| Tex::of(word).width).fold(0.0, f64::max);
    while room < limit && wrapped(text, room).len() > lines {
        room += 0.25;
    }
    room.min(limit)
}

/// Running text, in which a name between backticks is set in italics, and a long word may break.
pub(super) fn paragraph(text: &str) -> String {
    const LONG_WORD: f64 = 12.0;
    let breakable = |text: &str| {
        let pieces = pieces(text, LONG_WORD);
        let mut source = String::new();
        for (number, piece) in pieces.iter().enumerate() {
            let is_within_word = number + 1 < pieces.len() && !piece.ends_with(' ');
            source += &(Tex::of(piece).source + if is_within_word { r"\allowbreak{}" } else { "" });
        }
        source
    };
    let part = |(number, part): (usize, &str)| {
        if number % 2 == 1 { format!(r"\textit{{{}}}", breakable(part)) } else { breakable(part) }
    };
    text.split('`').enumerate().map(part).collect()
}
