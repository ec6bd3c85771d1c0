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

/// A letter or a word, with a subscript that may be empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub base: String,
    pub subscript: String,
}

impl Symbol {
    /// Reads a name. LaTeX's backslashes, braces and dollars are passed over.
    pub fn of(name: &str) -> Self {
        let name: String =
            name.chars().filter(|c| !"\\{}$".contains(*c)).map(plain_digit).collect();
        let (base, subscript) = match name.split_once('_') {
            Some((base, rest)) if base.chars().count() == 1 || greek(base) != base => (base, rest),
            Some(_) => (name.as_str(), ""),
            None => name.split_at(Self::end_of_base(&name)),
        };
        let subscript: Vec<String> = subscript.split('_').map(greek).collect();
        Self { base: greek(base), subscript: subscript.join(",") }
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
        [&self.base, &self.subscript].map(String::as_str).concat()
    }

    /// Whether the base is one letter, which mathematics sets in italics.
    pub fn is_letter(&self) -> bool {
        self.base.chars().count() == 1 && self.base.chars().all(char::is_alphabetic)
    }
}
