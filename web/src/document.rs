//! The live page and `report.html`. Both are one program, whose sources are in `page/`.
//!
//! The report's HTML is made here. The script asks a `DataSource` for the rest: the server, or the trials within
//! `report.html`. Its modules are joined into one script when a page is made, so there is no build step.

use std::fmt::Write;
use std::path::Path;
use std::sync::LazyLock;

use base64::Engine;
use cutsweep_model::Status;
use cutsweep_results::{Contents, Report, SweepFrames, title, write_text};
use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::answers::Embedded;
use crate::keys::Keys;

const STYLE: &str = include_str!("../page/page.css");

macro_rules! modules {
    ($($name:literal),* $(,)?) => { [$(include_str!(concat!("../page/", $name, ".js"))),*] };
}

/// A module comes after the modules whose constants it uses while it loads.
static SCRIPT: LazyLock<String> = LazyLock::new(|| {
    bundle(&modules![
        "dom",
        "format",
        "view",
        "server",
        "embedded",
        "connection",
        "place",
        "charts/labels",
        "charts/ticks",
        "charts/scale",
        "charts/colors",
        "charts/plot",
        "charts/marks",
        "overview",
        "report",
        "choices",
        "filters",
        "charts/scatter",
        "charts/parallel",
        "table",
        "share",
        "explore",
        "files",
        "curves",
        "trial",
        "header",
        "main",
    ])
});

/// A single file cannot import modules, so each module becomes a function that returns its exports.
fn bundle(modules: &[&str]) -> String {
    let mut script = String::new();
    for module in modules {
        let mut body = String::new();
        let mut exports = Vec::new();
        let mut is_in_import = false;
        for line in module.lines() {
            if is_in_import || line.starts_with("import ") {
                is_in_import = !line.ends_with(';');
                continue;
            }
            let declaration = line.strip_prefix("export ");
            let mut words = declaration.into_iter().flat_map(|declaration| declaration.split([' ', '(']));
            exports.extend(words.find(|word| !["async", "class", "const", "function"].contains(word)));
            body += declaration.unwrap_or(line);
            body.push('\n');
        }
        let names = exports.join(", ");
        let _ = writeln!(script, "const {{ {names} }} = (() => {{\n{body}return {{ {names} }};\n}})();");
    }
    script
}

/// The content security policy of both pages: their own script and style, and nothing else.
pub fn content_policy() -> String {
    let hash = |text: &str| base64::engine::general_purpose::STANDARD.encode(Sha256::digest(text));
    format!(
        "default-src 'none'; script-src 'sha256-{}'; style-src 'sha256-{}'; img-src data:; base-uri 'none'; form-action 'none'",
        hash(&SCRIPT),
        hash(STYLE)
    )
}

/// JSON that can stand in a `script` element, or in an attribute between apostrophes.
fn escape_json(json: &str) -> String {
    json.replace('<', r"\u003c").replace('&', r"\u0026").replace('\'', r"\u0027")
}

fn render(template: &str, context: impl Serialize) -> String {
    let mut environment = minijinja::Environment::new();
    environment.add_filter("escape_json", escape_json);
    // The name's ending turns on escaping.
    let html = environment.render_named_str("template.html", template, minijinja::value::Serde(context));
    html.expect("the templates fit what is given to them")
}

/// The part of either page that shows the report.
pub fn report_html(report: &Report) -> String {
    #[derive(Serialize)]
    struct Context<'a> {
        version: &'a str,
        statuses: [&'a str; Status::ALL.len()],
        #[serde(flatten)]
        contents: &'a Contents,
    }
    let statuses = Status::ALL.map(Status::word);
    let context = Context { version: env!("CARGO_PKG_VERSION"), statuses, contents: &report.contents };
    render(include_str!("../page/report.html"), context)
}

/// What `page.html` is filled in with. The live page has only the style and the script.
#[derive(Default, Serialize)]
struct PageContext {
    style: &'static str,
    script: &'static str,
    title: String,
    report: String,
    trials: String,
    policy: String,
    keys: Option<Keys>,
}

fn page(context: PageContext) -> String {
    render(include_str!("../page/page.html"), PageContext { style: STYLE, script: &SCRIPT, ..context })
}

/// The live page, which asks its server for all that it shows.
pub fn live_page(keys: &Keys) -> String {
    page(PageContext { keys: Some(keys.clone()), ..PageContext::default() })
}

/// Writes `report.html`, which holds the report and some of the trials.
pub fn write_report_page(
    report: &Report,
    sweeps: &[SweepFrames],
    folder: &Path,
) -> cutsweep_results::Result<()> {
    let html = page(PageContext {
        title: title(sweeps),
        report: report_html(report),
        trials: serde_json::to_string(&Embedded::of(report, sweeps)).expect("trials are plain data"),
        policy: content_policy(),
        ..PageContext::default()
    });
    write_text(&folder.join(cutsweep_results::REPORT_FILE), &html)
}
