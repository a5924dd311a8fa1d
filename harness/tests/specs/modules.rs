//! Taking a spec's modules from files.

use std::fs;

use faultline_harness::spec::Spec;

use crate::counter::{SPEC, spec};

/// The spec as it stands once these files have replaced its modules, or why they cannot.
fn replaced(spec: Spec, files: &[(&str, &str)]) -> String {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    spec.replaced_from(folder.path()).map_or_else(|cause| cause.to_string(), |spec| format!("{spec:?}"))
}

#[test]
fn a_module_replaces_the_one_of_its_name_whatever_its_file_is_called() {
    let theirs = format!("\u{feff}{}", SPEC.replace("+ 1", "+ 2").replace('\n', "\r\n"));
    let spec = replaced(spec(), &[("Any.TLA", &theirs), ("notes.txt", "not TLA+"), ("._Any.tla", "\0")]);
    assert!(spec.contains("+ 2") && !spec.contains("+ 1"), "{spec}");
}

#[test]
fn one_module_of_another_name_stands_in_for_the_spec() {
    let spec = replaced(spec(), &[("Other.tla", &SPEC.replace("Counter", "Other").replace("+ 1", "+ 2"))]);
    assert!(spec.contains("EXTENDS Other") && !spec.contains("+ 1"), "{spec}");
}

#[test]
fn a_module_that_another_uses_is_not_taken_for_the_spec() {
    let trace = ("T.tla", "---- MODULE CounterTrace ----\nEXTENDS Faultline, Helper");
    let spec = replaced(spec(), &[trace, ("Helper.tla", "---- MODULE Helper ----")]);
    assert!(spec.contains("+ 1") && spec.contains("MODULE Helper"), "{spec}");
}

#[test]
fn the_systems_own_spec_is_never_used_by_mistake() {
    let (a, b) = (("A.tla", "---- MODULE A ----"), ("B.tla", "---- MODULE B ----"));
    for files in [&[][..], &[("Counter.txt", SPEC)], &[a, b]] {
        assert!(replaced(spec(), files).ends_with("no .tla file here holds the module Counter"));
    }
    assert!(
        replaced(spec(), &[("1.tla", SPEC), ("2.tla", SPEC)]).ends_with("2.tla: another file holds the module Counter")
    );
    assert!(replaced(spec(), &[("Counter.tla", "")]).contains("Counter.tla: it is not a TLA+ module"));
}

#[test]
fn a_spec_whose_modules_cannot_be_filed_says_which() {
    assert!(replaced(Spec::new(SPEC, "TraceStep == TRUE"), &[]).starts_with("the trace module: it is not a TLA+"));
    assert_eq!(replaced(Spec::new(SPEC, SPEC), &[]), "the trace module: the name Counter is taken");
    assert_eq!(replaced(spec().module("---- MODULE Faultline"), &[]), "a further module: the name Faultline is taken");
}
