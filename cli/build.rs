//! Takes in the site's WebAssembly, if `scripts/build-site` has made it. A plain `cargo install`
//! has none, and needs no compiler for it.

use std::{env, error::Error, fs, path::Path};

const MODULES: [&str; 4] = ["light.js", "light.wasm.gz", "full.js", "full.wasm.gz"];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo:rerun-if-env-changed=TAPESTRY_SITE");
    let mut entries = Vec::new();
    if let Some(folder) = env::var_os("TAPESTRY_SITE") {
        // Cargo would run this again at every build while the folder is missing.
        fs::create_dir_all(&folder)?;
        let folder = fs::canonicalize(folder)?;
        println!("cargo:rerun-if-changed={}", folder.display());
        if MODULES.iter().all(|name| folder.join(name).exists()) {
            entries.extend(
                MODULES.map(|name| format!("({name:?}, include_bytes!({:?}))", folder.join(name))),
            );
        }
    }
    let list = Path::new(&env::var("OUT_DIR")?).join("modules.rs");
    Ok(fs::write(list, format!("&[{}]", entries.join(", ")))?)
}
