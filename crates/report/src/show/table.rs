//! A table of results, and its forms as a polars frame and as CSV.

use polars::prelude::{Column, DataFrame};

use super::Text;
use crate::error::{Code, Error, Result};
use crate::value::Value;

#[derive(Clone, Debug)]
pub(crate) struct Table {
    /// Tells it from the experiment's other tables.
    pub(crate) name: &'static str,
    pub(crate) caption: Text,
    pub(crate) headers: Vec<Text>,
    /// How many of the first columns say which row it is.
    pub(crate) keys: usize,
    pub(crate) rows: Vec<Vec<Entry>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Entry {
    Blank,
    Number(f64),
    Text(Text),
}

impl From<Value> for Entry {
    fn from(value: Value) -> Self {
        match value {
            Value::Number(number) => Self::Number(number),
            Value::Truth(truth) => Self::Text(if truth { "yes" } else { "no" }.into()),
            Value::Formula(formula) => Self::Text((&formula).into()),
            _ => Self::Blank,
        }
    }
}

impl From<f64> for Entry {
    fn from(number: f64) -> Self {
        Value::from(number).into()
    }
}

impl From<Text> for Entry {
    fn from(text: Text) -> Self {
        Self::Text(text)
    }
}

fn frame_error(cause: impl std::fmt::Display) -> Error {
    Error::new(Code::Typesetting, format!("cannot build the table: {cause}"), "please report this")
}

impl Table {
    pub(crate) fn is_numeric(&self, column: usize) -> bool {
        self.rows.iter().all(|row| !matches!(row[column], Entry::Text(_)))
    }

    pub(crate) fn frame(&self) -> Result<DataFrame> {
        self.frame_with(|text| text)
    }

    fn frame_with(&self, guard: fn(String) -> String) -> Result<DataFrame> {
        let mut columns: Vec<Column> = Vec::new();
        for (index, header) in self.headers.iter().enumerate() {
            let mut name = guard(header.plain());
            while columns.iter().any(|column| column.name() == name.as_str()) {
                name.push('_');
            }
            let entries = self.rows.iter().map(|row| &row[index]);
            let number = |entry: &Entry| {
                if let Entry::Number(number) = entry { Some(*number) } else { None }
            };
            let words = |entry: &Entry| match entry {
                Entry::Text(text) => Some(guard(text.plain())),
                other => number(other).map(|number| number.to_string()),
            };
            columns.push(match self.is_numeric(index) {
                true => Column::new(name.into(), entries.map(number).collect::<Vec<_>>()),
                false => Column::new(name.into(), entries.map(words).collect::<Vec<_>>()),
            });
        }
        DataFrame::new(self.rows.len(), columns).map_err(frame_error)
    }

    /// A spreadsheet would run text that starts like a formula, so such text gets an apostrophe.
    #[cfg(feature = "pdf")]
    pub(crate) fn csv(&self) -> Result<Vec<u8>> {
        use polars::prelude::{CsvWriter, SerWriter};
        let guard = |text: String| {
            if text.trim_start().starts_with(['=', '+', '-', '@']) {
                format!("'{text}")
            } else {
                text
            }
        };
        let mut bytes = Vec::new();
        CsvWriter::new(&mut bytes).finish(&mut self.frame_with(guard)?).map_err(frame_error)?;
        Ok(bytes)
    }
}
