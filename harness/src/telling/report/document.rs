//! The shell of every page, and the only places where text enters one unescaped.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use horrorshow::Raw;
use horrorshow::helper::doctype;
use serde::Serialize;

use super::text::{grouped, shown};
use crate::data::run::Judgement;

const BASE_STYLE: &str = include_str!("assets/base.css");

/// Finished HTML.
pub(super) type Markup = Raw<String>;

/// Fills a template, escaping everything in it but other [`Markup`].
macro_rules! html {
    ($($template:tt)*) => {{
        let filled = horrorshow::Template::into_string(horrorshow::html! { $($template)* });
        horrorshow::Raw(filled.expect("writing to a string cannot fail"))
    }};
}
pub(super) use html;

/// A whole page. `style` and `script` are ours, never a user's.
pub(super) fn document(title: &str, style: &str, script: Option<&str>, body: &Markup) -> String {
    let (style, script): (String, Option<String>) = (unix(&[BASE_STYLE, style].concat()), script.map(unix));
    let policy: String = format!(
        "default-src 'none'; base-uri 'none'; form-action 'none'; style-src {}; script-src {}",
        source(&style),
        script.as_deref().map_or_else(|| "'none'".to_owned(), source),
    );
    let page: Markup = html! {
        : doctype::HTML;
        html(lang="en-GB") {
            head {
                meta(charset="utf-8");
                meta(http-equiv="Content-Security-Policy", content=&policy);
                meta(name="viewport", content="width=device-width, initial-scale=1");
                title : format!("{} · Faultline", shown(title));
                style : Raw(&style);
            }
            body {
                : body;
                footer : concat!("Faultline ", env!("CARGO_PKG_VERSION"));
                @ if let Some(script) = &script { script : Raw(script); }
            }
        }
    };
    page.0
}

/// Browsers hash a script after changing its line ends, so a checkout with CRLF would break the policy.
fn unix(text: &str) -> String {
    text.replace("\r\n", "\n")
}

/// What a policy calls exactly this script or style sheet.
fn source(text: &str) -> String {
    format!("'sha256-{}'", STANDARD.encode(hmac_sha256::Hash::hash(text.as_bytes())))
}

/// JSON that cannot end or change the element it stands in. These characters occur in JSON only inside strings.
pub(super) fn json(data: &impl Serialize) -> String {
    let json: String = serde_json::to_string(data).expect("page data has only string keys");
    json.replace('<', "\\u003c").replace('\u{2028}', "\\u2028").replace('\u{2029}', "\\u2029")
}

/// The element from which the script reads its data.
pub(super) fn data_block(data: &impl Serialize) -> Markup {
    html! { script(id="data", type="application/json") : Raw(json(data)); }
}

/// A verdict as a word and a sign, so that it does not rest on colour.
pub(super) fn badge(verdict: Judgement) -> Markup {
    let sign: char = match verdict {
        Judgement::Valid => '✓',
        Judgement::Unknown => '?',
        Judgement::Invalid => '✕',
    };
    html! {
        span(class=format!("badge {verdict}")) {
            span(aria-hidden="true") : format!("{sign} ");
            : verdict.to_string();
        }
    }
}

/// Named counts with a bar each. A count of zero stands out: a probe that never fired is a gap in the testing.
pub(super) fn tally(heading: &str, counts: &BTreeMap<String, u64>) -> Markup {
    let most: u64 = counts.values().copied().max().unwrap_or(0).max(1);
    html! {
        div {
            h3 : heading;
            @ if counts.is_empty() { p(class="quiet") : "None."; }
            table(class="tally") {
                @ for (name, &count) in counts {
                    tr(class ?= (count == 0).then_some("never")) {
                        th(scope="row") : shown(name);
                        td(class="number") : if count == 0 { "never".to_owned() } else { grouped(count) };
                        td { progress(aria-hidden="true", value=count, max=most); }
                    }
                }
            }
        }
    }
}

/// Warnings, set apart from the rest.
pub(super) fn notices(texts: &[String]) -> Markup {
    html! { @ for text in texts { p(class="notice") : shown(text); } }
}

/// The top of a page: the verdict, what it is about, anything that explains it, and a row of facts.
pub(super) fn header(
    verdict: Judgement,
    headline: &str,
    subject: &str,
    more: Option<&Markup>,
    facts: &[String],
) -> Markup {
    html! {
        header(class=verdict.to_string()) {
            div(class="headline") {
                : badge(verdict);
                h1 : headline;
                span(class="subject") : shown(subject);
            }
            : more;
            ul(class="facts") { @ for fact in facts { li : fact; } }
        }
    }
}
