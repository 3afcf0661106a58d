//! What kind of thing a file or a folder is.

use std::io::Read;
use std::path::Path;

const SOURCES: [&str; 38] = [
    "awk", "c", "cc", "cjs", "cpp", "cu", "cxx", "do", "f", "f90", "gms", "go", "gp", "h", "hpp", "hs",
    "ipynb", "java", "jl", "js", "kt", "lua", "m", "mjs", "mod", "mzn", "php", "pl", "pm", "py", "pyx", "r",
    "rb", "rs", "sage", "scala", "stan", "ts",
];
const SHELL_SCRIPTS: [&str; 7] = ["bash", "fish", "ksh", "mk", "run", "sh", "zsh"];
const CONFIGS: [&str; 13] = [
    "cfg",
    "conf",
    "gin",
    "ini",
    "json",
    "json5",
    "jsonnet",
    "opt",
    "prm",
    "properties",
    "toml",
    "yaml",
    "yml",
];
const PROGRAMS: [&str; 3] = ["class", "jar", "so"];
/// A larger file in one of the formats of [`CONFIGS`] is data.
const MAX_CONFIG_BYTES: u64 = 256 << 10;
const SYSTEM_FOLDERS: [&str; 12] = [
    "/bin",
    "/dev",
    "/etc",
    "/lib",
    "/lib64",
    "/proc",
    "/sbin",
    "/sys",
    "/usr/bin",
    "/usr/lib",
    "/usr/lib64",
    "/usr/sbin",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// It names files only within quotes.
    Source,
    /// Any of its words may name a file. So it is for a config.
    Shell,
    Config,
    /// Compiled code, which is not searched.
    Program,
    Data,
}

impl Kind {
    pub fn by_name(name: &Path, size: u64) -> Self {
        let extension = name.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        match extension.as_str() {
            _ if tool_that_reads(name).is_some() => Self::Shell,
            known if SOURCES.contains(&known) => Self::Source,
            known if SHELL_SCRIPTS.contains(&known) => Self::Shell,
            known if CONFIGS.contains(&known) && size <= MAX_CONFIG_BYTES => Self::Config,
            known if PROGRAMS.contains(&known) => Self::Program,
            _ => Self::Data,
        }
    }

    /// Also knows a script or a program that has no extension, by its first bytes.
    pub fn of(path: &Path, size: u64) -> Self {
        let kind = Self::by_name(path, size);
        let mut start = [0; 4];
        if kind != Self::Data
            || std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_err()
        {
            return kind;
        }
        match &start {
            [b'#', b'!', ..] => Self::Shell,
            b"\x7fELF" => Self::Program,
            _ => Self::Data,
        }
    }
}

/// The build tool that reads a file of this name unasked.
pub(super) fn tool_that_reads(name: &Path) -> Option<&'static str> {
    match name.file_name()?.to_str()? {
        "Makefile" | "makefile" | "GNUmakefile" => Some("make"),
        "CMakeLists.txt" => Some("cmake"),
        "Snakefile" => Some("snakemake"),
        "justfile" | "Justfile" => Some("just"),
        _ => None,
    }
}

/// Caches and other files that tools write, some of them on every run. Hashing them would change every trial id.
pub(super) fn is_generated(path: &Path, is_folder: bool) -> bool {
    const NAMES: [&str; 6] = ["__pycache__", ".git", ".hg", ".svn", ".ipynb_checkpoints", ".DS_Store"];
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let is_scratch = name.starts_with(".nfs")
        || name.starts_with('.') && (name.ends_with("_cache") || name.ends_with(".swp"));
    NAMES.contains(&&*name) || is_scratch || is_folder && path.join("run.db").exists()
}

/// What a shell or a batch system writes while the run goes on, and what cutsweep has written.
pub(super) fn is_by_product(path: &Path, is_folder: bool) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    if is_folder {
        let is_merged = ["results.parquet", "report.html"].iter().all(|file| path.join(file).exists());
        return is_merged || name.starts_with("cutsweep-worker-");
    }
    name == "nohup.out" || name.starts_with("slurm-") && name.ends_with(".out")
}

/// Whether the folder holds installed software, which is no more a sweep's code than a program on the `PATH` is.
pub(super) fn is_installation(folder: &Path) -> bool {
    folder.ends_with("node_modules")
        || folder.ends_with("site-packages")
        || SYSTEM_FOLDERS.iter().any(|system| folder == Path::new(system))
        || ["pyvenv.cfg", "conda-meta"].iter().any(|sign| folder.join(sign).exists())
}

/// Whether pip can install the folder, so that Python may import its packages from there wherever it runs.
pub(super) fn is_python_project(folder: &Path) -> bool {
    ["pyproject.toml", "setup.py"].iter().any(|sign| folder.join(sign).is_file())
}
