//! Plain text as HTML. Users' text only ever goes between tags, never into an attribute.

/// Makes `text` safe between tags.
pub(crate) fn escape(text: &str) -> String {
    crate::printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

pub(crate) fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>\n", escape(text))
}

/// As [`element`], with each part of `text` between backticks set as code.
pub(crate) fn sentence(tag: &str, text: &str) -> String {
    let mut html = format!("<{tag}>");
    let mut rest = text;
    while let Some((before, after)) = rest.split_once('`')
        && let Some((code, after)) = after.split_once('`')
    {
        html += &format!("{}<code>{}</code>", escape(before), escape(code));
        rest = after;
    }
    format!("{html}{}</{tag}>\n", escape(rest))
}

/// A figure around `body`, which is HTML already. An empty `note` is left out.
pub(crate) fn figure(title: &str, body: &str, note: &str) -> String {
    let note = if note.is_empty() { String::new() } else { sentence("small", note) };
    format!("<figure>\n{}{body}{note}</figure>\n", element("figcaption", title))
}

/// `text` cut to `most` characters, the last of which is then `…`.
pub(crate) fn shortened(text: &str, most: usize) -> String {
    if text.chars().count() <= most {
        return text.to_owned();
    }
    text.chars().take(most.saturating_sub(1)).chain(['…']).collect()
}
