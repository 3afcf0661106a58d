//! The built-in pipelines, `bnb` and `chm`.

mod models;
mod own_models;
mod queries;
mod running;
mod searches;
mod solvers;
mod third_party;
