//! Groups: indices, and the families of compartments or parameters that carry them as subscripts.
//!
//! A family such as `S[a]` is expanded into ordinary elements such as `S_young`, so nothing that
//! solves a model knows about groups.

mod index;
mod pattern;
mod reference;

use std::collections::HashMap;

pub use index::{Index, MAX_GROUPS, tag_of};
pub(crate) use pattern::{Budget, Meaning, Pattern};
pub use reference::{Reference, Subscript};

use crate::error::{ModelError, Problem, Section};
use crate::expr::Name;

/// A model's indices and families.
#[derive(Clone, Debug, Default)]
pub struct Groups {
    indices: Vec<Index>,
    families: Vec<Family>,
    by_name: HashMap<Name, usize>,
    /// The family of each element, and its position in it.
    elements: HashMap<Name, (usize, usize)>,
}

/// A name with subscripts, which stands for one element in each combination of groups.
#[derive(Clone, Debug)]
pub struct Family {
    pub name: Name,
    pub section: Section,
    /// The indices that it was declared with.
    pub indices: Vec<usize>,
    /// The plain names of its elements, the last subscript changing fastest.
    pub elements: Vec<Name>,
    /// Where its elements start among those of its section.
    pub first: usize,
}

impl Family {
    /// Whether its bare name stands for the sum of its elements.
    pub fn has_total(&self) -> bool {
        matches!(self.section, Section::Compartments | Section::Totals)
    }
}

/// The group that each index stands for at the moment.
type Choice = Vec<usize>;

impl Groups {
    pub fn is_empty(&self) -> bool {
        self.indices.is_empty()
    }

    pub fn indices(&self) -> &[Index] {
        &self.indices
    }

    pub fn index(&self, name: &str) -> Option<usize> {
        self.indices.iter().position(|index| &*index.name == name)
    }

    pub fn families(&self) -> &[Family] {
        &self.families
    }

    pub fn family(&self, name: &str) -> Option<&Family> {
        Some(&self.families[*self.by_name.get(name)?])
    }

    /// The family of an element such as `S_young`, and its group for each subscript.
    pub fn element(&self, name: &str) -> Option<(&Family, Vec<usize>)> {
        let &(family, mut rest) = self.elements.get(name)?;
        let family = &self.families[family];
        let mut groups = vec![0; family.indices.len()];
        for (group, &index) in groups.iter_mut().zip(&family.indices).rev() {
            let count = self.indices[index].count();
            (*group, rest) = (rest % count, rest / count);
        }
        Some((family, groups))
    }

    /// `S` for `S_young`. Any other name stays.
    pub fn stem<'a>(&'a self, name: &'a str) -> &'a str {
        self.elements.get(name).map_or(name, |&(family, _)| &self.families[family].name)
    }

    /// A family as it was declared: `C[a,b]`.
    pub fn heading(&self, family: &Family) -> String {
        let indices: Vec<&str> = family.indices.iter().map(|&i| &*self.indices[i].name).collect();
        format!("{}[{}]", family.name, indices.join(","))
    }

    /// `S[young]` for `S_young`. Any other name stays.
    pub fn in_brackets(&self, name: &str) -> String {
        let Some((family, groups)) = self.element(name) else { return name.into() };
        let label = |(&index, group): (&usize, usize)| self.indices[index].labels()[group].as_str();
        let labels: Vec<&str> = family.indices.iter().zip(groups).map(label).collect();
        format!("{}[{}]", family.name, labels.join(","))
    }

    /// How many combinations of groups these indices have.
    pub fn count(&self, indices: &[usize]) -> usize {
        indices.iter().fold(1, |count, &index| count.saturating_mul(self.indices[index].count()))
    }

    /// Every combination of groups of these indices, the last changing fastest.
    pub fn choices<'a>(&'a self, indices: &'a [usize]) -> impl Iterator<Item = Choice> + 'a {
        (0..self.count(indices)).map(move |mut rest| {
            let mut choice = vec![0; self.indices.len()];
            for &index in indices.iter().rev() {
                let count = self.indices[index].count();
                (choice[index], rest) = (rest % count, rest / count);
            }
            choice
        })
    }

    /// The indices of a key that covers a whole family, as `C[a,b]` does and `C[a,a]` does not.
    pub fn covered_by<'a>(&self, key: &'a str) -> Option<(&'a str, Vec<usize>)> {
        let (name, inside) = reference::split(key)?;
        let indices = self.indices_in(key);
        (indices.len() == inside.split(',').count()).then_some((name, indices))
    }

    /// The indices among the subscripts of a key, each once.
    pub fn indices_in(&self, key: &str) -> Vec<usize> {
        let mut indices = Vec::new();
        for part in reference::split(key).into_iter().flat_map(|(_, inside)| inside.split(',')) {
            indices.extend(self.index(part.trim()).filter(|index| !indices.contains(index)));
        }
        indices
    }

    /// Adds a family whose elements start at `first` in their section.
    pub(crate) fn declare(
        &mut self,
        name: &str,
        indices: Vec<usize>,
        (section, first): (Section, usize),
    ) -> Result<&Family, ModelError> {
        if let Some(earlier) = self.family(name) {
            let hint = format!("it is already declared as `{}`", self.heading(earlier));
            return Err(ModelError::new(
                Problem::Duplicate,
                format!("`{name}` is used twice"),
                hint,
            ));
        }
        let element = |choice: Choice| {
            let tags = indices.iter().map(|&index| self.indices[index].tag(choice[index]));
            Name::from(tags.fold(name.to_string(), |name, tag| name + "_" + tag))
        };
        let elements: Vec<Name> = self.choices(&indices).map(element).collect();
        let family = self.families.len();
        self.elements.extend(elements.iter().cloned().zip((0..).map(|place| (family, place))));
        self.by_name.insert(name.into(), family);
        self.families.push(Family { name: name.into(), section, indices, elements, first });
        Ok(&self.families[family])
    }
}
