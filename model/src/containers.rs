//! The container engines whose containers run outside the processes that ask for them.

use std::path::Path;

pub const ENGINES: [&str; 2] = ["docker", "podman"];

/// Why a trial cannot both start such a container and have one of these limits.
pub const LIMITS_DO_NOT_REACH: &str = "`limits.memory` and `limits.cpu_time` cannot reach into a container of docker or podman. \
                                       Give the engine its own `--memory` instead, or use Apptainer";

/// Whether these words, a program and its arguments, run something in a container.
pub fn starts_container<'a>(mut words: impl Iterator<Item = &'a str>) -> bool {
    let is_engine = |word: &str| ENGINES.iter().any(|engine| Path::new(word).ends_with(engine));
    words.next().is_some_and(is_engine) && words.any(|word| ["run", "exec", "up"].contains(&word))
}
