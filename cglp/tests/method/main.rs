//! The method, held to enumeration, HiGHS and trees from an independent implementation.

mod trees;
