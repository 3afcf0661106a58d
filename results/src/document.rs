//! The frame of both pages, with their style and their script inside it. Its sources are in `page/`.

use std::fmt::Write;
use std::sync::LazyLock;

use base64::Engine;
use serde_json::json;
use sha2::{Digest, Sha256};

const STYLE: &str = include_str!("../page/page.css");

macro_rules! modules {
    ($($name:literal),* $(,)?) => { [$(include_str!(concat!("../page/", $name, ".js"))),*] };
}

/// Each comes after those whose constants it uses as it loads.
static SCRIPT: LazyLock<String> = LazyLock::new(|| {
    bundle(&modules![
        "dom", "format", "view", "server", "embedded", "scale", "plot", "marks", "overview", "report",
        "choices", "filters", "scatter", "parallel", "table", "share", "explore", "trial", "main",
    ])
});

/// A page whose file has no neighbours cannot import modules. So each becomes a block that gives its exports to the others.
fn bundle(modules: &[&str]) -> String {
    let mut script = String::new();
    for module in modules {
        let (mut body, mut exports, mut is_in_import) = (String::new(), Vec::new(), false);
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
pub(crate) fn escape_json_for_html(value: &serde_json::Value) -> String {
    value.to_string().replace('<', r"\u003c").replace('&', r"\u0026").replace('\'', r"\u0027")
}

/// Fills in a template whose name ends in `.html`, which turns on escaping.
pub(crate) fn render(name: &str, template: &str, context: &serde_json::Value) -> String {
    let page =
        minijinja::Environment::new().render_named_str(name, template, minijinja::value::Serde(context));
    page.expect("the templates fit what is given to them")
}

fn document(mut context: serde_json::Value) -> String {
    context["style"] = STYLE.into();
    context["script"] = SCRIPT.as_str().into();
    render("page.html", include_str!("../page/page.html"), &context)
}

/// The live page, which asks its server for all that it shows.
pub fn live_document() -> String {
    document(json!({"title": "", "report": ""}))
}

/// `report.html`, around the report's own HTML and the trials that it carries.
pub(crate) fn offline_document(title: &str, report: &str, trials: &serde_json::Value) -> String {
    document(
        json!({"title": title, "report": report, "trials": escape_json_for_html(trials), "policy": content_policy()}),
    )
}
