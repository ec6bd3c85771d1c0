//! TOML as a tree that remembers where everything was written.

mod lenient;
mod schema;
mod settings;
mod written;

use std::ops::{Deref, Range};

use epifolio_data::{Moment, Order};
use epifolio_models::ModelError;
use epifolio_models::internal::did_you_mean;
use epifolio_words::Message;
use toml::de::{DeTable, DeValue};

use crate::error::{Code, Error, Result};
pub(crate) use lenient::lenient;
pub(crate) use schema::{keys_of, properties_of};
pub(crate) use written::{
    At, Choice, Formula, Formulas, Pair, Table, Times, Values, Whole, Word, Words,
};

#[derive(Clone, Debug)]
pub(crate) struct Item {
    pub(crate) span: Range<usize>,
    pub(crate) raw: Raw,
}

#[derive(Clone, Debug)]
pub(crate) enum Raw {
    /// The text, and where it starts in the file if it stands there letter for letter.
    Text(String, Option<usize>),
    Number(f64),
    Truth(bool),
    List(Vec<Item>),
    Table(Vec<Entry>),
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) key: String,
    pub(crate) key_span: Range<usize>,
    pub(crate) item: Item,
}

pub(crate) fn parse(text: &str) -> Result<Item> {
    let table = DeTable::parse(text).map_err(|error| syntax_error(&error, text))?;
    Ok(convert(0..0, &DeValue::Table(table.into_inner()), text))
}

fn syntax_error(error: &toml::de::Error, text: &str) -> Error {
    let span = error.span().unwrap_or(0..0);
    let before = &text[..text.floor_char_boundary(span.start)];
    let line =
        text[before.rfind('\n').map_or(0, |newline| newline + 1)..].lines().next().unwrap_or("");
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    let is_bare = !value.is_empty() && !value.starts_with(['"', '\'', '[', '{']);
    if error.message().contains("duplicate key") {
        let name = text.get(span.clone()).unwrap_or("this name").trim_matches('"');
        return Error::new(
            Code::Duplicate,
            format!("`{name}` is used twice"),
            "remove or rename one of the two",
        )
        .at(span);
    }
    if error.message().contains("recursion") {
        let message = "lists and tables are nested more than 80 levels deep, which is the limit";
        return Error::new(Code::Limit, message, "write them with fewer levels").at(span);
    }
    let hint = match value {
        _ if is_bare && value.chars().all(|c| c.is_ascii_digit() || ",.".contains(c)) => {
            "write decimals like `0.25`"
        }
        _ if is_bare => "put text and expressions in quotes, as in `mu = \"1/70\"`",
        _ => "the file is TOML: look for a missing quote, comma or bracket here or just above",
    };
    Error::new(Code::Syntax, error.message(), hint).at(span)
}

fn convert(span: Range<usize>, value: &DeValue<'_>, text: &str) -> Item {
    let written = text.get(span.clone()).unwrap_or("");
    let raw = match value {
        DeValue::String(string) => {
            let after_quote = written.get(1..).and_then(|rest| rest.find(&**string));
            Raw::Text(string.to_string(), after_quote.map(|offset| span.start + 1 + offset))
        }
        DeValue::Integer(whole) if whole.radix() != 10 => Raw::Number(
            u64::from_str_radix(whole.as_str(), whole.radix())
                .map_or(f64::NAN, |whole| whole as f64),
        ),
        DeValue::Integer(whole) => Raw::Number(whole.as_str().parse().unwrap_or(f64::NAN)),
        DeValue::Float(float) => Raw::Number(float.as_str().parse().unwrap_or(f64::NAN)),
        DeValue::Boolean(truth) => Raw::Truth(*truth),
        DeValue::Datetime(_) => Raw::Text(written.into(), Some(span.start)),
        DeValue::Array(items) => {
            Raw::List(items.iter().map(|item| convert(item.span(), item.get_ref(), text)).collect())
        }
        DeValue::Table(table) => {
            let entries = table.iter().map(|(key, item)| Entry {
                key: key.get_ref().to_string(),
                key_span: key.span(),
                item: convert(item.span(), item.get_ref(), text),
            });
            Raw::Table(entries.collect())
        }
    };
    Item { span, raw }
}

/// Whether a text is a date and no arithmetic, as `2020-03-01`, `31/03/2020` and `1 March 2020` are.
/// A rate such as `1/10/2000` is not.
pub(crate) fn is_date(text: &str) -> bool {
    let text = text.trim();
    let day = text.split(['T', 't', ' ']).next().unwrap_or("");
    let is_year = |part: &str| part.len() == 4 && ("1500".."2200").contains(&part);
    let has_shape = |sign: char| match day.split(sign).collect::<Vec<_>>()[..] {
        [year, period] => is_year(year) && sign == '-' && period.len() > 1,
        [first, _, last] => is_year(first) || is_year(last) && (first, sign) != ("1", '/'),
        _ => false,
    };
    let is_spelt_out =
        text.contains(' ') && text.contains(char::is_alphabetic) && !text.contains(['-', '/']);
    let reads = |order: &Order| Moment::parse(text, Some(*order)).is_ok();
    (['-', '/', '.'].into_iter().any(has_shape) || is_spelt_out)
        && text
            .chars()
            .all(|c| c.is_alphanumeric() || "-/.,: ".contains(c) || c == '+' && text.contains(':'))
        && [Order::DayFirst, Order::MonthFirst].iter().any(reads)
}

impl Entry {
    pub(crate) fn error(&self, error: impl Into<Error>) -> Error {
        error.into().at(self.key_span.clone())
    }
}

impl Item {
    pub(crate) fn error(
        &self,
        code: Code,
        message: impl Into<Message>,
        hint: impl Into<String>,
    ) -> Error {
        Error::new(code, message, hint).at(self.span.clone())
    }

    pub(crate) fn wrong(&self, message: impl Into<Message>, hint: impl Into<String>) -> Error {
        self.error(Code::WrongValue, message, hint)
    }

    /// Says what belongs here, with an example.
    pub(crate) fn expected(&self, what: &str, example: &str) -> Error {
        self.wrong(format!("{what} belongs here"), format!("write it like `{example}`"))
    }

    /// Places an error in this item's text.
    pub(crate) fn locate(&self, error: ModelError) -> Error {
        let span = match (&self.raw, &error.span) {
            (Raw::Text(_, Some(start)), Some(span)) => start + span.start..start + span.end,
            _ => self.span.clone(),
        };
        Error::from(error).at(span)
    }

    pub(crate) fn text(&self) -> Result<&str> {
        match &self.raw {
            Raw::Text(text, _) => Ok(text),
            _ => Err(self.expected("text in quotes", "\"…\"")),
        }
    }

    /// A number or an expression, as text.
    pub(crate) fn formula(&self) -> Result<String> {
        match &self.raw {
            Raw::Text(text, _) if is_date(text) => Err(self.wrong(
                format!("`{text}` is a date, and a number belongs here"),
                "a time may be a date once the top of the study has a line such as `origin = 2020-03-01`",
            )),
            Raw::Text(text, _) => Ok(text.clone()),
            Raw::Number(value) if value.is_finite() => Ok(format!("{value:e}")),
            Raw::Number(_) => {
                Err(self.error(Code::NotFinite, "this is not a finite number", "give it a value"))
            }
            _ => Err(self.expected("a number or an expression in quotes", "\"1/70\"")),
        }
    }

    pub(crate) fn truth(&self) -> Result<bool> {
        match self.raw {
            Raw::Truth(truth) => Ok(truth),
            _ => Err(self.expected("true or false", "true")),
        }
    }

    /// A whole number from `least` to `most`.
    pub(crate) fn count(&self, least: usize, most: usize) -> Result<usize> {
        match self.raw {
            Raw::Number(count) if count > most as f64 => Err(self.error(
                Code::Limit,
                format!("{count} is above the limit of {most}"),
                "ask for fewer",
            )),
            Raw::Number(count) if count.fract() == 0.0 && count >= least as f64 => {
                Ok(count as usize)
            }
            Raw::Number(count) if count.fract() == 0.0 => Err(self.wrong(
                format!("{count} is too small"),
                format!("choose a whole number from {least} to {most}"),
            )),
            _ => Err(self.wrong(
                "a whole number belongs here",
                format!("choose one from {least} to {most}"),
            )),
        }
    }

    /// The position of this text among `choices`.
    pub(crate) fn choice(&self, what: &str, choices: &[&str]) -> Result<usize> {
        let text = self.text()?;
        choices.iter().position(|choice| *choice == text).ok_or_else(|| {
            self.error(
                Code::UnknownName,
                format!("unknown {what} `{text}`"),
                did_you_mean(text, choices.iter().copied()),
            )
        })
    }

    /// The items of a list; anything else is a list of one.
    pub(crate) fn items(&self) -> &[Item] {
        match &self.raw {
            Raw::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    /// Like [`Self::items`], but there must be one.
    pub(crate) fn some_items(&self) -> Result<&[Item]> {
        Some(self.items())
            .filter(|items| !items.is_empty())
            .ok_or_else(|| self.wrong("this list is empty", "give at least one value"))
    }

    pub(crate) fn is_table(&self) -> bool {
        matches!(self.raw, Raw::Table(_))
    }

    pub(crate) fn entries(&self) -> Result<&[Entry]> {
        match &self.raw {
            Raw::Table(entries) => Ok(entries),
            _ => Err(self.expected("a table", "{ name = value }")),
        }
    }

    /// Checks that this is a table with no keys but the `known` ones.
    pub(crate) fn allow_keys(&self, known: &[&str]) -> Result<()> {
        match self.entries()?.iter().find(|entry| !known.contains(&entry.key.as_str())) {
            None => Ok(()),
            Some(entry) => {
                let hint = did_you_mean(&entry.key, known.iter().copied());
                Err(entry.error(Error::new(
                    Code::UnknownKey,
                    format!("unknown key `{}`", entry.key),
                    hint,
                )))
            }
        }
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Item> {
        Some(&self.entries().ok()?.iter().find(|entry| entry.key == key)?.item)
    }

    /// The value of a key that has to be there.
    pub(crate) fn require(&self, key: &str, example: &str) -> Result<&Item> {
        self.get(key).ok_or_else(|| {
            self.error(
                Code::MissingKey,
                format!("`{key}` is missing"),
                format!("add it, as in `{key} = {example}`"),
            )
        })
    }

    /// Reads a key, if it is there.
    pub(crate) fn optional<'a, T>(
        &'a self,
        key: &str,
        read: impl FnOnce(&'a Item) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// The entries of a table that may be absent.
    pub(crate) fn entries_of(&self, key: &str) -> Result<&[Entry]> {
        self.get(key).map_or(Ok(&[]), Item::entries)
    }

    /// The items of a list that may be absent.
    pub(crate) fn items_of(&self, key: &str) -> &[Item] {
        self.get(key).map_or(&[], Item::items)
    }
}

/// The items of a list that may be absent.
pub(crate) fn items_in(list: &Option<impl Deref<Target = Item>>) -> &[Item] {
    list.as_deref().map_or(&[], Item::items)
}

/// The entries of a table that may be absent.
pub(crate) fn entries_in(table: &Option<Table>) -> Result<&[Entry]> {
    table.as_deref().map_or(Ok(&[]), Item::entries)
}

/// Reads a setting, if it is there.
pub(crate) fn optional<'a, T>(
    setting: &'a Option<impl Deref<Target = Item>>,
    read: impl FnOnce(&'a Item) -> Result<T>,
) -> Result<Option<T>> {
    setting.as_deref().map(read).transpose()
}
