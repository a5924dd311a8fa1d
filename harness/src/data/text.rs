//! Wording that every layer shares.

use std::fmt::Display;

/// Text from the system under test, made safe for a terminal.
pub(crate) fn plain(text: &str) -> String {
    let is_unsafe =
        |c: char| -> bool { c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}') };
    let mut safe = String::with_capacity(text.len());
    text.chars().for_each(|c| if is_unsafe(c) { safe.extend(c.escape_default()) } else { safe.push(c) });
    safe
}

/// A checker's sentence with "process 7" turned into the client behind it, which is how stories name it.
pub(crate) fn naming_clients(sentence: &str, clients: usize) -> String {
    let mut named: Vec<String> = Vec::new();
    for word in sentence.split(' ') {
        let (digits, rest): (&str, &str) = word.split_at(word.bytes().take_while(u8::is_ascii_digit).count());
        let client = digits.parse::<usize>().ok().and_then(|process| process.checked_rem(clients));
        match (named.last_mut().filter(|last| last.eq_ignore_ascii_case("process")), client) {
            (Some(last), Some(client)) => *last = format!("c{client}{rest}"),
            _ => named.push(word.to_owned()),
        }
    }
    named.join(" ")
}

/// What went wrong, for those of the harness's own properties that are named for that, and not for what should hold.
pub(crate) fn mishap(property: &str) -> Option<&'static str> {
    Some(match property {
        "panic" => "the system panicked",
        "abort" => "the system aborted",
        "hang" => "the system hung",
        "flood" => "the system flooded the network",
        "exit" => "a server stopped",
        "unsupported-fault" => "a fault could not be applied",
        _ => return None,
    })
}

/// That a property is broken.
pub(crate) fn broken(property: &str) -> String {
    mishap(property).map_or_else(|| format!("{} is broken", plain(property)), str::to_owned)
}

/// "1 fault" or "3 faults".
pub(crate) fn counted<N: Display + PartialEq + From<u8>>(count: N, noun: &str) -> String {
    format!("{count} {noun}{}", if count == N::from(1) { "" } else { "s" })
}
