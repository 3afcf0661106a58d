//! The built-in pipelines, `bnb` and `chm`.

mod models;
mod queries;
mod running;
mod searches;
mod third_party;
