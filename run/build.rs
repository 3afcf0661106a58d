//! Gives the binary a name for its build: a hash of the sources, so that two builds of one commit work together.

use std::path::Path;

const SOURCES: [&str; 14] = [
    "cglp/src",
    "coordinator/src",
    "launchers/src",
    "model/src",
    "pipelines/src",
    "proto/cutsweep",
    "proto/src",
    "results/src",
    "run/src",
    "src",
    "store/src",
    "sweeps/src",
    "web/src",
    "worker/src",
];

fn main() -> std::io::Result<()> {
    let mut hasher = blake3::Hasher::new();
    // A package from a registry has no siblings beside it. Its version alone then names its sources.
    for source in
        SOURCES.into_iter().map(|source| Path::new("..").join(source)).filter(|source| source.exists())
    {
        println!("cargo::rerun-if-changed={}", source.display());
        for entry in walkdir::WalkDir::new(source).sort_by_file_name() {
            let path = entry?.into_path();
            if path.extension().is_some_and(|ending| ending == "rs" || ending == "proto") {
                hasher.update(blake3::hash(&std::fs::read(path)?).as_bytes());
            }
        }
    }
    let hash = hasher.finalize().to_hex();
    println!("cargo::rustc-env=CUTSWEEP_BUILD={}+{}", env!("CARGO_PKG_VERSION"), &hash[..12]);
    Ok(())
}
