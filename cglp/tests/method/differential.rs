//! The fast oracle against HiGHS, node by node.

use cglp::{Oracle, Program, Pruner, Reference, Search, Simplex, Stage};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::programs::Case;

/// Asks both oracles along random paths down the tree, and counts the kept and the closed nodes.
fn compare(program: &Program, mut search: Search, paths: usize, seed: u64, counts: &mut [usize; 2]) {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    search.pruner = Pruner::Cglp;
    let reference = Search { oracle: Some(Oracle::Lp), simplex: Simplex::Highs, ..search };
    let mut asked = std::collections::HashSet::new();
    for _ in 0..paths {
        let mut node = Vec::new();
        while node.len() + search.rank < program.variables() {
            node.push(rng.random());
            let Some(closes) = search.closes(program, &node).unwrap() else {
                node.pop();
                if rng.random_bool(0.2) { break } else { continue }
            };
            if asked.insert(node.clone()) {
                assert_eq!(
                    Some(closes),
                    reference.closes(program, &node).unwrap(),
                    "seed {seed}, {node:?}, {search:?}"
                );
                counts[usize::from(closes)] += 1;
            }
        }
    }
}

#[test]
fn the_fast_oracle_agrees_with_highs() {
    let mut counts = [0; 2];
    for seed in 0..240 {
        let case = Case::random(seed, 9);
        let mut search = Search::default();
        (search.rank, search.multipliers) = [(1, None), (1, Some(4)), (2, Some(3))][seed as usize % 3];
        search.cutoff = case.optimum().filter(|_| seed % 4 == 0);
        search.objective_row = true;
        compare(&case.program, search, 3, seed, &mut counts);
    }
    assert!(counts[0] + counts[1] > 2000 && counts[1] > 200, "{counts:?}");
}

fn miplib(name: &str) -> Program {
    let folder = std::path::PathBuf::from(std::env::var_os("CUTSWEEP_TEST_DATA").unwrap()).join("miplib");
    Program::parse(&std::fs::read_to_string(folder.join(format!("{name}.mps"))).unwrap()).unwrap()
}

/// Its equalities make it hard, and HiGHS does not answer in ten minutes.
#[test]
#[ignore = "needs the MIPLIB files"]
fn descent_answers_the_first_layer_of_enigma() {
    let mut search = Search {
        pruner: Pruner::Cglp,
        cutoff: Some(0.0),
        objective_row: true,
        node_limit: Some(3),
        ..Search::default()
    };
    // Only a test that has failed gets there.
    search.deadline = Some(std::time::Instant::now() + std::time::Duration::from_secs(600));
    let layer = search.run(&miplib("enigma")).unwrap().layers[1];
    // The one open node holds the optimum, so it must be kept.
    assert_eq!((layer.oracle_calls, layer.decided_by(Stage::Descent), layer.pruned), (1, 1, 0));
}

#[test]
#[ignore = "needs the MIPLIB files"]
fn the_fast_oracle_agrees_with_highs_on_miplib() {
    let mut counts = [0; 2];
    for (name, multipliers) in [
        ("p0033", 33),
        ("stein15", 15),
        ("bm23", 12),
        ("p0040", 20),
        ("pipex", 12),
        ("sentoy", 6),
        ("stein27", 8),
        ("enigma", 10),
        ("lseu", 8),
    ] {
        let program = miplib(name);
        let Reference::Optimal(optimum) = program.reference(None).unwrap() else {
            panic!("{name} is feasible")
        };
        let search = Search {
            multipliers: Some(multipliers),
            cutoff: Some(optimum),
            objective_row: true,
            ..Search::default()
        };
        compare(&program, search, 32, 0, &mut counts);
    }
    assert!(counts[0] > 200 && counts[1] > 100, "{counts:?}");
}
