//! Characters as commands that every LaTeX knows.

use epifolio_models::internal::spell_out;

/// Signs that exist only in mathematics.
const SIGNS: [(char, &str); 26] = [
    ('−', "-"),
    ('∗', "*"),
    ('′', r"\prime"),
    ('×', r"\times"),
    ('·', r"\cdot"),
    ('±', r"\pm"),
    ('≤', r"\le"),
    ('≥', r"\ge"),
    ('≠', r"\ne"),
    ('≈', r"\approx"),
    ('→', r"\to"),
    ('←', r"\gets"),
    ('∞', r"\infty"),
    ('∈', r"\in"),
    ('∂', r"\partial"),
    ('∑', r"\sum"),
    ('√', r"\surd"),
    ('ℓ', r"\ell"),
    ('⟨', r"\langle"),
    ('⟩', r"\rangle"),
    ('⁻', "{}^{-}"),
    ('⁺', "{}^{+}"),
    ('¹', "{}^{1}"),
    ('²', "{}^{2}"),
    ('³', "{}^{3}"),
    ('⁰', "{}^{0}"),
];
/// Beyond Latin-1, pdfLaTeX knows these.
const KNOWN: &str =
    "–—‘’“”„…€ĀāĂăĄąĆćČčĎďĐđĒēĖėĘęĚěĞğĪīİıŁłŃńŇňŌōŐőŒœŘřŚśŞşŠšŢţŤťŪūŮůŰűŸŹźŻżŽžȘșȚț";

/// The command for a character of mathematics, if it has one.
fn in_mathematics(c: char) -> Option<String> {
    let script = "ℬℰℱℋℐℒℳℛ"
        .chars()
        .zip("BEFHILMR".chars())
        .chain(('𝒜'..='𝒵').zip('A'..='Z'))
        .find(|pair| pair.0 == c);
    let spelt = spell_out(&c.to_string());
    match SIGNS.iter().find(|sign| sign.0 == c) {
        Some((_, command)) => Some(format!("{command} ")),
        None if let Some((_, letter)) = script => Some(format!(r"\mathcal{{{letter}}}")),
        None if ('₀'..='₉').contains(&c) => Some(format!("{{}}_{{{spelt}}}")),
        // LaTeX's plain epsilon and phi are the other forms of those letters.
        None if "εφ".contains(c) => Some(format!(r"\var{spelt} ")),
        None => (spelt.is_ascii() && !c.is_ascii()).then(|| format!(r"\{spelt} ")),
    }
}

fn in_text(c: char) -> String {
    match c {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!(r"\{c}"),
        '\\' => r"\textbackslash{}".into(),
        '^' => r"\textasciicircum{}".into(),
        '~' => r"\textasciitilde{}".into(),
        '<' => r"\textless{}".into(),
        '>' => r"\textgreater{}".into(),
        '|' => r"\textbar{}".into(),
        '"' => r"\textquotedbl{}".into(),
        // These would join a neighbour, or be taken for an option of the command before.
        '[' | ']' | '*' | '`' | '-' => {
            format!("{{{c}}}{}", if "`-".contains(c) { "{}" } else { "" })
        }
        '\u{a0}' | '\u{202f}' => "~".into(),
        c if c.is_whitespace() || c.is_control() => " ".into(),
        c if let Some(command) = in_mathematics(c) => {
            format!(r"\ensuremath{{{}}}", command.trim_end())
        }
        c if c <= 'ÿ' || KNOWN.contains(c) => c.into(),
        c => format!(r"\ifdefined\Umathcode {c}\else{{[U+{:04X}]}}\fi{{}}", u32::from(c)),
    }
}

/// Words of which no character acts as a command. One that pdfLaTeX lacks shows there as its code.
pub(super) fn text(words: &str) -> String {
    let plain = |word: &str| {
        word.chars().all(|c| c.is_ascii_alphanumeric() || c == '-') && !word.contains("--")
    };
    let write = |word: &str| {
        if plain(word) { word.into() } else { word.chars().map(in_text).collect::<String>() }
    };
    words.split(' ').map(write).collect::<Vec<_>>().join(" ")
}

/// Mathematics that was written for a browser, which takes any character.
pub(super) fn mathematics(source: &str) -> String {
    let one = |c: char| match c {
        '"' | '`' => format!(r"\text{{{}}}", in_text(c)),
        c if c.is_ascii() => c.into(),
        c => in_mathematics(c).unwrap_or_else(|| format!(r"\text{{{}}}", in_text(c))),
    };
    source.replace(r"\lt ", "< ").replace(r"\gt ", "> ").chars().map(one).collect()
}
