//! The crate through its public interface, on real files. All data is generated, except in
//! `real_accounts`.
#![cfg(test)]

mod attributes;
mod doubts;
mod files;
mod handles;
mod influence;
mod models;
mod parquet_files;
mod real_accounts;
mod support;
mod trust;
