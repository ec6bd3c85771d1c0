//! Makes Typst's web page stand alone: its figures, tables, style, script and font go inside it.

use std::collections::{BTreeMap, HashMap};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value as Json, json};
use typst::foundations::Bytes;
use typst::text::Font;

use crate::document::{Drawing, Probes};
use crate::html::markup_free;

/// What the template leaves in their places, before a path. Typst escapes `<` in text and `"` in
/// attributes, so no text can pass for these.
const FIGURE: &str = "<div data-figure=\"";
const DOWNLOAD: &str = "<a data-file=\"";
/// Not every system has a font with which a browser can stretch brackets and roots.
const FONT: &str = "New Computer Modern Math";

/// A figure for wide screens and for narrow ones.
pub(super) fn figure(wide: &Drawing, narrow: &Drawing) -> String {
    let series = |Probes { names, points }: &Probes| {
        let points = points
            .iter()
            .map(|((x, y), [across, up])| json!([x.round() as i32, y.round() as i32, across, up]));
        json!({ "names": names, "points": points.collect::<Json>() })
    };
    let version = |(class, Drawing { svg, probes }): (&str, &Drawing)| {
        let values = markup_free(&probes.iter().map(series).collect::<Json>().to_string());
        format!("<div class=\"{class}\" aria-hidden=\"true\" data-values=\"{values}\">{svg}</div>")
    };
    [("wide", wide), ("narrow", narrow)].map(version).concat()
}

/// Gives `fill` the path after each `mark` and the rest of that tag, and puts its answer in their place.
fn filled(page: &str, mark: &str, fill: impl Fn(&str, &str) -> Option<String>) -> String {
    let mut parts = page.split(mark);
    let first = parts.next().unwrap_or_default().to_string();
    let one = |part: &str| {
        let (path, rest) = part.split_once('"')?;
        // Of the attributes that follow, the template's own end with an empty one.
        let (attributes, rest) = rest.split_once(" data-end>")?;
        let path = path.replace("&quot;", "\"").replace("&apos;", "'").replace("&amp;", "&");
        Some(fill(&path, attributes)? + rest)
    };
    parts.fold(first, |page, part| page + &one(part).unwrap_or_else(|| format!("{mark}{part}")))
}

/// Chromium gives a bracket that may stretch the width of its largest form, so those that need not are told so.
fn with_tight_brackets(page: &str) -> String {
    let [open, close] = ["<mo>(</mo>", "<mo>)</mo>"];
    let mut parts: Vec<&str> = page.split_inclusive("</mo>").collect();
    let (mut waiting, mut tight) = (Vec::new(), Vec::new());
    for (k, part) in parts.iter().enumerate() {
        if ["<mfrac", "<mtable", "<munder", "<msqrt", "</math>"]
            .iter()
            .any(|tall| part.contains(tall))
        {
            waiting.clear();
        }
        if part.ends_with(open) {
            waiting.push(k);
        } else if let Some(first) = waiting.pop_if(|_| part.ends_with(close)) {
            tight.extend([first, k]);
        }
    }
    let mended: Vec<String> =
        tight.iter().map(|&k| parts[k].replace("<mo>", "<mo stretchy=\"false\">")).collect();
    tight.iter().zip(&mended).for_each(|(&k, part)| parts[k] = part);
    parts.concat()
}

fn style() -> String {
    let is_it = |data: &&[u8]| {
        Font::new(Bytes::new(data.to_vec()), 0).is_some_and(|font| {
            font.info().family == FONT && font.info().variant.weight.to_number() == 450
        })
    };
    let font =
        typst_assets::fonts().find(is_it).map(|data| STANDARD.encode(data)).unwrap_or_default();
    format!(
        "@font-face {{ font-family: Mathematics; src: url(data:font/otf;base64,{font}); }}\n{}",
        include_str!("web/page.css")
    )
}

/// `files` and `figures` are by their paths below `folder`.
pub(super) fn whole(
    page: &str,
    folder: &str,
    files: &BTreeMap<String, Vec<u8>>,
    figures: &HashMap<String, String>,
) -> String {
    let page = filled(&with_tight_brackets(page), DOWNLOAD, |path, attributes| {
        let data = STANDARD.encode(files.get(&format!("{folder}/{path}"))?);
        Some(format!("<a href=\"data:text/csv;charset=utf-8;base64,{data}\"{attributes}>"))
    });
    let page = filled(&page, FIGURE, |path, attributes| {
        Some(format!("<div{attributes}>{}", figures.get(path)?))
    });
    let head = format!(
        "<style>{}</style><script type=\"module\">{}</script></head>",
        style(),
        include_str!("web/values.js")
    );
    page.replacen("</head>", &head, 1)
}
