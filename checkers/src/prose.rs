//! Parts of sentences.

/// `a`, `a and b`, or `a, b and c`.
pub(crate) fn listed<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    let mut items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}

/// As [`listed`], but a long list ends with how many more there are.
pub(crate) fn sampled(items: impl ExactSizeIterator<Item = String>) -> String {
    const SHOWN_MAX: usize = 6;
    let rest = items.len().checked_sub(SHOWN_MAX).filter(|&rest| rest > 0);
    listed(items.take(SHOWN_MAX).chain(rest.map(|rest| format!("{rest} more"))))
}

/// `1 item` or `2 items`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
