//! The results of an experiment that go into the lock.

use epifolio_models::Model;
use epifolio_models::internal::did_you_mean;

use crate::error::{Code, Result};
use crate::input::{Item, Raw};

/// Beginnings of paths, in which `*` stands for any one step. `None` is everything.
#[derive(Clone, Default)]
pub(crate) struct Selection(Option<Vec<String>>);

fn covers(pattern: &str, path: &str) -> bool {
    let mut steps = path.split('.');
    pattern
        .split('.')
        .all(|wanted| steps.next().is_some_and(|step| wanted == step || wanted == "*"))
}

impl Selection {
    /// `outline` has the paths of the experiment's results.
    pub(crate) fn read(item: &Item, outline: &[String], model: &Model) -> Result<Self> {
        if !matches!(item.raw, Raw::List(_) | Raw::Text(..)) {
            let is_all = item.truth().map_err(|_| {
                item.expected("false, or a list of results", "[\"max.I\", \"final\"]")
            })?;
            return Ok(Self((!is_all).then(Vec::new)));
        }
        let pattern = |item: &Item| {
            let pattern = item.text()?;
            let (start, last) = pattern.split_at(pattern.rfind('.').map_or(0, |dot| dot + 1));
            let groups = model.elements_named(last).unwrap_or_default();
            let spellings = [
                vec![pattern.into()],
                groups.iter().map(|name| format!("{start}{name}")).collect(),
            ];
            let is_known = |own: &String| outline.iter().any(|path| covers(own, path));
            if let Some(found) = spellings.into_iter().find(|all| all.iter().any(is_known)) {
                return Ok(found);
            }
            let hint = match pattern.contains('[') {
                true => "a list is locked whole, so leave out the brackets".into(),
                false => did_you_mean(pattern, outline.iter().map(String::as_str)),
            };
            Err(item.error(
                Code::UnknownName,
                format!("there is no result `{pattern}` to lock"),
                hint,
            ))
        };
        Ok(Self(Some(item.items().iter().map(pattern).collect::<Result<Vec<_>>>()?.concat())))
    }

    /// `path` is without the experiment's name, and may hold positions in lists.
    pub(crate) fn has(&self, path: &str) -> bool {
        self.0.as_ref().is_none_or(|patterns| {
            let plain: String = path.split(['[', ']']).step_by(2).collect();
            patterns.iter().any(|pattern| covers(pattern, &plain))
        })
    }
}
