//! The method, held to enumeration, HiGHS and trees from an independent implementation.

mod classifiers;
mod differential;
mod files;
mod labels;
mod programs;
mod search;
mod trees;
