//! A family's name with subscripts, such as `C[a, young]` or `S[a+1]`.

use super::{Family, Groups};
use crate::error::{ModelError, Problem};
use crate::expr::Name;
use crate::suggest::closest;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subscript {
    Group(usize),
    /// The group `shift` places after the one that the index stands for.
    Index {
        index: usize,
        shift: isize,
    },
}

/// One element of a family for each choice of the indices in its subscripts.
#[derive(Clone, Debug, PartialEq)]
pub struct Reference {
    pub family: usize,
    pub subscripts: Vec<Subscript>,
}

/// `C[a, b]` as `C` and `a, b`.
pub(super) fn split(text: &str) -> Option<(&str, &str)> {
    let (name, rest) = text.split_once('[')?;
    Some((name.trim(), rest.trim_end().strip_suffix(']')?))
}

impl Reference {
    /// Its indices, each once.
    pub fn indices(&self) -> Vec<usize> {
        let mut indices = Vec::new();
        for subscript in &self.subscripts {
            if let Subscript::Index { index, .. } = subscript
                && !indices.contains(index)
            {
                indices.push(*index);
            }
        }
        indices
    }
}

impl Groups {
    /// Whether `[inside]` after `name` holds subscripts. A number after a family whose groups all
    /// have names is still a position in a list of results.
    pub(crate) fn takes_subscripts(&self, name: &str, inside: &str, is_result: bool) -> bool {
        self.family(name).is_some_and(|family| {
            let mut indices = family.indices.iter().map(|&index| &self.indices[index]);
            !is_result
                || inside.parse::<usize>().is_err()
                || indices.any(|index| index.numbers().is_some() || index.group(inside).is_some())
        })
    }

    /// Reads a name with subscripts. A name without any gives `None`.
    pub fn reference(&self, text: &str) -> Result<Option<Reference>, ModelError> {
        let Some((name, inside)) = split(text) else { return Ok(None) };
        let Some(&family) = self.by_name.get(name) else {
            return Err(self.no_family(name, inside));
        };
        let (slots, parts) = (&self.families[family].indices, inside.split(','));
        if parts.clone().count() != slots.len() {
            let plural = if slots.len() == 1 { "" } else { "s" };
            let message = format!(
                "`{name}` has {} subscript{plural}, but here it has {}",
                slots.len(),
                parts.count()
            );
            let hint = format!("it is declared as `{}`", self.heading(&self.families[family]));
            return Err(ModelError::new(Problem::Syntax, message, hint));
        }
        let subscripts = parts.zip(slots).map(|(part, &slot)| self.subscript(part.trim(), slot));
        Ok(Some(Reference { family, subscripts: subscripts.collect::<Result<_, _>>()? }))
    }

    /// Every element of a family, by the indices that it was declared with.
    pub fn whole(&self, name: &str) -> Option<Reference> {
        let family = *self.by_name.get(name)?;
        let indices = self.families[family].indices.iter();
        let subscripts = indices.map(|&index| Subscript::Index { index, shift: 0 }).collect();
        Some(Reference { family, subscripts })
    }

    pub(crate) fn no_family(&self, name: &str, inside: &str) -> ModelError {
        let unknown = inside.split(',').map(str::trim).find(|part| self.index(part).is_none());
        let near = closest(name, self.families.iter().map(|family| &*family.name));
        let hint = match (near, unknown) {
            (Some(near), _) => format!("did you mean `{near}`?"),
            (_, None) => format!("declare it as `\"{name}[{inside}]\"`, or write `{name}` alone"),
            (_, Some(part)) => format!(
                "`{part}` is no index under [groups]; declare `{name}` for all groups by an index \
                 first, or write it alone"
            ),
        };
        ModelError::new(Problem::UnknownName, format!("`{name}` has no groups"), hint)
    }

    /// For the bare name of a family whose sum may mean nothing, as that of rates does not.
    pub(crate) fn lacks_subscripts(&self, family: &Family) -> ModelError {
        let (name, heading) = (&family.name, self.heading(family));
        let indices = &heading[name.len() + 1..heading.len() - 1];
        let message = format!("`{name}` has a value for each group, so it needs subscripts");
        let hint = format!("write `{heading}`, or for the total `sum({indices}, {heading})`");
        ModelError::new(Problem::UnknownName, message, hint)
    }

    fn subscript(&self, text: &str, slot: usize) -> Result<Subscript, ModelError> {
        let own = &self.indices[slot];
        if let Some(group) = own.group(text) {
            return Ok(Subscript::Group(group));
        }
        let (name, shift) = text.split_at(text.find(['+', '-', '−']).unwrap_or(text.len()));
        let Some(index) = self.index(name.trim()) else {
            return match text {
                "first" => Ok(Subscript::Group(0)),
                "last" => Ok(Subscript::Group(own.count() - 1)),
                _ => Err(own.unknown_group(text)),
            };
        };
        let given = &self.indices[index];
        if !given.has_groups_of(own) {
            let message = format!("`{}` cannot stand for the groups of `{}`", given.name, own.name);
            let hint = format!(
                "{}, and {}; a second index over the same groups is declared as `{} = \"{}\"`",
                given.describe(),
                own.describe(),
                given.name,
                own.name
            );
            return Err(ModelError::new(Problem::Structure, message, hint));
        }
        match shift.replace('−', "-").replace(' ', "").as_str() {
            "" => Ok(Subscript::Index { index, shift: 0 }),
            shift if let Ok(shift) = shift.parse::<i16>() => {
                Ok(Subscript::Index { index, shift: shift.into() })
            }
            _ => Err(ModelError::new(
                Problem::Syntax,
                format!("`{text}` cannot be a subscript"),
                format!("write a group, an index, or a neighbour such as `{}+1`", given.name),
            )),
        }
    }

    pub fn family_of(&self, reference: &Reference) -> &Family {
        &self.families[reference.family]
    }

    /// The position in its family of the element meant. There is none beyond the first or last group.
    pub fn place(&self, reference: &Reference, choice: &[usize]) -> Option<usize> {
        let mut slots = reference.subscripts.iter().zip(&self.family_of(reference).indices);
        slots.try_fold(0, |place, (subscript, &slot)| {
            let group = match *subscript {
                Subscript::Group(group) => group,
                Subscript::Index { index, shift } => choice[index].checked_add_signed(shift)?,
            };
            let count = self.indices[slot].count();
            (group < count).then_some(place * count + group)
        })
    }

    /// The plain name of the element meant.
    pub fn name_at(&self, reference: &Reference, choice: &[usize]) -> Option<&Name> {
        Some(&self.family_of(reference).elements[self.place(reference, choice)?])
    }

    /// The one spelling that a symbol has: a plain name if it has no index, and else `C[a+1,old]`.
    pub fn spell(&self, reference: &Reference) -> String {
        if reference.indices().is_empty()
            && let Some(name) = self.name_at(reference, &[])
        {
            return name.to_string();
        }
        let family = self.family_of(reference);
        let subscript = |(subscript, &slot): (&Subscript, &usize)| match *subscript {
            Subscript::Group(group) => self.indices[slot].tag(group).to_string(),
            Subscript::Index { index, shift: 0 } => self.indices[index].name.to_string(),
            Subscript::Index { index, shift } => format!("{}{shift:+}", self.indices[index].name),
        };
        let all: Vec<_> = reference.subscripts.iter().zip(&family.indices).map(subscript).collect();
        format!("{}[{}]", family.name, all.join(","))
    }

    /// What a symbol refers to, whether it is spelt `S[a]` or `S_young`.
    pub fn behind(&self, symbol: &str) -> Option<Reference> {
        match self.element(symbol) {
            Some((family, groups)) => Some(Reference {
                family: self.by_name[&family.name],
                subscripts: groups.into_iter().map(Subscript::Group).collect(),
            }),
            None => self.reference(symbol).ok()?,
        }
    }

    /// A result's path around the step that has subscripts: `course.at.`, `I[a]` and `.2`.
    pub(crate) fn around(path: &str) -> Option<(&str, &str, &str)> {
        let (open, close) = (path.find('[')?, path.rfind(']')? + 1);
        let start = path[..open].rfind('.').map_or(0, |dot| dot + 1);
        Some((&path[..start], path.get(start..close)?, &path[close..]))
    }
}
