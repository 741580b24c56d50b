//! Compiles the .proto files, with no need for `protoc`.

use std::{env, error::Error, fs, path::Path};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo:rerun-if-changed=tapestry");
    let mut compiler = protox::Compiler::new(["."])?;
    compiler.include_source_info(true);
    compiler.open_files(
        ["ledger", "encoder", "operator", "consortium", "vouch"]
            .map(|name| format!("tapestry/v1/{name}.proto")),
    )?;
    let descriptors = Path::new(&env::var("OUT_DIR")?).join("descriptors.bin");
    fs::write(descriptors, compiler.encode_file_descriptor_set())?;
    tonic_prost_build::configure().compile_fds(compiler.file_descriptor_set())?;
    Ok(())
}
