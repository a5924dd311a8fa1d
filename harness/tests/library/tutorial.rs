//! The tutorial and its example say the same.

use std::fs;

/// The fenced blocks of the tutorial that are in this language.
fn blocks(language: &str) -> Vec<String> {
    let text = fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/tutorial.md")).unwrap();
    let opening = format!("{language}\n");
    text.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix(&opening)).map(str::to_owned).collect()
}

#[test]
fn its_code_with_its_fix_is_the_example() {
    let (code, fix) = (blocks("rust").join("\n"), blocks("diff").concat());
    let side = |left_out: char| -> String {
        fix.lines().filter(|line| !line.starts_with(left_out)).map(|line| format!("{}\n", &line[1..])).collect()
    };
    assert_eq!(code.matches(&side('+')).count(), 1, "the fix must apply in one place");
    assert_eq!(code.replace(&side('+'), &side('-')), include_str!("../../examples/register.rs"));
}

#[test]
fn its_snapshot_is_the_examples() {
    let snapshot = include_str!("../../examples/snapshots/register__a_value_once_read_stays_read.snap");
    assert!(blocks("text").iter().any(|block| snapshot.ends_with(&format!("---\n{block}"))));
}
