//! The sweeps that the binary carries.

/// A shipped sweep.
#[derive(Clone, Copy, Debug)]
pub struct Study {
    /// Its name; its sweep file is `NAME.yaml`.
    pub name: &'static str,
    /// Its files by name, the sweep first.
    pub files: &'static [(&'static str, &'static str)],
}

macro_rules! study {
    ($name:literal $(, $file:literal)*) => {
        Study {
            name: $name,
            files: &[
                (concat!($name, ".yaml"), include_str!(concat!("../studies/", $name, ".yaml"))),
                $(($file, include_str!(concat!("../studies/", $file))),)*
            ],
        }
    };
}

impl Study {
    /// All of them, the quickstart first.
    pub const ALL: &[Self] = &[
        study!("quickstart"),
        study!("classifiers"),
        study!("epsilon"),
        study!("redundancy"),
        study!("training-size"),
        study!("distance"),
        study!("knapsack"),
        study!("miplib"),
        study!("layers"),
        study!("strong-branching"),
        study!("rank"),
        study!("k-l"),
        study!("boundary"),
        study!("python-example", "fit_line.py"),
    ];

    /// What it shows: the first line of its file.
    pub fn summary(&self) -> &'static str {
        self.files[0].1.lines().next().unwrap_or_default().trim_start_matches("# ")
    }
}
