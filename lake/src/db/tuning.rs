//! RocksDB's settings.

use rocksdb::{BlockBasedOptions, Cache, DBCompressionType, DBRecoveryMode, Env, Options};
use rustix::process::{Resource, getrlimit};

use super::Family;

const MIB: usize = 1024 * 1024;
const MAX_OPEN_FILES: u64 = 512;

pub(super) fn options() -> Options {
    let mut tables = BlockBasedOptions::default();
    tables.set_block_cache(&Cache::new_lru_cache(32 * MIB));
    // Each new id is sought in a dozen files, so the usual one false hit in a hundred is too many.
    tables.set_bloom_filter(16.0, false);

    let mut options = Options::default();
    options.create_if_missing(true);
    options.create_missing_column_families(true);
    options.set_block_based_table_factory(&tables);
    // Hashes and ciphertext do not compress, and `wreck.rs` finds records by their plain bytes.
    options.set_compression_type(DBCompressionType::None);
    options.set_write_buffer_size(32 * MIB);
    options.set_db_write_buffer_size(80 * MIB);
    options.set_max_total_wal_size(256 * MIB as u64);
    // Most lookups are for ids that are new, and so absent.
    options.set_memtable_whole_key_filtering(true);
    options.set_memtable_prefix_bloom_ratio(0.02);
    // Filters make many new files cheap to read, and merging them seldom rewrites far less.
    options.set_level_zero_file_num_compaction_trigger(12);
    options.set_level_zero_slowdown_writes_trigger(36);
    options.set_level_zero_stop_writes_trigger(48);
    // Or an fsync of the log could wait behind a whole new table.
    options.set_bytes_per_sync(4 * MIB as u64);
    // A quarter of what the process may open, so that sockets and tables cannot starve each other.
    let allowed = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    options.set_max_open_files((allowed / 4).min(MAX_OPEN_FILES) as i32);
    // The default would stop at damage in the log, and open without the writes after it.
    options.set_wal_recovery_mode(DBRecoveryMode::TolerateCorruptedTailRecords);
    // Or each merge of tables would take a core from blocks and votes. One that falls far behind
    // still slows the writes, and so gets its turn.
    if let Ok(mut threads) = Env::new() {
        threads.lower_thread_pool_cpu_priority();
    }
    options.set_keep_log_file_num(2);
    options.set_max_log_file_size(4 * MIB);
    options
}

/// `shared`, with what suits one family.
pub(super) fn of_family(shared: &Options, family: Family) -> Options {
    let mut options = shared.clone();
    if family == Family::Records {
        // These are most of the bytes, come in no order, and are seldom read. Merging a gigabyte at
        // a time writes each a few times less.
        options.set_level_zero_file_num_compaction_trigger(32);
        options.set_level_zero_slowdown_writes_trigger(96);
        options.set_level_zero_stop_writes_trigger(128);
        options.set_max_bytes_for_level_base(1024 * MIB as u64);
    }
    options
}
