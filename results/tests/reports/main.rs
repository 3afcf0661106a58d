//! Reports of made-up trials, against values from outside.

mod aggregates;
mod coverage;
mod effects;
mod figures;
mod methods;
mod print;
mod risk;
mod sensitivity;
mod sweep;
