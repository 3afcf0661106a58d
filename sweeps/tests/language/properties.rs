//! Random sweeps, against an expansion by brute force.

use std::collections::{BTreeMap, BTreeSet};

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{ids, plan, plan_files};

/// Each parameter's values, and each value's spellings.
const POOL: [(&str, &[&[&str]]); 6] = [
    ("n", &[&["6", "6.0", "6e0"], &["7", "+7"], &["8", "0x8"]]),
    ("m", &[&["3"], &["4", "4.00"]]),
    ("pruner", &[&["none", "None"], &["probing", "'probing'"], &["cglp", "CGLP"], &["greedy"]]),
    ("rank", &[&["1", "1.0"], &["2"]]),
    ("L", &[&["all", "ALL", "null"], &["4"]]),
    ("epsilon", &[&["0.001", "1e-3", ".0010"], &["0.01", "1E-2"]]),
];
const PRUNER: usize = 2;

/// Indices into the pool.
type Axes = BTreeMap<usize, Vec<usize>>;

struct Random {
    seeds: usize,
    parameters: Axes,
    cases: Vec<Axes>,
    exclude: Vec<Axes>,
}

fn axes(share: f64, most: usize, rng: &mut ChaCha8Rng) -> Axes {
    let mut axes = Axes::new();
    for (key, (_, values)) in POOL.iter().enumerate() {
        if axes.is_empty() && key + 1 == POOL.len() || rng.random_bool(share) {
            axes.insert(
                key,
                (0..rng.random_range(1..=most)).map(|_| rng.random_range(0..values.len())).collect(),
            );
        }
    }
    axes
}

impl Random {
    fn new(rng: &mut ChaCha8Rng) -> Self {
        Self {
            seeds: rng.random_range(1..3),
            parameters: axes(1.0, 3, rng),
            cases: (0..rng.random_range(1..4)).map(|_| axes(0.3, 2, rng)).collect(),
            exclude: (0..rng.random_range(0..3)).map(|_| axes(0.4, 1, rng)).collect(),
        }
    }

    /// The sweep in a random order and spelling.
    fn write(&self, rng: &mut ChaCha8Rng) -> String {
        let shuffled = |mut items: Vec<String>, rng: &mut ChaCha8Rng, separator: &str| {
            items.shuffle(rng);
            items.join(separator)
        };
        let mapping = |axes: &Axes, rng: &mut ChaCha8Rng| {
            let entries = axes.iter().map(|(&key, values)| {
                let spelled =
                    values.iter().map(|&value| POOL[key].1[value].choose(rng).unwrap().to_string()).collect();
                format!("{}: [{}]", POOL[key].0, shuffled(spelled, rng, ", "))
            });
            format!("{{{}}}", shuffled(entries.collect(), rng, ", "))
        };
        let list = |items: &[Axes], rng: &mut ChaCha8Rng| {
            shuffled(items.iter().map(|axes| mapping(axes, rng)).collect(), rng, ", ")
        };
        let lines = vec![
            "pipeline: bnb".to_owned(),
            format!("name: n{}", rng.random::<u8>()),
            format!("seeds: {}", self.seeds),
            format!("parameters: {}", mapping(&self.parameters, rng)),
            format!("cases: [{}]", list(&self.cases, rng)),
            format!("exclude: [{}]", list(&self.exclude, rng)),
        ];
        shuffled(lines, rng, "\n")
    }

    fn count(&self) -> usize {
        let mut distinct = BTreeSet::new();
        for case in &self.cases {
            let mut points = vec![Vec::new()];
            for key in 0..POOL.len() {
                let values = case.get(&key).unwrap_or(&self.parameters[&key]);
                points = points
                    .iter()
                    .flat_map(|point: &Vec<usize>| {
                        values.iter().map(|&value| [&point[..], &[value]].concat())
                    })
                    .collect();
            }
            for point in points {
                // `none` uses nothing after the pruner, `probing` only L, and `cglp` the rank too.
                let used =
                    [&[0, 1, PRUNER][..], [&[][..], &[4], &[3, 4], &[3, 4, 5]][point[PRUNER]]].concat();
                let matches = |entry: &Axes| {
                    entry.iter().all(|(key, values)| used.contains(key) && values.contains(&point[*key]))
                };
                if !self.exclude.iter().any(matches) {
                    distinct.insert(used.iter().map(|&key| point[key]).collect::<Vec<_>>());
                }
            }
        }
        distinct.len() * self.seeds
    }
}

#[test]
fn the_count_equals_the_expansion() {
    for seed in 0..300 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let sweep = Random::new(rng);
        let text = sweep.write(rng);
        match plan_files(&[("sweep.yaml", text.as_bytes())], &[]) {
            Ok(plan) => assert_eq!([plan.trials().len(), plan.members().len()], [sweep.count(); 2], "{text}"),
            Err(error) => {
                assert!(sweep.count() == 0 && error.to_string().contains("drops every point"), "{error}")
            }
        }
    }
}

#[test]
fn ids_survive_reordering_and_respelling() {
    for seed in 0..200 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let sweep = Random::new(rng);
        if sweep.count() > 0 {
            let texts = [sweep.write(rng), sweep.write(rng)];
            let [one, other] = texts.each_ref().map(|text| BTreeSet::from_iter(ids(&plan(text))));
            assert_eq!(one, other, "{texts:?}");
        }
    }
}

#[test]
fn no_mangled_file_panics() {
    let pieces = [
        "[",
        "]",
        "{",
        "}",
        ":",
        ",",
        "-",
        "&a ",
        "*a",
        "!t ",
        "~",
        "1e999",
        "-1",
        "\"",
        "\n",
        "---\n",
        "<<",
        "é",
        "99999999999999999999",
    ];
    let mut refused = 0;
    for seed in 0..1000 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut text = Random::new(rng).write(rng);
        let start = rng.random_range(0..text.len());
        text.replace_range(
            start..(start + rng.random_range(0..4)).min(text.len()),
            pieces.choose(rng).unwrap(),
        );
        if let Err(error) = plan_files(&[("sweep.yaml", text.as_bytes())], &[]) {
            assert!(error.to_string().contains("sweep.yaml"), "{error}");
            refused += 1;
        }
    }
    assert!(refused > 500);
}
