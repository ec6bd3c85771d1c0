//! Numbers as spreadsheets write them, with either decimal mark.

/// What a cell says about the file's decimal mark.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Clue {
    None,
    Mark(char),
    /// As in `1,234`: this mark may be either kind.
    Unclear(char),
}

pub(super) fn is_missing(cell: &str) -> bool {
    ["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", ".", "<na>"]
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word))
}

fn other(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}

/// Whether digits are grouped in threes by `mark`, or not grouped at all.
fn is_grouped(whole: &str, mark: char) -> bool {
    let mut groups = whole.trim_start_matches(['-', '+']).split(mark);
    let first = groups.next().unwrap_or("");
    !whole.contains(mark)
        || ((1..=3).contains(&first.len())
            && !first.starts_with('0')
            && groups.all(|group| group.len() == 3 && group.bytes().all(|c| c.is_ascii_digit())))
}

/// The number in a cell, given the decimal mark.
pub(super) fn read(cell: &str, mark: char) -> Option<f64> {
    let cell = cell
        .replace(|c: char| c.is_whitespace() || "'’".contains(c), &other(mark).to_string())
        .replace(['−', '–'], "-");
    let whole = cell.split(mark).next().unwrap_or("");
    let is_clean = is_grouped(whole, other(mark)) && !cell[whole.len()..].contains(other(mark));
    cell.replace(other(mark), "")
        .replace(mark, ".")
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite() && is_clean)
}

pub(super) fn clue(cell: &str) -> Clue {
    let Some(last) = cell.chars().rev().find(|c| ".,".contains(*c)) else { return Clue::None };
    match (read(cell, '.'), read(cell, ',')) {
        (Some(_), Some(_)) => Clue::Unclear(last),
        (Some(_), None) => Clue::Mark('.'),
        (None, Some(_)) => Clue::Mark(','),
        (None, None) => Clue::None,
    }
}
