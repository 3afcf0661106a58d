//! From a plan into the store, and from the store into results.

use anyhow::{Context, Result};
use coordinator::{MemberRecord, Store, SweepRecord};
use proto::Status;
use results::{Collector, Column, Results, SweepInfo};
use sweeps::{Pipeline, Plan, Sweep};

pub fn store_sweeps(store: &Store, plan: &Plan, settings: &[String]) -> Result<()> {
    let record = |sweep: &Sweep| {
        let definition = serde_json::to_string(&info(sweep, settings))?;
        Ok(SweepRecord { name: sweep.name.clone(), path: sweep.path.display().to_string(), definition })
    };
    let members = plan.members().iter().map(|&member| {
        let (seed, trial) = plan.describe(member);
        MemberRecord {
            sweep: member.sweep as usize,
            id: plan.trials()[member.trial as usize].id.0,
            pipeline: plan.sweeps()[member.sweep as usize].pipeline().name(),
            seed,
            parameters: trial.parameters.to_json(),
        }
    });
    Ok(store.replace_sweeps(&plan.sweeps().iter().map(record).collect::<Result<Vec<_>>>()?, members)?)
}

pub fn check_report(sweep: &Sweep) -> Result<(), sweeps::Error> {
    results::check_report(&info(sweep, &[])).map_err(|error| {
        let unknown = error
            .unknown
            .as_ref()
            .map(|(word, allowed)| (word.as_str(), allowed.iter().map(String::as_str).collect()));
        sweep.report_error(error.item, error.key.as_deref(), &error.message, unknown)
    })
}

fn info(sweep: &Sweep, settings: &[String]) -> SweepInfo {
    let mut info = SweepInfo {
        name: sweep.name.clone(),
        description: sweep.description.clone(),
        pipeline: sweep.pipeline().name().to_owned(),
        text: sweep.text().to_owned(),
        settings: settings.to_vec(),
        axes: sweep.axes().into_iter().map(|axis| axis.0.to_owned()).collect(),
        report: sweep.report(),
        ..SweepInfo::default()
    };
    let Pipeline::Builtin(builtin) = sweep.pipeline() else {
        info.parameters =
            info.axes.iter().map(|name| Column { name: name.clone(), declared: None }).collect();
        return info;
    };
    let metric = |metric: pipelines::Metric| column(metric.name, metric.column_type);
    info.parameters = builtin
        .parameters()
        .iter()
        .map(|parameter| column(parameter.name, parameter.kind.column_type()))
        .collect();
    info.metrics = builtin.metrics().into_iter().map(metric).collect();
    info.layer_metrics = builtin.layer_metrics().into_iter().map(metric).collect();
    info
}

fn column(name: &str, declared: pipelines::Type) -> Column {
    let declared = match declared {
        pipelines::Type::Flag => results::Type::Flag,
        pipelines::Type::Integer => results::Type::Integer,
        pipelines::Type::Real => results::Type::Real,
        pipelines::Type::Text => results::Type::Text,
    };
    Column { name: name.to_owned(), declared: Some(declared) }
}

pub fn collect_results(store: &Store) -> Result<Results> {
    let sweeps = store
        .sweeps()?
        .into_iter()
        .map(|sweep| serde_json::from_str(&sweep.definition).context("a sweep in run.db is damaged"));
    let mut collector = Collector::new(sweeps.collect::<Result<_>>()?);
    let push = |collector: &mut Collector, row: coordinator::Row| {
        collector.push(results::Row {
            sweep: row.sweep,
            trial_id: &proto::hex(&row.id),
            seed: row.seed,
            status: row.outcome.map_or(Status::Pending, |outcome| outcome.status).word(),
            parameters: row.parameters,
            finished: row.outcome.map(|outcome| results::Finished {
                metrics: outcome.metrics,
                layers: outcome.layers,
                error: outcome.error,
                attempts: outcome.attempts,
                wall_seconds: outcome.wall_seconds,
                cpu_seconds: outcome.cpu_seconds,
                peak_memory_bytes: outcome.peak_memory_bytes,
                started_at_micros: outcome.started_at_micros,
                host: outcome.host,
                cpu_model: outcome.cpu_model,
                version: outcome.version,
            }),
        });
    };
    store.visit_rows(&mut collector, push, Collector::pack)?;
    Ok(collector.finish()?)
}
