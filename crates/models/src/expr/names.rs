//! How a typed name such as `beta1` or `I_A` looks as a mathematical symbol.

const GREEK: [(&str, char); 36] = [
    ("alpha", 'α'),
    ("beta", 'β'),
    ("gamma", 'γ'),
    ("delta", 'δ'),
    ("epsilon", 'ε'),
    ("zeta", 'ζ'),
    ("eta", 'η'),
    ("theta", 'θ'),
    ("iota", 'ι'),
    ("kappa", 'κ'),
    ("lambda", 'λ'),
    ("mu", 'μ'),
    ("nu", 'ν'),
    ("xi", 'ξ'),
    ("pi", 'π'),
    ("rho", 'ρ'),
    ("sigma", 'σ'),
    ("tau", 'τ'),
    ("upsilon", 'υ'),
    ("phi", 'φ'),
    ("chi", 'χ'),
    ("psi", 'ψ'),
    ("omega", 'ω'),
    ("Gamma", 'Γ'),
    ("Delta", 'Δ'),
    ("Theta", 'Θ'),
    ("Lambda", 'Λ'),
    ("Xi", 'Ξ'),
    ("Pi", 'Π'),
    ("Sigma", 'Σ'),
    ("Phi", 'Φ'),
    ("Psi", 'Ψ'),
    ("Omega", 'Ω'),
    // Look-alikes that keyboards and PDFs produce.
    ("mu", 'µ'),
    ("phi", 'ϕ'),
    ("Delta", '∆'),
];

fn plain_digit(c: char) -> char {
    ('₀'..='₉').zip('0'..='9').find(|(lowered, _)| *lowered == c).map_or(c, |pair| pair.1)
}

/// `β₁` as `beta1`.
pub fn spell_out(name: &str) -> String {
    let spell = |c| match GREEK.iter().find(|(_, letter)| *letter == c) {
        Some((word, _)) => word.to_string(),
        None => plain_digit(c).to_string(),
    };
    name.chars().map(spell).collect()
}

fn greek(word: &str) -> String {
    let letter = GREEK.iter().find(|(name, _)| *name == word);
    letter.map_or_else(|| word.to_string(), |(_, letter)| letter.to_string())
}

/// The marks that LaTeX puts over a letter, as combining characters.
const ACCENTS: [(&str, char); 7] = [
    ("hat", '\u{302}'),
    ("widehat", '\u{302}'),
    ("tilde", '\u{303}'),
    ("widetilde", '\u{303}'),
    ("bar", '\u{304}'),
    ("overline", '\u{304}'),
    ("dot", '\u{307}'),
];

/// A letter or a word, with scripts that may be empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Symbol {
    pub base: String,
    /// A combining character that stands over the base.
    pub accent: Option<char>,
    pub subscript: String,
    pub superscript: String,
}

/// A capital in script, as in `\mathcal{R}`. Unicode keeps eight of them apart from the rest.
fn in_script(letter: char) -> char {
    let apart = "BEFHILMR".chars().zip("ℬℰℱℋℐℒℳℛ".chars()).find(|pair| pair.0 == letter);
    let in_order = letter
        .is_ascii_uppercase()
        .then(|| char::from_u32(letter as u32 - 'A' as u32 + '𝒜' as u32));
    apart.map(|pair| pair.1).or(in_order.flatten()).unwrap_or(letter)
}

/// The text without LaTeX's commands, braces and dollars, and the accent that it asked for.
fn without_commands(text: &str) -> (String, Option<char>) {
    let (mut plain, mut accent) = (String::new(), None);
    for (k, part) in text.split('\\').enumerate() {
        let length =
            if k == 0 { 0 } else { part.chars().take_while(char::is_ascii_alphabetic).count() };
        let (command, rest) = part.split_at(length);
        let mut rest = rest.chars().filter(|c| !"{}$".contains(*c) && (k == 0 || *c != ' '));
        match command {
            "mathcal" | "mathscr" => plain.extend(rest.next().map(in_script)),
            "mathrm" | "mathit" | "mathbf" | "text" | "textrm" | "rm" => {}
            "ast" | "star" => plain.push('*'),
            "prime" => plain.push('\''),
            "infty" => plain.push('∞'),
            "ell" => plain.push('ℓ'),
            _ => match ACCENTS.iter().find(|one| one.0 == command) {
                Some(mark) => accent = Some(mark.1),
                None => {
                    plain += command
                        .strip_prefix("var")
                        .filter(|letter| greek(letter) != *letter)
                        .unwrap_or(command)
                }
            },
        }
        plain.extend(rest.map(plain_digit));
    }
    (plain, accent)
}

/// In `\delta_{T^*}` the star belongs to the subscript, where it stays on the line.
fn with_plain_subscript(name: &str) -> String {
    let Some((base, rest)) = name.split_once("_{") else { return name.into() };
    let mut depth = 1;
    let closes = |c: char| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        depth == 0
    };
    let (inside, after) = rest.split_at(rest.find(closes).unwrap_or(rest.len()));
    let inside = without_commands(inside).0.replace('^', "").replace('*', "∗").replace('\'', "′");
    format!("{base}_{{{inside}{after}")
}

impl Symbol {
    /// Reads a name, or a symbol as LaTeX would have it, such as `T^*` or `\hat{\beta}_{h}`.
    pub fn of(name: &str) -> Self {
        let (name, accent) = without_commands(&with_plain_subscript(name));
        let (name, superscript) = Self::split_superscript(&name);
        let (base, subscript) = match name.split_once('_') {
            Some((base, rest))
                if base.chars().count() == 1 || greek(base) != base || !superscript.is_empty() =>
            {
                (base, rest)
            }
            Some(_) => (name.as_str(), ""),
            None => name.split_at(Self::end_of_base(&name)),
        };
        let subscript: Vec<String> = subscript.split('_').map(greek).collect();
        let superscript =
            greek(&superscript).replace('*', "∗").replace('\'', "′").replace('-', "−");
        Self { base: greek(base), accent, subscript: subscript.join(","), superscript }
    }

    /// A superscript begins with `^`, a star or a prime, and runs to a subscript or to the end.
    fn split_superscript(name: &str) -> (String, String) {
        let Some(start) = name.find(['^', '*', '\'']).filter(|start| *start > 0) else {
            return (name.into(), String::new());
        };
        let end = name[start..].find('_').map_or(name.len(), |length| start + length);
        ([&name[..start], &name[end..]].concat(), name[start..end].replace('^', ""))
    }

    /// Where the subscript starts in `beta1`, `muH`, `Sv`, `I2v` or `stage2`.
    fn end_of_base(name: &str) -> usize {
        if let [first, b'0'..=b'9', rest @ ..] = name.as_bytes()
            && first.is_ascii_alphabetic()
            && rest.len() <= 2
        {
            return 1;
        }
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let is_tag = |rest: &str| rest.len() <= 2 && !rest.starts_with(char::is_lowercase);
        let letter = GREEK.iter().find(|(word, _)| stem.strip_prefix(word).is_some_and(is_tag));
        let mut letters = stem.chars();
        match (letter, letters.next(), letters.next(), letters.next()) {
            (Some((word, _)), ..) => word.len(),
            (_, Some(first), Some(second), None)
                if !first.is_ascii() || (first.is_uppercase() && second.is_lowercase()) =>
            {
                first.len_utf8()
            }
            (_, None, ..) => name.len(),
            _ => stem.len(),
        }
    }

    /// The symbol on one line, for use as a subscript.
    pub fn flat(&self) -> String {
        [&self.base, &self.subscript, &self.superscript].map(String::as_str).concat()
    }

    /// Whether the base is one letter, which mathematics sets in italics.
    pub fn is_letter(&self) -> bool {
        self.base.chars().count() == 1 && self.base.chars().all(char::is_alphabetic)
    }
}
