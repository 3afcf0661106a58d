//! The method, held to enumeration, HiGHS and trees from an independent implementation.

mod big_m;
mod classifiers;
mod differential;
mod files;
mod labels;
mod learned;
mod programs;
mod ranked;
mod search;
mod trees;
