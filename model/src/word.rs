//! An argument or a variable of a command, before a worker has given the trial a slot and a folder.

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Word(pub Vec<Piece>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    Text(String),
    /// The path of the trial's own folder.
    TrialDir,
    /// The number of the trial's slot on its worker.
    Slot,
}

impl Word {
    pub fn fill(&self, trial_dir: &str, slot: &str) -> String {
        let mut filled = String::new();
        for piece in &self.0 {
            filled.push_str(match piece {
                Piece::Text(text) => text,
                Piece::TrialDir => trial_dir,
                Piece::Slot => slot,
            });
        }
        filled
    }
}

impl From<String> for Word {
    fn from(text: String) -> Self {
        Self(vec![Piece::Text(text)])
    }
}
