//! The TLA+ modules that a system is held to.

mod module;

use std::borrow::Cow;
use std::fs;
use std::path::{Path, PathBuf};

use faultline_nemesis::Invalid;
pub(crate) use module::Module;

use super::System;
use super::scenario::read_text;

/// The module that trace modules extend, and the one that is generated around them.
pub(crate) const OWN_MODULES: [&str; 2] = ["Faultline", "FaultlineTraces"];

/// A TLA+ spec, and the trace module that maps reported [steps](crate::spec::Step) to its actions.
#[derive(Clone, Debug)]
#[must_use]
pub struct Spec {
    /// The spec, the trace module, and then any others.
    texts: Vec<Cow<'static, str>>,
    pub(crate) config: String,
}

impl Spec {
    /// From the text of each module, as `include_str!` gives it.
    pub fn new(spec: impl Into<Cow<'static, str>>, trace_module: impl Into<Cow<'static, str>>) -> Self {
        Self { texts: vec![spec.into(), trace_module.into()], config: String::new() }
    }

    /// Adds a module that either of those extends or instantiates.
    pub fn module(mut self, text: impl Into<Cow<'static, str>>) -> Self {
        self.texts.push(text.into());
        self
    }

    /// Adds a line to TLC's configuration, to give a constant its value or to override a definition that TLC cannot
    /// evaluate: `CONSTANT None = None`, say.
    pub fn config(mut self, line: &str) -> Self {
        self.config += line;
        self.config.push('\n');
        self
    }

    /// Takes the module in a file, or those in a folder's `.tla` files, in place of its own of the same names. If the
    /// spec is not among them, one module that no other uses stands in for it.
    pub fn replaced_from(mut self, path: impl AsRef<Path>) -> Result<Self, Invalid> {
        let path = path.as_ref();
        let names: Vec<_> = self.modules()?.iter().map(|module| module.name.to_owned()).collect();
        let mut found: Vec<String> = Vec::new();
        for file in files(path)? {
            let (text, blame) = (read_text(&file)?, |cause| Invalid::new(format!("{}: {cause}", file.display())));
            let name = Module::parse(&text).map_err(blame)?.name.to_owned();
            Invalid::unless(!found.contains(&name), format!("another file holds the module {name}")).map_err(blame)?;
            match names.iter().position(|known| *known == name) {
                Some(position) => self.texts[position] = text.into(),
                None if OWN_MODULES.contains(&name.as_str()) => continue,
                None => self.texts.push(text.into()),
            }
            found.push(name);
        }

        let modules = self.modules()?;
        let used: Vec<_> = modules.iter().flat_map(|module| module.listed(&["EXTENDS", "INSTANCE"])).collect();
        let unused: Vec<_> =
            found.iter().filter(|name| !names.contains(name) && !used.contains(&name.as_str())).collect();
        let spec = &names[0];
        match unused[..] {
            _ if found.contains(spec) => {}
            [] if !found.is_empty() => {}
            [other] => self.texts[0] = format!("---- MODULE {spec} ----\nEXTENDS {other}\n====\n").into(),
            _ => return Err(Invalid::new(format!("{}: no .tla file here holds the module {spec}", path.display()))),
        }
        Ok(self)
    }

    /// The spec, the trace module, and then any others.
    pub(crate) fn modules(&self) -> Result<Vec<Module<'_>>, Invalid> {
        let mut modules: Vec<Module<'_>> = Vec::new();
        for (position, text) in self.texts.iter().enumerate() {
            let which = ["the spec", "the trace module"].get(position).unwrap_or(&"a further module");
            let module = Module::parse(text).map_err(|cause| Invalid::new(format!("{which}: {cause}")))?;
            let mut taken = modules.iter().map(|module| module.name).chain(OWN_MODULES);
            Invalid::unless(
                !taken.any(|name| name == module.name),
                format!("{which}: the name {} is taken", module.name),
            )?;
            modules.push(module);
        }
        Ok(modules)
    }
}

/// A file, or a folder's `.tla` files.
fn files(path: &Path) -> Result<Vec<PathBuf>, Invalid> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let entries = fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = entries.map_err(|cause| Invalid::new(format!("{}: {cause}", path.display())))?;
    // macOS and editors leave hidden files beside real ones.
    let is_hidden = |file: &Path| file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    files.retain(|file| file.extension().is_some_and(|it| it.eq_ignore_ascii_case("tla")) && !is_hidden(file));
    files.sort();
    Ok(files)
}

impl System {
    /// Names the spec that its runs must be behaviours of. See [`spec`](crate::spec).
    pub fn spec(self, spec: Spec) -> Self {
        Self { spec: Some(spec), ..self }
    }

    /// The spec that it names.
    pub fn declared_spec(&self) -> Result<&Spec, Invalid> {
        let none = || Invalid::new(format!("the system {} names no spec; give it one with `System::spec`", self.name));
        self.spec.as_ref().ok_or_else(none)
    }
}
