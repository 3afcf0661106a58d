//! The tuned trainers against scikit-learn and linfa, on the same vectors.

use std::io::Write;
use std::process::Command;

use cglp::*;

use super::{best_of_three, compare};

/// Rows of little-endian floats, each ending with its label.
fn save(examples: &Examples) -> tempfile::NamedTempFile {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    for (vector, class) in examples.iter() {
        let row: Vec<u8> =
            vector.into_iter().chain([f64::from(class == Class::One)]).flat_map(f64::to_le_bytes).collect();
        file.write_all(&row).unwrap();
    }
    file
}

pub fn training() {
    for (rows, columns) in [(200, 1000), (500, 2000)] {
        let cone = Cone::random(rows, columns, 0).unwrap();
        let examples = Training::default().examples(&cone, 0).unwrap();
        let test_set =
            TestSet::Random.examples(&cone, TestSet::Random.default_count(rows, columns), 0).unwrap();
        let files = [save(&examples), save(&test_set)];
        for (name, classifier, target) in [
            ("lr", Classifier::Logistic(Logistic::default()), 2.0),
            ("svm", Classifier::Svm(Svm::default()), 2.0),
            ("rf", Classifier::Forest(Forest::default()), 1.0),
            ("knn", Classifier::Neighbors(Neighbors::default()), 1.0),
            ("nn", Classifier::Network(Network::default()), 1.0),
        ] {
            let fit = |trainer| {
                let model = classifier.train(&examples, trainer, 0).unwrap();
                // Neighbours do their work when they predict.
                std::hint::black_box((name == "knn").then(|| model.score(&test_set).unwrap()));
                model
            };
            let (model, ours) = best_of_three(|| fit(Trainer::Tuned));
            let output = Command::new("python3")
                .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/src/method/scikit_learn.py"))
                .args([name, &columns.to_string()])
                .args(files.iter().map(|file| file.path()))
                .envs([("OMP_NUM_THREADS", "1"), ("OPENBLAS_NUM_THREADS", "1")])
                // The peer gets the best kernels for this CPU.
                .env_remove("OPENBLAS_CORETYPE")
                .env_remove("OPENBLAS_L2_SIZE")
                .output()
                .unwrap();
            assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
            let peer: Vec<f64> = String::from_utf8_lossy(&output.stdout)
                .split_whitespace()
                .map(|word| word.parse().unwrap())
                .collect();
            let [train, test] = [&examples, &test_set].map(|set| model.score(set).unwrap().accuracy());
            let note = format!("Accuracy {train:.3}, {test:.3} against {:.3}, {:.3}", peer[1], peer[2]);
            compare(&format!("{name}, {rows} x {columns}"), ours, peer[0], target, &note);
            // On the larger cone some of linfa's trainers take many minutes. It has no network.
            if rows == 200 && name != "nn" {
                let (model, linfa) = super::timed(|| fit(Trainer::Linfa));
                let [train, test] = [&examples, &test_set].map(|set| model.score(set).unwrap().accuracy());
                println!(
                    "  trainer: linfa takes {linfa:.3} s, {:.1} times as long as tuned. Accuracy {train:.3}, {test:.3}",
                    linfa / ours
                );
            }
        }
    }
    let search = Search {
        pruner: Pruner::Greedy(Learning::default()),
        pruned_layers: Some(1),
        node_limit: Some(3),
        ..Search::default()
    };
    let (_, seconds) = best_of_three(|| search.run(&super::search::knapsack(0)).unwrap());
    println!(
        "lr for layer 1 of 40 x 50: {seconds:.3} s with lifting and the training set (target: under 2 s)"
    );
}
