//! As much of a TLA+ module's text as it takes to file it and to print its state.

use faultline_nemesis::Invalid;

/// A module whose heading has been found.
#[derive(Clone, Copy)]
pub(crate) struct Module<'a> {
    pub name: &'a str,
    pub text: &'a str,
    /// What follows the name.
    body: &'a str,
}

fn is_in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn split_word(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c| !is_in_word(c)).unwrap_or(text.len()))
}

impl<'a> Module<'a> {
    pub fn parse(text: &'a str) -> Result<Self, Invalid> {
        let heading = |(at, dashes): (usize, &str)| {
            let rest = text[at + dashes.len()..].trim_start_matches('-').trim_start().strip_prefix("MODULE")?;
            let (name, body) = split_word(rest.trim_start());
            (!name.is_empty()).then_some(Self { name, text, body })
        };
        let missing = || Invalid::new("it is not a TLA+ module, as it has no line such as `---- MODULE Name ----`");
        text.match_indices("----").find_map(heading).ok_or_else(missing)
    }

    /// The names in the lists that follow any of these keywords.
    pub fn listed(self, keywords: &[&str]) -> Vec<&'a str> {
        let (mut names, mut tokens) = (Vec::new(), tokens(self.body).peekable());
        while tokens.any(|token| keywords.contains(&token)) {
            names.extend(tokens.next());
            while tokens.next_if_eq(&",").is_some() {
                names.extend(tokens.next());
            }
        }
        names
    }
}

/// The words and the other characters up to the module's end, without its comments and strings.
fn tokens(mut rest: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0_usize;
    std::iter::from_fn(move || {
        loop {
            rest = rest.trim_start();
            let (length, is_token) = match rest.as_bytes() {
                [] => return None,
                [b'(', b'*', ..] => {
                    depth += 1;
                    (2, false)
                }
                [b'*', b')', ..] if depth > 0 => {
                    depth -= 1;
                    (2, false)
                }
                [b'=', b'=', b'=', b'=', ..] if depth == 0 => return None,
                [b'\\', b'*', ..] if depth == 0 => (rest.find(['\n', '\r']).unwrap_or(rest.len()), false),
                [b'"', ..] if depth == 0 => (string_length(rest), false),
                _ => (split_word(rest).0.len().max(rest.ceil_char_boundary(1)), depth == 0),
            };
            let token;
            (token, rest) = rest.split_at(length);
            if is_token {
                return Some(token);
            }
        }
    })
}

/// How long the string is that `text` begins with, quotes included.
fn string_length(text: &str) -> usize {
    let mut is_escaped = true;
    let is_end = |byte: u8| {
        let was_escaped = is_escaped;
        is_escaped = byte == b'\\' && !was_escaped;
        byte == b'"' && !was_escaped
    };
    text.bytes().position(is_end).map_or(text.len(), |at| at + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_are_found_among_comments_and_strings() {
        let text = r#"A preface -- with VARIABLE no ----
            -------MODULE  Two_2 ----
            (* VARIABLE a (* é *) VARIABLE b *) VARIABLES one, \* VARIABLE c, "
                (* " *) two
            Text == "VARIABLE d \" (* \\" VARIABLE three
            ====
            VARIABLE e"#;
        for text in [text.to_owned(), text.replace('\n', "\r\n")] {
            let module = Module::parse(&text).unwrap();
            assert_eq!(
                (module.name, module.listed(&["VARIABLE", "VARIABLES"])),
                ("Two_2", vec!["one", "two", "three"])
            );
        }
    }

    #[test]
    fn text_with_no_heading_is_refused() {
        for text in ["", "MODULE A", "---- MODULE ----", "---- MODULE ../a ----"] {
            assert!(Module::parse(text).is_err(), "{text}");
        }
    }
}
