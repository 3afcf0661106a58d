//! Which trials a worker of the first release can run.
//!
//! It takes a key or a word that it does not know for its default, and would store a false result.
//! These lists are of that release, and never change.

use cutsweep_model::{TaskVersion, Value, Values};

use crate::{Builtin, Command};

/// What the workers of this release understand.
pub const TASK_VERSION: TaskVersion = TaskVersion(3);

const LEARNING_KEYS: &str = "classifier recipe epsilon training_size shift negation trainer C threshold trees \
                             neighbors hidden learning_rate momentum batch_size l2 epochs";
const CHM_KEYS: &str = "instance m n redundancy test_set test_epsilon margin test_vectors cglp_samples";
const BNB_KEYS: &str =
    "instance n m rhs slack pruner rank K L cutoff objective_row node_limit verify audit simplex oracle";

const WORDS: [(&str, &str); 11] = [
    ("classifier", "lr svm rf knn nn sum"),
    ("recipe", "tables text"),
    ("shift", "all nonnegative nonpositive"),
    ("negation", "single combination"),
    ("trainer", "tuned linfa"),
    ("test_set", "random shifted boundary"),
    ("rhs", "planted uniform"),
    ("pruner", "none strong probing cglp greedy conservative"),
    ("cutoff", "none optimum"),
    ("simplex", "dense highs"),
    ("oracle", "fast lp"),
];

fn has(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

impl Builtin {
    /// The oldest workers that read a trial with these resolved parameters rightly.
    pub fn task_version(self, parameters: &Values) -> TaskVersion {
        let own_keys = match self {
            Self::Chm => CHM_KEYS,
            Self::Bnb => BNB_KEYS,
        };
        // A later key stays out of the id exactly where it changes nothing.
        let without_effect = self.outside_id(parameters);
        let is_known = |(key, value): (&str, &Value)| {
            let words = WORDS.iter().find(|(name, _)| *name == key).map(|(_, words)| words);
            let knows_value = words.zip(value.text()).is_none_or(|(words, word)| has(words, word));
            knows_value && (has(own_keys, key) || has(LEARNING_KEYS, key) || without_effect.contains(&key))
        };
        // It misreads some files, and cannot be told which.
        if parameters.iter().all(is_known) && !self.reads_files(parameters) {
            TaskVersion::FIRST
        } else {
            TASK_VERSION
        }
    }
}

impl Command {
    /// The oldest workers that run it rightly. Its arguments are no concern of theirs.
    pub fn task_version(&self) -> TaskVersion {
        let reads_as_then = self.patterns.is_empty()
            && self.metrics_file.is_none()
            && self.ok_exit_codes.is_empty()
            && self.step.is_none();
        if reads_as_then && !self.uses_slot { TaskVersion::FIRST } else { TASK_VERSION }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_trials_with_later_keys_or_words_need_a_later_worker() {
        for (pipeline, parameters, is_understood) in [
            (Builtin::Bnb, r#"{"pruner": "greedy", "redundancy": 0.0, "cutoff": 3}"#, true),
            (Builtin::Chm, r#"{"classifier": "lr", "redundancy": 0.2}"#, true),
            (Builtin::Bnb, r#"{"pruner": "greedy", "redundancy": 0.2}"#, false),
            (Builtin::Bnb, r#"{"pruner": "guided"}"#, false),
            (Builtin::Bnb, r#"{"rhs": "nonnegative"}"#, false),
            (Builtin::Bnb, r#"{"classifier": "random"}"#, false),
            (Builtin::Bnb, r#"{"restarts": 2}"#, false),
            (Builtin::Bnb, r#"{"cuts": false}"#, true),
            (Builtin::Bnb, r#"{"cuts": true}"#, false),
            (Builtin::Bnb, r#"{"instance": "a.lp"}"#, false),
        ] {
            let version = pipeline.task_version(&serde_json::from_str(parameters).unwrap());
            assert_eq!(version == TaskVersion::FIRST, is_understood, "{parameters}");
        }
    }
}
