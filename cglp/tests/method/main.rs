//! The method, held to enumeration, HiGHS and trees from an independent implementation.

mod big_m;
mod classifiers;
mod cuts;
mod differential;
mod files;
mod hulls;
mod labels;
mod learned;
mod orders;
mod own;
mod programs;
mod ranked;
mod search;
mod sharing;
mod trees;
