//! `run = "sensitivity"`: how much a result depends on each parameter.

mod global;
mod local;
mod ranges;

use super::{Kind, Listed};
use crate::error::Result;
use crate::input::Item;
use crate::study::Scope;
use global::Method;
pub(super) use ranges::Ranges;

pub(super) const LISTED: Listed = Listed {
    name: "sensitivity",
    heading: "Sensitivity",
    keys: &["of", "method", "parameters", "ranges", "samples", "seed"],
    read,
};

const MAX_BARS: usize = 30;

fn read(settings: &Item, scope: &Scope<'_>) -> Result<Box<dyn Kind>> {
    let of = scope.query(settings.require("of", "\"r0.R0\"")?)?;
    let method =
        settings.optional("method", |item| item.choice("method", &["local", "prcc", "sobol"]))?;
    let method = [None, Some(Method::Prcc), Some(Method::Sobol)][method.unwrap_or(0)];
    let (foreign, hint) = match method {
        None => {
            (&["ranges", "samples", "seed"][..], "add `method = \"prcc\"` or `method = \"sobol\"`")
        }
        Some(_) => (&["parameters"][..], "name the parameters in `ranges`"),
    };
    if let Some((key, item)) = foreign.iter().find_map(|key| Some((key, settings.get(key)?))) {
        return Err(item.wrong(format!("this method has no use for `{key}`"), hint));
    }
    match method {
        None => local::read(of, settings, scope),
        Some(method) => global::read(method, of, settings, scope),
    }
}
