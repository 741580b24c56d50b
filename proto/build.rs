//! Compiles the .proto files, with no need for `protoc`.

use std::{env, error::Error, fs, path::Path};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo:rerun-if-changed=tapestry");
    let mut compiler = protox::Compiler::new(["."])?;
    compiler.include_source_info(true);
    compiler.open_files(
        ["ledger", "encoder", "operator", "consortium", "vouch", "mailbox"]
            .map(|name| format!("tapestry/v1/{name}.proto")),
    )?;
    let descriptors = Path::new(&env::var("OUT_DIR")?).join("descriptors.bin");
    fs::write(descriptors, compiler.encode_file_descriptor_set())?;
    let has_sockets = env::var("CARGO_CFG_TARGET_ARCH")? != "wasm32";
    let generator = tonic_prost_build::configure();
    let generator = generator.build_server(has_sockets).build_transport(has_sockets);
    generator.compile_fds(compiler.file_descriptor_set())?;
    Ok(())
}
