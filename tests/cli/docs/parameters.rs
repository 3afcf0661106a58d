//! Keeps docs/parameters.md equal to the pipelines' own declarations.

use std::fmt::Write;

use cutsweep_model::Type;
use cutsweep_pipelines::Builtin;

fn reference() -> Result<String, std::fmt::Error> {
    let mut page = "# Parameters and metrics\n\n\
                    <!-- Written from the declarations in pipelines/src by `UPDATE_DOCS=1 make test ARGS='--test cli docs'`. -->\n\n\
                    A parameter that is not in use is null in the results and does not enter the trial's id.\n\
                    [method.md](method.md) explains what the pipelines compute.\n"
        .to_owned();
    for pipeline in Builtin::ALL {
        writeln!(page, "\n## `pipeline: {}`\n", pipeline.name())?;
        writeln!(page, "| Parameter | Meaning | Values | Default | In use when |\n|---|---|---|---|---|")?;
        for parameter in pipeline.parameters() {
            let cells = [
                parameter.meaning,
                &parameter.domain.describe(),
                &parameter.describe_default(),
                &parameter.describe_use(),
            ];
            writeln!(page, "| `{}` | {} |", parameter.name, cells.join(" | "))?;
        }
        writeln!(page, "\n| Metric | Meaning | Type |\n|---|---|---|")?;
        for metric in pipeline.metrics() {
            let column_type = match metric.column_type {
                Type::Flag => "boolean",
                Type::Integer => "integer",
                Type::Real => "float",
                Type::Text => "text",
                Type::Time => "time",
            };
            writeln!(page, "| `{}` | {} | {column_type} |", metric.name, metric.meaning)?;
        }
        if let [first, second, .., last] = &pipeline.layer_metrics()[..] {
            let (first, second, last) = (first.name, second.name, last.name);
            writeln!(
                page,
                "\n`layers.parquet` has `trial_id`, `{first}`, and the metrics from `{second}` to `{last}` for each layer."
            )?;
        }
    }
    Ok(page)
}

#[test]
fn the_parameter_reference_is_current() {
    super::assert_current("docs/parameters.md", &reference().unwrap());
}
