//! Each layer of the harness uses only those below it.

use std::fs;
use std::path::{Path, PathBuf};

/// From the bottom.
const LAYERS: [&str; 6] = ["data", "sim", "system", "telling", "campaign", "front"];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    files.filter(|file| file.extension().is_some_and(|it| it == "rs") && !file.ends_with("tests.rs")).collect()
}

/// What code in a layer names that it may not. The crate's root counts as above every layer.
fn trespasses(layer: usize, code: &str) -> Vec<&str> {
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let paths = lines.flat_map(|line| line.split("crate::").skip(1));
    let firsts = paths.filter_map(|path| path.split(|c: char| !c.is_alphanumeric() && c != '_').next());
    firsts.filter(|first| !LAYERS[..=layer].contains(first)).collect()
}

#[test]
fn no_layer_uses_one_above_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    assert_eq!(fs::read_dir(&root).unwrap().count(), LAYERS.len() + 1, "only lib.rs stands beside the layers");
    for (layer, name) in LAYERS.into_iter().enumerate() {
        for file in sources(&root.join(name)) {
            assert_eq!(trespasses(layer, &fs::read_to_string(&file).unwrap()), [""; 0], "{}", file.display());
        }
    }
}

#[test]
fn a_use_of_a_higher_layer_or_of_the_root_is_noticed() {
    let code = "use crate::data::Key;\nuse crate::system::System;\n/// [`crate::Test`]\nfn f(_: crate::Run) {}";
    assert_eq!(trespasses(1, code), ["system", "Run"]);
}
