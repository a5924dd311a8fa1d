//! Words and numbers as the pages show them.

use std::fmt::Display;

use crate::data::text::plain;

/// The most characters shown of one value, message or line.
const LENGTH_MAX: usize = 2000;

/// Untrusted text of bounded length, with the characters that would hide or reorder their neighbours made visible.
pub(super) fn shown(text: impl Display) -> String {
    let text: String = text.to_string();
    let end: usize = text.char_indices().nth(LENGTH_MAX).map_or(text.len(), |(end, _)| end);
    let kept: String = plain(&text[..end]).replace('\u{2028}', "\\u{2028}").replace('\u{2029}', "\\u{2029}");
    match text[end..].chars().count() {
        0 => kept,
        rest => format!("{kept}… ({} more)", counted(rest, "character")),
    }
}

/// `1,234,567`.
pub(super) fn grouped(number: impl Display) -> String {
    let mut digits: String = number.to_string();
    let sign: usize = usize::from(digits.starts_with('-'));
    for position in (sign + 1..digits.len().saturating_sub(2)).rev().step_by(3) {
        digits.insert(position, ',');
    }
    digits
}

/// `1 run` or `2,000 runs`.
pub(super) fn counted(count: impl Display, noun: &str) -> String {
    let count: String = grouped(count);
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// A measurement to four significant figures, or to the nearest whole number if it has more than four.
pub(super) fn figure(value: f64) -> String {
    if value == 0.0 {
        return "0".to_owned();
    }
    match (3.0 - value.abs().log10().floor()) as usize {
        0 => grouped(format!("{value:.0}")),
        places @ 1..=9 => format!("{value:.places$}").trim_end_matches('0').trim_end_matches('.').to_owned(),
        _ => format!("{value:.1e}"),
    }
}
