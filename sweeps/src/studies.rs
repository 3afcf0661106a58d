//! The sweeps that the binary carries.

#[derive(Clone, Copy, Debug)]
pub struct Study {
    /// The sweep file is `NAME.yaml`.
    pub name: &'static str,
    /// Each file's name and text, with the sweep file first.
    pub files: &'static [(&'static str, &'static str)],
    /// Makes further files, as names and texts.
    pub generate: fn() -> Vec<(String, String)>,
}

macro_rules! study {
    ($name:literal $(, $file:literal)*) => {
        Study {
            name: $name,
            generate: Vec::new,
            files: &[
                (concat!($name, ".yaml"), include_str!(concat!("../studies/", $name, ".yaml"))),
                $(($file, include_str!(concat!("../studies/", $file))),)*
            ],
        }
    };
}

/// Studies that serve one purpose.
#[derive(Clone, Copy, Debug)]
pub struct StudyGroup {
    pub title: &'static str,
    pub studies: &'static [Study],
}

impl StudyGroup {
    pub const ALL: &[Self] = &[
        Self { title: "To start", studies: &[study!("quickstart"), study!("python-example", "fit_line.py")] },
        Self {
            title: "To copy for your own work",
            studies: &[
                study!("sklearn", "digits.py"),
                study!(
                    "hydra",
                    "descend.py",
                    "conf/config.yaml",
                    "conf/optimizer/plain.yaml",
                    "conf/optimizer/momentum.yaml"
                ),
                Study { generate: random_formulas, ..study!("sat") },
                study!("own-classifier", "classifier.py"),
                study!("own-pruner", "pruner.py"),
            ],
        },
        Self {
            title: "The paper's experiments, with its authors' settings",
            studies: &[
                study!("authors"),
                study!("classifiers"),
                study!("distance"),
                study!("table-2"),
                study!("appendix-b"),
                study!("appendix-d"),
                study!("five-parameters"),
            ],
        },
        Self {
            title: "One question from those, with the default settings",
            studies: &[
                study!("epsilon"),
                study!("redundancy"),
                study!("training-size"),
                study!("knapsack"),
                study!("miplib"),
                study!("layers"),
                study!("strong-branching"),
                study!("rank"),
                study!("k-l"),
            ],
        },
        Self {
            title: "Beyond the paper",
            studies: &[study!("boundary"), study!("solvers"), study!("orlib")],
        },
    ];
}

impl Study {
    pub fn all() -> impl Iterator<Item = &'static Self> + Clone {
        StudyGroup::ALL.iter().flat_map(|group| group.studies)
    }

    /// The first line of the sweep file.
    pub fn summary(&self) -> &'static str {
        self.files[0].1.lines().next().unwrap_or_default().trim_start_matches("# ")
    }

    /// The number and the unit with which its second line starts, such as `8 core-minutes`.
    pub fn cost(&self) -> String {
        let line = self.files[0].1.lines().nth(1).and_then(|line| line.strip_prefix("# Cost: "));
        let words = Vec::from_iter(line.unwrap_or_default().split(' ').take(2));
        words.join(" ").trim_end_matches(['.', ',']).to_owned()
    }
}

/// Random 3-SAT with 4.26 clauses for each variable, where about half the formulas have a solution.
fn random_formulas() -> Vec<(String, String)> {
    const VARIABLES: u32 = 175;
    const CLAUSES: u32 = 746;
    let mut stream = blake3::Hasher::new().finalize_xof();
    let mut below = |bound: u32| {
        let mut bytes = [0; 4];
        stream.fill(&mut bytes);
        u32::from_le_bytes(bytes) % bound
    };
    let mut files = Vec::new();
    for number in 1..=8 {
        let mut text = format!("p cnf {VARIABLES} {CLAUSES}\n");
        for _ in 0..CLAUSES {
            let mut variables = std::collections::BTreeSet::new();
            while variables.len() < 3 {
                variables.insert(1 + below(VARIABLES));
            }
            for variable in variables {
                text += &format!("{}{variable} ", if below(2) == 0 { "" } else { "-" });
            }
            text += "0\n";
        }
        files.push((format!("formulas/random-{number}.cnf"), text));
    }
    files
}
