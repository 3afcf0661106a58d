use anyhow::Result;
use cutsweep_proto::Route;

use crate::cli::Worker;
use crate::exit::Exit;

pub async fn work(arguments: Worker) -> Result<Exit> {
    cutsweep_proto::open_files::raise_limit();
    cutsweep_worker::survive_file_size_limit()?;
    if arguments.local {
        crate::log::keep_in(&arguments.join.with_file_name(cutsweep_run::WORKER_LOG));
    }
    let options = cutsweep_worker::Options {
        access: arguments.join,
        route: if arguments.local { Route::Local } else { Route::Advertised },
        is_relayed: arguments.relayed,
        job: arguments.job.map(cutsweep_model::JobId),
        ends_at: arguments.ends_at,
        slots: arguments.slots.unwrap_or_else(cutsweep_worker::default_slots),
        gpus: cutsweep_worker::choose_gpus(arguments.gpus.as_deref())?,
        max_gpus: arguments.max_gpus,
        memory: arguments.memory.map(|size| size.as_u64()),
        patience: arguments.give_up_after,
        build: cutsweep_run::BUILD,
    };
    match cutsweep_worker::work(options).await {
        Err(cutsweep_worker::Error::Dismissed(_)) if arguments.local => Ok(Exit::SetAside),
        ending => Ok(ending.map(|()| Exit::Success)?),
    }
}
