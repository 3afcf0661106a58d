//! What a trial has printed: its start and its end, in bounded memory.

/// The bytes that are kept of the start, where a program states its version and options.
const HEAD: usize = 32 << 10;
/// The bytes that are kept of the end, where a program states its result or its error.
const TAIL: usize = 64 << 10;
/// The note that replaces the middle, around the number of bytes that were dropped.
const GAP: [&str; 2] = ["\n[", " bytes were dropped]\n"];

/// A log that may have lost its middle. Offsets count all its bytes, the lost ones too.
#[derive(Clone, Debug, Default)]
pub struct TrialLog {
    head: String,
    /// The bytes between `head` and `rest`.
    dropped: u64,
    /// It may be longer than [`TAIL`], so that it need not be cut at each line.
    rest: String,
}

impl TrialLog {
    /// A log of up to this length loses nothing.
    pub const KEPT_BYTES: usize = HEAD + TAIL;

    /// The log whose [`since(0)`](Self::since) is this text.
    pub fn from_stored(text: &str) -> Self {
        let (head, after) = text.split_at(text.floor_char_boundary(HEAD));
        // A character that did not fit may have ended the head a little early.
        for length in
            (head.len().saturating_sub(3)..=head.len()).filter(|&length| text.is_char_boundary(length))
        {
            if let Some((count, rest)) =
                text[length..].strip_prefix(GAP[0]).and_then(|gap| gap.split_once(GAP[1]))
                && let Ok(dropped @ ..0x4000_0000_0000_0000) = count.parse::<u64>()
            {
                return Self { head: text[..length].to_owned(), dropped, rest: rest.to_owned() };
            }
        }
        Self { head: head.to_owned(), dropped: 0, rest: after.to_owned() }
    }

    pub fn push(&mut self, text: &str) {
        let room = if self.rest.is_empty() { HEAD - self.head.len() } else { 0 };
        let (start, rest) = text.split_at(text.floor_char_boundary(room));
        self.head.push_str(start);
        self.rest.push_str(rest);
        if self.rest.len() > 4 * TAIL {
            let excess = self.excess();
            self.rest.drain(..excess);
            self.dropped += excess as u64;
        }
    }

    fn excess(&self) -> usize {
        self.rest.ceil_char_boundary(self.rest.len().saturating_sub(TAIL))
    }

    /// The number of bytes that were ever pushed.
    pub fn end(&self) -> u64 {
        (self.head.len() + self.rest.len()) as u64 + self.dropped
    }

    /// Whether what comes next starts a line.
    pub fn ends_a_line(&self) -> bool {
        self.rest.chars().next_back().or(self.head.chars().next_back()).is_none_or(|last| last == '\n')
    }

    /// The text from this offset on, with a note in place of what is lost.
    pub fn since(&self, offset: u64) -> String {
        fn from(text: &str, offset: u64) -> &str {
            &text[text.ceil_char_boundary(offset.min(text.len() as u64) as usize)..]
        }
        let tail = &self.rest[self.excess()..];
        let tail_start = self.end() - tail.len() as u64;
        let lost = tail_start.saturating_sub(offset.max(self.head.len() as u64));
        let gap = if lost > 0 { format!("{}{lost}{}", GAP[0], GAP[1]) } else { String::new() };
        [from(&self.head, offset), &gap, from(tail, offset.saturating_sub(tail_start))].concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_keeps_its_start_and_its_end_and_can_be_followed_into_the_store() {
        for start in ["", "a", "ab"] {
            let (mut log, mut whole, mut followed) = (TrialLog::default(), String::new(), String::new());
            let pieces = (0..300).map(|number| format!("{}{number}", "€".repeat(1000)));
            let mut offset = 0;
            for piece in std::iter::once(start.to_owned()).chain(pieces) {
                followed += &log.since(offset);
                offset = log.end();
                log.push(&piece);
                whole += &piece;
            }
            let stored = log.since(0);
            assert!(followed + &TrialLog::from_stored(&stored).since(offset) == whole);
            let (head, gap) = stored.split_once("\n[").unwrap();
            let (count, tail) = gap.split_once(" bytes were dropped]\n").unwrap();
            assert!(whole.starts_with(head) && whole.ends_with(tail));
            assert!(head.len().abs_diff(HEAD) < 3 && tail.len().abs_diff(TAIL) < 3);
            assert_eq!(head.len() + count.parse::<usize>().unwrap() + tail.len(), whole.len());
        }
    }
}
