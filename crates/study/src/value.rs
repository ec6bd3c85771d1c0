//! An experiment's named results, as a tree.

use std::collections::HashSet;

use epifolio_models::Expr;
use serde::{Serialize, Serializer};
use serde_json::Value as Json;

/// A result, or a group of results.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Value {
    /// It does not exist, or could not be determined. A warning says which.
    #[default]
    Missing,
    /// A finite number.
    Number(f64),
    /// True or false.
    Truth(bool),
    /// A derived formula.
    Formula(Expr),
    /// Values in order.
    List(Vec<Value>),
    /// Values by name.
    Record(Vec<(String, Value)>),
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        if number.is_finite() { Self::Number(number + 0.0) } else { Self::Missing }
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::Truth(truth)
    }
}

impl From<Expr> for Value {
    fn from(formula: Expr) -> Self {
        Self::Formula(formula)
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Missing, Into::into)
    }
}

impl Value {
    pub fn list<T: Into<Value>>(items: impl IntoIterator<Item = T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }

    pub fn record<K: AsRef<str>, T: Into<Value>>(
        entries: impl IntoIterator<Item = (K, T)>,
    ) -> Self {
        Self::Record(
            entries.into_iter().map(|(key, value)| (key.as_ref().into(), value.into())).collect(),
        )
    }

    /// Adds an entry to a record.
    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        if let Self::Record(entries) = &mut self {
            entries.push((key.into(), value.into()));
        }
        self
    }

    /// The value at a path such as `final.S` or `at.I[2]`. A name after a list applies to each item.
    pub fn get(&self, path: &str) -> Value {
        let path = path.replace('[', ".").replace(']', "");
        self.follow(&path.split('.').filter(|step| !step.is_empty()).collect::<Vec<_>>())
    }

    fn follow(&self, steps: &[&str]) -> Value {
        let Some((step, rest)) = steps.split_first() else { return self.clone() };
        let next = match (self, step.parse::<usize>()) {
            (Self::Record(entries), _) => {
                entries.iter().find(|(key, _)| key == step).map(|(_, value)| value)
            }
            (Self::List(items), Ok(index)) => items.get(index),
            (Self::List(items), _) => {
                return Self::list(items.iter().map(|item| item.follow(steps)));
            }
            _ => None,
        };
        next.map_or(Self::Missing, |value| value.follow(rest))
    }

    /// The number, with truth as 1 and falsehood as 0.
    pub fn number(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(*number),
            Self::Truth(truth) => Some(f64::from(*truth)),
            _ => None,
        }
    }

    /// The items of a list; anything else has none.
    pub fn items(&self) -> &[Value] {
        match self {
            Self::List(items) => items,
            _ => &[],
        }
    }

    pub fn entries(&self) -> &[(String, Value)] {
        match self {
            Self::Record(entries) => entries,
            _ => &[],
        }
    }

    /// Everything that is neither a list nor a record, with its path after `prefix`.
    pub fn leaves(&self, prefix: &str) -> Vec<(String, &Value)> {
        match self {
            Self::List(items) => items
                .iter()
                .enumerate()
                .flat_map(|(i, item)| item.leaves(&format!("{prefix}[{i}]")))
                .collect(),
            Self::Record(entries) => entries
                .iter()
                .flat_map(|(key, value)| value.leaves(&format!("{prefix}.{key}")))
                .collect(),
            leaf => vec![(prefix.into(), leaf)],
        }
    }

    /// That share of the size of each number.
    pub(crate) fn shares(&self, share: f64) -> Value {
        match self {
            Self::Number(number) => (share * number.abs()).into(),
            Self::List(items) => Self::list(items.iter().map(|item| item.shares(share))),
            Self::Record(entries) => {
                Self::record(entries.iter().map(|(key, value)| (key, value.shares(share))))
            }
            _ => Self::Missing,
        }
    }

    /// One tree from several of the same shape, with a list at each leaf.
    pub(crate) fn stacked(trees: &[&Value]) -> Value {
        match branches(trees) {
            Some(branches) => {
                Self::record(branches.map(|(key, below)| (key, Self::stacked(&below))))
            }
            None => Self::list(trees.iter().copied().cloned()),
        }
    }

    pub fn to_json(&self) -> Json {
        serde_json::to_value(self).unwrap_or_default()
    }
}

/// Each key of any of the trees, with what each tree has there. Leaves have no branches.
pub(crate) fn branches<'a>(
    trees: &[&'a Value],
) -> Option<impl Iterator<Item = (&'a str, Vec<&'a Value>)>> {
    let mut seen = HashSet::new();
    let all = trees.iter().flat_map(|tree| tree.entries()).map(|(key, _)| key.as_str());
    let keys: Vec<&str> = all.filter(|key| seen.insert(*key)).collect();
    let are_records = !keys.is_empty() || matches!(trees.first(), Some(Value::Record(_)));
    are_records.then(|| {
        keys.into_iter().map(|key| {
            let below = |tree: &&'a Value| {
                tree.entries()
                    .iter()
                    .find(|entry| entry.0 == key)
                    .map_or(&Value::Missing, |entry| &entry.1)
            };
            (key, trees.iter().map(below).collect())
        })
    })
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Missing => out.serialize_none(),
            Self::Number(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
                out.serialize_i64(*number as i64)
            }
            Self::Number(number) => out.serialize_f64(*number),
            Self::Truth(truth) => out.serialize_bool(*truth),
            Self::Formula(formula) => out.collect_str(formula),
            Self::List(items) => out.collect_seq(items),
            Self::Record(entries) => {
                out.collect_map(entries.iter().map(|(key, value)| (key, value)))
            }
        }
    }
}
