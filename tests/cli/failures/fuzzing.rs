//! Each reader of users' files on samples that are damaged at random. None may panic, hang or fill the memory.
//!
//! A test tries a few hundred files. With `FUZZ_SECONDS` it goes on for that much CPU time from `FUZZ_SEED`,
//! and says how long the slowest file took and how much memory was ever in use.

use std::path::Path;
use std::time::Duration;

use cutsweep_model::Value;
use cutsweep_pipelines::{Builtin, DataFolder, Resolver};
use cutsweep_results::Tables;
use cutsweep_sweeps::{Study, Sweep};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::harness::Sandbox;

/// For one file of at most 128 KiB. It is CPU time, so a busy machine does not matter.
const MAX_CPU_TIME: Duration = Duration::from_secs(10);
/// For the whole process, with all tests that run in it.
const MAX_MEMORY_MIB: u64 = 1024;

/// Between bars, what is put in beside pieces of the samples themselves.
const ODD_PIECES: &str = "0|1|-1|1e308|1e-320|1e20|999999|18446744073709551616|nan|inf|-|+|.|e|,|;|:|\"|'|[|]|{|}|\\|*|~|#|$|=|<|\n|\r|\t| |é|\u{2212}|\u{a0}|\u{feff}|\0";

fn damage(bytes: &mut Vec<u8>, samples: &[Vec<u8>], rng: &mut ChaCha8Rng) {
    let sample = samples.choose(rng).unwrap();
    let pieces_of = |ends: &'static [u8]| Vec::from_iter(sample.split_inclusive(|byte| ends.contains(byte)));
    let mut start = rng.random_range(0..=bytes.len());
    let mut end = (start + rng.random_range(0..8)).min(bytes.len());
    // Most edits replace a whole word or line, so that the rest of the file is still read.
    let ends: &[u8] = [&b" ,;\n"[..], b" ,;\n", b"\n", b""].choose(rng).unwrap();
    if !ends.is_empty() {
        start = bytes[..start].iter().rposition(|byte| ends.contains(byte)).map_or(0, |at| at + 1);
        end = bytes[start..].iter().position(|byte| ends.contains(byte)).map_or(bytes.len(), |at| start + at);
    }
    let piece = match rng.random_range(0..20) {
        0 => return bytes.truncate(start),
        1 => vec![rng.random()],
        2 => bytes[start..(end + 1).min(bytes.len())].repeat(rng.random_range(2..300)),
        3..6 => Vec::new(),
        6..12 => Vec::from_iter(ODD_PIECES.split('|')).choose(rng).unwrap().as_bytes().to_vec(),
        _ => pieces_of(if ends == b"\n" { b"\n" } else { b" ,;\n" })
            .choose(rng)
            .unwrap()
            .trim_ascii_end()
            .to_vec(),
    };
    bytes.splice(start..end, piece);
    bytes.truncate(1 << 17);
}

fn cpu_time() -> Duration {
    let status = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap();
    Duration::from_nanos(status.split(' ').next().unwrap().parse().unwrap())
}

fn peak_memory_mib() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    peak.trim().trim_end_matches(" kB").parse::<u64>().unwrap() / 1024
}

/// `read` says whether it has accepted the file.
fn fuzz(samples: &[impl AsRef<[u8]>], read: impl Fn(&Path) -> bool) {
    let setting = |name| std::env::var(name).ok().map(|value| value.parse::<u64>().unwrap());
    let budget = setting("FUZZ_SECONDS").map(Duration::from_secs);
    let rng = &mut ChaCha8Rng::seed_from_u64(setting("FUZZ_SEED").unwrap_or(0));
    let samples: Vec<Vec<u8>> = samples.iter().map(|sample| sample.as_ref().to_vec()).collect();
    // After a panic or a hang, the file at fault is still there.
    let folder = tempfile::Builder::new().prefix("cutsweep-fuzz-").disable_cleanup(true).tempdir().unwrap();
    let file = &folder.path().join("input");
    let (mut tried, mut accepted, mut slowest) = (0, 0, Duration::ZERO);
    while budget.map_or(tried < 300, |budget| cpu_time() < budget) {
        let mut bytes = samples[tried % samples.len()].clone();
        let is_whole = tried < samples.len();
        for _ in 0..if is_whole { 0 } else { 1 << rng.random_range(0..3) } {
            damage(&mut bytes, &samples, rng);
        }
        // Some file systems flush a file that is cut to nothing and written again.
        let _ = std::fs::remove_file(file);
        std::fs::write(file, bytes).unwrap();
        let started = cpu_time();
        let is_accepted = read(file);
        assert!(is_accepted || !is_whole, "sample {tried} is refused");
        (tried, accepted, slowest) =
            (tried + 1, accepted + usize::from(is_accepted), slowest.max(cpu_time() - started));
        assert!(slowest < MAX_CPU_TIME, "{} took {slowest:?}", file.display());
        assert!(peak_memory_mib() < MAX_MEMORY_MIB, "{} took {} MiB", file.display(), peak_memory_mib());
    }
    let peak = peak_memory_mib();
    println!("{tried} files, {accepted} accepted; the slowest took {slowest:.2?}; peak memory {peak} MiB");
    std::fs::remove_dir_all(folder.path()).unwrap();
}

/// Reads the file as `plan` does for each of these parameters. `suffix` follows its name.
fn load(pipeline: Builtin, parameters: &[&str], file: &Path, suffix: &str) -> bool {
    let name = Value::from(format!("{}{suffix}", file.display()).as_str());
    let mut resolver = Resolver::new(DataFolder::from_environment());
    let given = |key: &str| parameters.contains(&key).then_some(&name);
    pipeline.resolve(given, |file| resolver.load(pipeline, Path::new(""), file)).is_ok()
}

fn fuzz_programs(samples: &[impl AsRef<[u8]>]) {
    fuzz(samples, |file| load(Builtin::Bnb, &["instance"], file, ""));
}

#[test]
fn mps() {
    fuzz_programs(&[
        "NAME t\nOBJSENSE\n MAX\nOBJNAME o\nROWS\n N o\n N p\n E e\n G g\nLAZYCONS\n L l\nCOLUMNS\n m 'MARKER' 'INTORG'\n a o 3 e 1\n \
         a g 1D0\n b o 2 l 1\n m 'MARKER' 'INTEND'\n s e -1 p 2\n k o 4 $ note\nRHS\n r o -10 e 1\n l 2\nRANGES\n r g 1\nBOUNDS\n \
         UP B s 3\n MI B s\n FX B k 2\n BV B a\n LI B b 0\n UI B b 1\nSOS\nENDATA\n",
        "*SENSE:Maximize\nNAME\nROWS\n N  COST\n L  ROW 1\nCOLUMNS\n    VAR A     COST               -1.   ROW 1               1.\n\
         RHS\n    RHS       ROW 1               1.\nBOUNDS\n BV BND       VAR A\nENDATA\n",
    ]);
}

#[test]
fn lp() {
    fuzz_programs(&[
        "\\ note\nMaximize\n obj: 3 x[a,1] + 2.5e0y - 4 * bin + v + 7\nSubject To\n c-1: x[a,1] + y + 1 <= 2\n -1 <= y - bin <= 1\n y + bin - s = 0\n \
         v - u - y = 0\n u - 2 bin = 1\nLazy Constraints\n y >= 0\nBounds\n 0 <= s <= 3\n v free\n -inf <= u\nBinaries\n x[a,1]\n bin\n\
         Generals\n y\nBounds\n y <= 1\nSemi-Continuous\nSOS\nEnd\n",
        "min\nz\nst\nz - a - 2 end >= 1\nk = 2\na + k - t = 1\nbin\na\nend\nEnd",
    ]);
}

#[test]
fn opb() {
    fuzz_programs(&[
        "* #variable= 3 #constraint= 2\nmin: +7 ~x10 +1 x1 - 5 x2 ;\n+1 x2 +1*x1 >= 1 ;\n2 x1 -1 ~x2=1;\n",
    ]);
}

#[test]
fn or_library() {
    let samples = [
        "2\n2 1 0\n1 2\n1 1\n1\n3 2 9\n5 4 3\n2 3 1\n1 1 1.5\n5 2\n",
        "Prose.\n+++\nproblem A.DAT\n+++\n2 3 // sizes\n5 4 3\n5 2\n2 3 1\n1 1 1\n9\nproblem B.DAT\n1 1\n7\n7\n7\n7\n",
        "1 2\n3 4\n5\n2 3\n7\n",
    ];
    fuzz(&samples, |file| load(Builtin::Bnb, &["instance"], file, "#1"));
}

#[test]
fn cones_points_and_queries() {
    let samples = [
        ",Unnamed: 0,x0,x1,x2\n0,0,1.5,-2.0,3.0\n1,4,-4.0,5.0,-7.0\n",
        "sep=;\nMy cone;;\n# note\nname;a;b;c\nr1;1,5;-2;\"3\"\nr2;-4;5;-7\n",
        "1 -2 -3\n-4 5 -6\n-1 -1 2\n",
    ];
    fuzz(&samples, |file| {
        load(Builtin::Chm, &["instance"], file, "") & load(Builtin::Chm, &["points", "queries"], file, "")
    });
}

#[test]
fn reference_tables() {
    let samples = [
        "Table 2,,\npruner,K,seconds\nnone,,1.5\n\"cglp\",5,\"1,234.5\"\n",
        "n;ok;seconds\n4;true;1.250,5\n5;NA;2\n",
    ];
    fuzz(&samples, |file| cutsweep_pipelines::read_table(file).is_ok());
}

#[test]
fn sweep_files() {
    let samples = Study::all()
        .map(|study| study.files[0].1)
        .filter(|text| !text.contains("#*") && !text.contains("glob"));
    fuzz(&Vec::from_iter(samples), |file| Sweep::read_all(&[file.to_owned()], &[]).is_ok());
}

fn fuzz_exports(format: &str) {
    let sandbox = Sandbox::with_sweep("{pipeline: bnb, parameters: {n: 5, m: 4, pruner: [none, cglp]}}");
    sandbox
        .write("own.yaml", "{pipeline: command, command: [echo, '{\"y\": {x}}'], parameters: {x: [1, 2.5]}}");
    sandbox.run("run sweep.yaml own.yaml --out out").exits(0);
    let export = |table| sandbox.run(&format!("export out --format {format} --table {table}")).stdout;
    fuzz(&[export("results"), export("layers")], |file| {
        let Ok(text) = cutsweep_pipelines::read_text(file, 1 << 20) else { return false };
        let tables = Tables::import(file, &text, &Builtin::ALL.map(Builtin::describe));
        tables.and_then(|tables| cutsweep_results::merge(&[(file.to_owned(), tables)], |_| {})).is_ok()
    });
}

#[test]
fn exported_csv() {
    fuzz_exports("csv");
}

#[test]
fn exported_json_lines() {
    fuzz_exports("jsonl");
}
