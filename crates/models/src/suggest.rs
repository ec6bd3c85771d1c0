//! Hints for a name that is nearly right.

const MOST_LISTED: usize = 12;
/// Comparing longer words would take long, and help nobody.
pub(crate) const LONGEST_COMPARED: usize = 200;

/// The candidate that `word` is most likely a slip for.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let plain = |text: &str| crate::expr::spell_out(text).to_lowercase().replace('_', "");
    let typed = plain(word);
    let allowed = (typed.chars().count() + 1) / 3;
    candidates
        .into_iter()
        .filter(|candidate| word.len().max(candidate.len()) <= LONGEST_COMPARED)
        .map(|candidate| {
            let distance = strsim::osa_distance(&typed, &plain(candidate));
            (distance, strsim::osa_distance(word, candidate), candidate)
        })
        .filter(|&(distance, ..)| distance <= allowed)
        .min_by_key(|&(distance, literal, _)| (distance, literal))
        .map(|(.., candidate)| candidate)
}

/// Suggests the closest candidate, or lists them when none is close.
pub fn did_you_mean<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let candidates: Vec<&str> = candidates.into_iter().collect();
    match closest(word, candidates.iter().copied()) {
        Some(candidate) => format!("did you mean `{candidate}`?"),
        None if candidates.is_empty() => "there is none to choose from".into(),
        None => format!("choose from {}", list_some(&candidates)),
    }
}

/// The names in backticks, cut short when there are many.
pub fn list_some(names: &[impl AsRef<str>]) -> String {
    let shown = names.iter().take(MOST_LISTED);
    let shown: Vec<String> = shown.map(|name| format!("`{}`", name.as_ref())).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
