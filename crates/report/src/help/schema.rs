//! The JSON Schema of study files. Which keys there are comes from the reader's own lists, and
//! `keys.json` adds what an editor shows about each.

use serde_json::{Map, Value as Json, json};

use crate::study::{self, Annotations, Experiment, Language, Source};
use crate::{claims, kinds};

/// The schema, as JSON.
pub fn schema() -> String {
    let described = described();
    let tables = tables().map(|(name, keys)| (name.to_string(), table(&described[name], &keys)));
    let mut definitions: Map<String, Json> = tables.into_iter().collect();
    tie_settings_to_kinds(&mut definitions["experiment"]);
    let mut schema = definitions.shift_remove("study").unwrap_or_default();
    schema["properties"]["language"]["enum"] = json!(Language::CODES);
    schema["$schema"] = json!("http://json-schema.org/draft-07/schema#");
    schema["title"] = json!("An epifolio study");
    schema["definitions"] = definitions.into();
    format!("{schema:#}")
}

fn described() -> Json {
    serde_json::from_str(include_str!("keys.json")).expect("keys.json is JSON")
}

/// Each sort of table, with the keys that the reader accepts in it.
fn tables() -> [(&'static str, Vec<&'static str>); 7] {
    let settings = kinds::ALL.iter().flat_map(|kind| kind.keys).copied();
    [
        ("study", study::KEYS.to_vec()),
        ("model", Annotations::MODEL_KEYS.to_vec()),
        ("entry", [Annotations::ENTRY_KEYS, Annotations::FILE_KEYS].concat()),
        ("index", Annotations::INDEX_KEYS.to_vec()),
        ("experiment", Experiment::KEYS.iter().copied().chain(settings).collect()),
        ("claim", claims::KEYS.to_vec()),
        ("source", Source::KEYS.to_vec()),
    ]
}

/// A key that is not described may hold anything.
fn table(described: &Json, keys: &[&str]) -> Json {
    let property = |key: &&str| (key.to_string(), described.get(key).cloned().unwrap_or(json!({})));
    let properties: Map<String, Json> = keys.iter().map(property).collect();
    json!({ "type": "object", "properties": properties, "additionalProperties": false })
}

/// An experiment that is `like` another has no `run`, and so may have the settings of any kind.
fn tie_settings_to_kinds(experiment: &mut Json) {
    let rule = |kind: &kinds::Listed| {
        let keys = [&Experiment::KEYS[..], kind.keys].concat();
        json!({
            "if": { "properties": { "run": { "const": kind.name } }, "required": ["run"] },
            "then": { "propertyNames": { "enum": keys } },
        })
    };
    experiment["allOf"] = kinds::ALL.iter().map(rule).collect();
    experiment["properties"]["run"]["enum"] = kinds::ALL.iter().map(|kind| kind.name).collect();
    for (key, setting) in experiment["properties"].as_object_mut().into_iter().flatten() {
        let takers = kinds::ALL.iter().filter(|kind| kind.keys.contains(&key.as_str()));
        let names: Vec<&str> = takers.map(|kind| kind.name).collect();
        if !names.is_empty() {
            let about = setting["description"].as_str().unwrap_or_default();
            setting["description"] = format!("{about} For: {}.", names.join(", ")).trim().into();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_keys_that_the_reader_accepts_are_described() {
        for (table, keys) in tables() {
            for key in described()[table].as_object().unwrap().keys() {
                assert!(keys.contains(&key.as_str()), "`{key}` is no key of {table}");
            }
        }
    }
}
