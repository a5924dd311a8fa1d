//! Lists the files in `builtin/`, so that the binary embeds each under its own name.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=builtin");
    let mut names: Vec<String> = Vec::new();
    for entry in fs::read_dir("builtin")? {
        names.extend(entry?.file_name().to_string_lossy().strip_suffix(".toml").map(str::to_owned));
    }
    names.sort();
    let entry = |name: &String| -> String {
        format!("({name:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/builtin/{name}.toml\"))),")
    };
    let out: PathBuf = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?.into();
    fs::write(out.join("builtin.rs"), format!("&[{}]", names.iter().map(entry).collect::<String>()))
}
