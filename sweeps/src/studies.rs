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

impl Study {
    /// The quickstart comes first.
    pub const ALL: &[Self] = &[
        study!("quickstart"),
        study!("classifiers"),
        study!("epsilon"),
        study!("redundancy"),
        study!("training-size"),
        study!("distance"),
        study!("knapsack"),
        study!("miplib"),
        study!("orlib"),
        study!("layers"),
        study!("strong-branching"),
        study!("rank"),
        study!("k-l"),
        study!("boundary"),
        study!("table-2"),
        study!("appendix-b"),
        study!("appendix-d"),
        study!("five-parameters"),
        study!("python-example", "fit_line.py"),
        study!("own-classifier", "classifier.py"),
        study!("own-pruner", "pruner.py"),
        study!("solvers"),
        study!("sklearn", "digits.py"),
        study!(
            "hydra",
            "descend.py",
            "conf/config.yaml",
            "conf/optimizer/plain.yaml",
            "conf/optimizer/momentum.yaml"
        ),
        Study { generate: random_formulas, ..study!("sat") },
    ];

    /// The first line of the sweep file.
    pub fn summary(&self) -> &'static str {
        self.files[0].1.lines().next().unwrap_or_default().trim_start_matches("# ")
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
