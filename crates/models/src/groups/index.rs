//! An index, and the groups that it runs over.

use std::collections::HashMap;
use std::sync::Arc;

use super::Groups;
use crate::error::{ModelError, Problem};
use crate::expr::{Name, continues_name, is_name};
use crate::suggest::{closest, did_you_mean, list_some};

/// The most groups that one index may have.
pub const MAX_GROUPS: usize = 10_000;
const MAX_INDICES: usize = 50;

/// What would end a subscript or a side of a flow.
const NOT_IN_LABELS: [&str; 8] = [",", "[", "]", ":", "->", "−>", "–>", "→"];

/// A letter or a word that stands for each of some groups in turn.
#[derive(Clone, Debug)]
pub struct Index {
    pub name: Name,
    /// Shared with the indices that may take its place.
    members: Arc<Members>,
}

#[derive(Debug)]
struct Members {
    labels: Vec<String>,
    tags: Vec<String>,
    by_tag: HashMap<String, usize>,
    numbers: Option<Vec<f64>>,
}

/// A label as part of a plain name: `0-4` as `0_4`, and `75+` as `75`.
pub fn tag_of(label: &str) -> String {
    let words = label.split(|c| !continues_name(c)).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_")
}

impl Index {
    pub fn count(&self) -> usize {
        self.members.labels.len()
    }

    pub fn labels(&self) -> &[String] {
        &self.members.labels
    }

    pub(super) fn tag(&self, group: usize) -> &str {
        &self.members.tags[group]
    }

    /// The number of each group, if they are numbered and not named.
    pub fn numbers(&self) -> Option<&[f64]> {
        self.members.numbers.as_deref()
    }

    pub fn has_groups_of(&self, other: &Index) -> bool {
        Arc::ptr_eq(&self.members, &other.members)
    }

    /// The group with this label, or with this part of a plain name.
    pub(super) fn group(&self, text: &str) -> Option<usize> {
        let group = *self.members.by_tag.get(&tag_of(text))?;
        (self.labels()[group] == text || self.tag(group) == text).then_some(group)
    }

    /// "`a` has 3 groups: `young`, `adult`, `old`".
    pub fn describe(&self) -> String {
        let (name, count) = (&self.name, self.count());
        let plural = if count == 1 { "" } else { "s" };
        match self.labels() {
            [first, .., last] if self.numbers().is_some() && count > 6 => {
                format!("`{name}` has {count} groups, from {first} to {last}")
            }
            labels => format!("`{name}` has {count} group{plural}: {}", list_some(labels)),
        }
    }

    pub(super) fn unknown_group(&self, text: &str) -> ModelError {
        let named = self.labels().iter().filter(|_| self.numbers().is_none());
        let hint = match closest(text, named.map(String::as_str)) {
            Some(near) => format!("did you mean `{near}`? {}", self.describe()),
            None => format!("{}; an index is declared under [groups]", self.describe()),
        };
        ModelError::new(Problem::UnknownName, format!("unknown group `{text}`"), hint)
    }
}

impl Members {
    fn new(labels: &[String]) -> Result<Self, ModelError> {
        let refuse = |problem, message, hint: &str| Err(ModelError::new(problem, message, hint));
        if labels.is_empty() {
            return refuse(Problem::Structure, "this index has no groups".into(), "list some");
        }
        if labels.len() > MAX_GROUPS {
            let message = format!("{} groups are above the limit of {MAX_GROUPS}", labels.len());
            return refuse(Problem::Limit, message, "join some of them");
        }
        let labels: Vec<String> = labels.iter().map(|label| label.trim().into()).collect();
        let tags: Vec<String> = labels.iter().map(|label| tag_of(label)).collect();
        let mut by_tag = HashMap::new();
        for (group, (label, tag)) in labels.iter().zip(&tags).enumerate() {
            if tag.is_empty() || NOT_IN_LABELS.iter().any(|sign| label.contains(sign)) {
                let hint = "a group's name has a letter or a digit, and no comma, colon, arrow \
                            or square bracket";
                return refuse(Problem::Structure, format!("`{label}` cannot name a group"), hint);
            }
            if let Some(earlier) = by_tag.insert(tag.clone(), group) {
                let message = match &labels[earlier] {
                    same if same == label => format!("the group `{label}` is listed twice"),
                    other => format!("the groups `{other}` and `{label}` are both called `{tag}`"),
                };
                return refuse(Problem::Structure, message, "make their letters or digits differ");
            }
        }
        let number = |label: &String| {
            label.parse::<u32>().ok().filter(|number| number.to_string() == *label).map(f64::from)
        };
        Ok(Self { numbers: labels.iter().map(number).collect(), labels, tags, by_tag })
    }
}

impl Groups {
    pub(crate) fn add_index(&mut self, name: &str, labels: &[String]) -> Result<(), ModelError> {
        self.push_index(name, Arc::new(Members::new(labels)?))
    }

    /// Adds a second index over the groups of `other`.
    pub(crate) fn add_index_like(&mut self, name: &str, other: &str) -> Result<(), ModelError> {
        let Some(index) = self.index(other) else {
            let hint = did_you_mean(other, self.indices.iter().map(|index| &*index.name));
            let message = format!("there is no index `{other}` above this one");
            return Err(ModelError::new(Problem::UnknownName, message, hint).at(0..other.len()));
        };
        self.push_index(name, self.indices[index].members.clone())
    }

    fn push_index(&mut self, name: &str, members: Arc<Members>) -> Result<(), ModelError> {
        if !is_name(name) || ["first", "last"].contains(&name) || self.index(name).is_some() {
            let message = format!("`{name}` is taken, or cannot name an index");
            return Err(ModelError::new(Problem::Syntax, message, "choose a letter or a word"));
        }
        if self.indices.len() == MAX_INDICES {
            let message = format!("there are more than {MAX_INDICES} indices, which is the limit");
            return Err(ModelError::new(Problem::Limit, message, "use one in several sums"));
        }
        self.indices.push(Index { name: name.into(), members });
        let is_group = |name: &&Name| self.indices.iter().any(|index| index.group(name).is_some());
        match self.indices.iter().map(|index| &index.name).find(is_group) {
            None => Ok(()),
            Some(name) => Err(ModelError::new(
                Problem::Duplicate,
                format!("`{name}` names both an index and a group"),
                "rename one of the two",
            )),
        }
    }
}
