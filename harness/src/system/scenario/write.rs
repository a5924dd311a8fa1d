//! Writes scenarios as a person would: a section for each table or step, and everything below that on one line.

use std::fmt::{self, Write};

use faultline_nemesis::Invalid;
use serde::Serialize;
use toml::Spanned;
use toml::de::{DeTable, DeValue};
use toml::ser::ValueSerializer;

use super::Scenario;

impl Scenario {
    /// The text of a scenario file that reads back as this scenario.
    pub fn to_toml(&self) -> Result<String, Invalid> {
        let fail = |cause: &dyn fmt::Display| -> Invalid {
            Invalid::new(format!("the scenario cannot be written as TOML: {cause}"))
        };
        // The library writes it all as one inline table, in the order of the fields. That is then cut into lines.
        let mut inline: String = String::new();
        self.serialize(ValueSerializer::new(&mut inline)).map_err(|cause| fail(&cause))?;
        let root: Spanned<DeValue<'_>> = DeValue::parse(&inline).map_err(|cause| fail(&cause))?;
        let mut layout = Layout { inline: &inline, text: String::new() };
        layout.document(root.get_ref()).map_err(|cause| fail(&cause))?;
        Ok(layout.text)
    }
}

struct Layout<'i> {
    inline: &'i str,
    text: String,
}

type Entry<'a, 'i> = (&'i str, &'a Spanned<DeValue<'i>>);

impl<'i> Layout<'i> {
    fn entries<'a>(&self, value: &'a DeValue<'i>) -> Vec<Entry<'a, 'i>> {
        let entries = value.as_table().into_iter().flat_map(DeTable::iter);
        let mut entries: Vec<Entry<'a, 'i>> = entries.map(|(key, value)| (&self.inline[key.span()], value)).collect();
        entries.sort_by_key(|(_, value)| value.span().start);
        entries
    }

    fn document(&mut self, root: &DeValue<'i>) -> fmt::Result {
        let is_section =
            |(_, value): &Entry<'_, 'i>| -> bool { value.get_ref().get(0).unwrap_or(value).get_ref().is_table() };
        let (sections, lines): (Vec<_>, Vec<_>) = self.entries(root).into_iter().partition(is_section);
        lines.into_iter().try_for_each(|entry| self.line(entry))?;
        for (key, value) in sections {
            match value.get_ref().as_array() {
                Some(items) => items.iter().try_for_each(|item| self.section(&format!("[{key}]"), item.get_ref()))?,
                None => self.section(key, value.get_ref())?,
            }
        }
        Ok(())
    }

    fn section(&mut self, header: &str, table: &DeValue<'i>) -> fmt::Result {
        writeln!(self.text, "\n[{header}]")?;
        self.entries(table).into_iter().try_for_each(|entry| self.line(entry))
    }

    /// An enum's variant joins the key, as in `fault.crash = { … }`.
    fn line(&mut self, (key, value): Entry<'_, 'i>) -> fmt::Result {
        match self.entries(value.get_ref()).as_slice() {
            [(variant, inner)] if inner.get_ref().is_table() => {
                writeln!(self.text, "{key}.{variant} = {}", &self.inline[inner.span()])
            }
            _ => writeln!(self.text, "{key} = {}", &self.inline[value.span()]),
        }
    }
}
