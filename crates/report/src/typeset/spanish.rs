//! Puts a text into Spanish, by the patterns of `spanish.toml`. Symbols, numbers and a user's words
//! are never read: they move as wholes into the places that a pattern has for them.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::LazyLock;

use crate::input;
use crate::show::{Piece, Text};

/// How many parts of one text are tried before it is left in English.
const MAX_ATTEMPTS: usize = 4000;

/// A character of our own words, or any other piece of a text.
#[derive(Clone, Copy, PartialEq)]
enum Atom<'a> {
    Char(char),
    Whole(&'a Piece),
}

enum Part {
    Words(Vec<Atom<'static>>),
    Slot(String),
}

struct Pattern {
    english: Vec<Part>,
    spanish: Vec<Part>,
}

/// Those with most words first, so that the closest fit wins.
static PATTERNS: LazyLock<Vec<Pattern>> = LazyLock::new(|| {
    let mut patterns = read_catalogue().expect("a test reads the catalogue");
    let words = |part: &Part| if let Part::Words(words) = part { words.len() } else { 0 };
    patterns
        .sort_by_key(|pattern| std::cmp::Reverse(pattern.english.iter().map(words).sum::<usize>()));
    patterns
});

fn read_catalogue() -> crate::error::Result<Vec<Pattern>> {
    let mut patterns = Vec::new();
    for section in input::parse(include_str!("spanish.toml"))?.entries()? {
        for entry in section.item.entries()? {
            let spanish = entry.item.text()?.replace(" %", "\u{a0}%");
            patterns.push(Pattern { english: parts(&entry.key), spanish: parts(&spanish) });
        }
    }
    Ok(patterns)
}

fn parts(pattern: &str) -> Vec<Part> {
    let part = |(index, text): (usize, &str)| match index % 2 {
        0 => Part::Words(text.chars().map(Atom::Char).collect()),
        _ => Part::Slot(text.into()),
    };
    pattern.split(['{', '}']).enumerate().filter(|(_, text)| !text.is_empty()).map(part).collect()
}

/// The text in Spanish, unless the catalogue lacks some of it.
pub(super) fn translate(text: &Text) -> Option<Text> {
    let mut atoms = Vec::new();
    for piece in &text.0 {
        match piece {
            Piece::Words(words) => atoms.extend(words.chars().map(Atom::Char)),
            whole => atoms.push(Atom::Whole(whole)),
        }
    }
    let mut pieces = Vec::new();
    for atom in (Translation { atoms: &atoms, tried: HashMap::new() }).of(0..atoms.len())? {
        match (atom, pieces.last_mut()) {
            (Atom::Char(c), Some(Piece::Words(words))) => words.push(c),
            (Atom::Char(c), _) => pieces.push(Piece::Words(c.into())),
            (Atom::Whole(piece), _) => pieces.push(piece.clone()),
        }
    }
    Some(Text(pieces))
}

impl Atom<'_> {
    fn is(self, test: fn(char) -> bool) -> bool {
        matches!(self, Self::Char(c) if test(c))
    }

    fn is_number(self) -> bool {
        match self {
            Self::Char(c) => c.is_ascii_digit(),
            Self::Whole(Piece::Math(expr)) => expr.as_number().is_some(),
            Self::Whole(piece) => matches!(piece, Piece::Number(_)),
        }
    }
}

/// Symbols, numbers and signs, with decimal commas. A list with numbers in it takes semicolons.
fn punctuated<'a>(atoms: &[Atom<'a>]) -> Vec<Atom<'a>> {
    let has_numbers = atoms.iter().any(|atom| atom.is_number());
    let is_digit = |at: usize| atoms.get(at).is_some_and(|atom| atom.is(|c| c.is_ascii_digit()));
    let mut written = Vec::new();
    for (at, &atom) in atoms.iter().enumerate() {
        let follows_digit = is_digit(at.wrapping_sub(1));
        match atom {
            Atom::Char('.') if follows_digit && is_digit(at + 1) => written.push(Atom::Char(',')),
            Atom::Char(',') if has_numbers => written.push(Atom::Char(';')),
            Atom::Char('%') if follows_digit => written.extend([Atom::Char('\u{a0}'), atom]),
            _ => written.push(atom),
        }
    }
    written
}

struct Translation<'a> {
    atoms: &'a [Atom<'a>],
    tried: HashMap<Range<usize>, Option<Vec<Atom<'a>>>>,
}

impl<'a> Translation<'a> {
    fn of(&mut self, span: Range<usize>) -> Option<Vec<Atom<'a>>> {
        if self.tried.len() > MAX_ATTEMPTS {
            return None;
        }
        if let Some(known) = self.tried.get(&span) {
            return known.clone();
        }
        let atoms = &self.atoms[span.clone()];
        let found = if atoms.iter().any(|atom| atom.is(char::is_alphabetic)) {
            let by_pattern = PATTERNS.iter().find_map(|pattern| self.by(pattern, span.clone()));
            by_pattern.or_else(|| self.in_two(span.clone()))
        } else {
            Some(punctuated(atoms))
        };
        self.tried.insert(span, found.clone());
        found
    }

    fn by(&mut self, pattern: &Pattern, span: Range<usize>) -> Option<Vec<Atom<'a>>> {
        if let Some(Part::Words(last)) = pattern.english.last()
            && !self.atoms[span.clone()].ends_with(last)
        {
            return None;
        }
        let slots = self.fill(&pattern.english, span)?;
        let write = |part: &Part| match part {
            Part::Words(words) => Some(words.clone()),
            Part::Slot(name) => slots.get(name.as_str()).cloned(),
        };
        Some(pattern.spanish.iter().map(write).collect::<Option<Vec<_>>>()?.concat())
    }

    /// The Spanish of what stands in each slot, if `parts` fit the span. A slot takes all it can.
    fn fill<'p>(
        &mut self,
        parts: &'p [Part],
        Range { start, end }: Range<usize>,
    ) -> Option<HashMap<&'p str, Vec<Atom<'a>>>> {
        match parts {
            [] => (start == end).then(HashMap::new),
            [Part::Words(words), rest @ ..] if self.atoms[start..end].starts_with(words) => {
                self.fill(rest, start + words.len()..end)
            }
            [Part::Words(_), ..] => None,
            [Part::Slot(name), rest @ ..] => (start + 1..=end).rev().find_map(|cut| {
                let mut slots = self.fill(rest, cut..end)?;
                slots.insert(name, self.of(start..cut)?);
                Some(slots)
            }),
        }
    }

    /// Two phrases, apart at a punctuation mark or before a user's own words.
    fn in_two(&mut self, Range { start, end }: Range<usize>) -> Option<Vec<Atom<'a>>> {
        let atoms = self.atoms;
        (start + 1..end - 1).filter(|&at| atoms[at] == Atom::Char(' ')).find_map(|space| {
            let cut = match (atoms[space - 1], atoms[space + 1]) {
                (Atom::Char(',' | ':' | ';'), _) => space - 1,
                (Atom::Char('.') | Atom::Whole(Piece::Verbatim(_)), _) => space,
                _ => return None,
            };
            let (first, second) = (self.of(start..cut)?, self.of(space + 1..end)?);
            let mut joint = atoms[cut..=space].to_vec();
            let is_by_number =
                first.last().into_iter().chain(second.first()).any(|atom| atom.is_number());
            if joint[0] == Atom::Char(',') && is_by_number {
                joint[0] = Atom::Char(';');
            }
            Some([first, joint, second].concat())
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::show::text;

    fn spanish(text: Text) -> Option<String> {
        translate(&text).map(|text| text.plain())
    }

    #[test]
    fn each_pattern_is_listed_once_and_keeps_its_slots() {
        let mut seen = BTreeSet::new();
        for section in input::parse(include_str!("spanish.toml")).unwrap().entries().unwrap() {
            for entry in section.item.entries().unwrap() {
                let slots = |pattern: &str| {
                    let names = pattern.split(['{', '}']).skip(1).step_by(2).map(String::from);
                    let mut names: Vec<String> = names.collect();
                    names.sort();
                    names
                };
                let english = slots(&entry.key);
                assert_eq!(english, slots(entry.item.text().unwrap()), "{}", entry.key);
                assert!(english.windows(2).all(|pair| pair[0] != pair[1]), "{}", entry.key);
                assert!(seen.insert(entry.key.clone()), "{}", entry.key);
            }
        }
    }

    #[test]
    fn phrases_nest_and_lists_of_numbers_take_semicolons() {
        let message = "at beta = 0.25, gamma = 2, there are several thresholds (0.5, 1.25): `value` is the lowest";
        assert_eq!(
            spanish(Text::message(message)).unwrap(),
            "con beta = 0,25; gamma = 2, hay varios umbrales (0,5; 1,25): value es el menor"
        );
        assert_eq!(spanish(Text::message("`I` is 0.5, `S` is 2")).unwrap(), "I vale 0,5; S vale 2");
        let problem = "Minimise the integral `J` of `I` up to time 10, plus `S` at the end, with \
            `u` from 0 to 0.5, acting after a delay of 2 and `v` from 0 to 1.";
        assert_eq!(
            spanish(Text::message(problem)).unwrap(),
            "Se minimiza la integral J de I hasta el instante 10, más S al final, con \
            u entre 0 y 0,5, que actúa con un retardo de 2 y v entre 0 y 1."
        );
        assert_eq!(spanish("97.5%".into()).unwrap(), "97,5\u{a0}%");
    }

    #[test]
    fn a_users_words_stay_and_unknown_ones_are_noticed() {
        let own = Text::verbatim("Mean, 2.5");
        assert_eq!(spanish(text!["The series. ", &own]).unwrap(), "La serie. Mean, 2.5");
        assert_eq!(spanish(text!["Time (", own, ")"]).unwrap(), "Tiempo (Mean, 2.5)");
        assert_eq!(spanish("The series. Something new.".into()), None);
        assert_eq!(spanish(format!("{}new", "Mean, ".repeat(30)).into()), None);
    }
}
