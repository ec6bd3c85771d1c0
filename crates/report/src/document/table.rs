//! A table of results, and its forms as a polars frame and as CSV.

use epifolio_study::value::Value;
use polars::prelude::{Column, DataFrame};

use super::{Text, say};

#[derive(Clone, Debug)]
pub(crate) struct Table {
    /// Tells it from the experiment's other tables.
    pub(crate) name: &'static str,
    pub(crate) caption: Text,
    /// How many of the first columns say which row it is.
    pub(crate) keys: usize,
    /// Whether it is for other programs, so that it is saved but never shown.
    pub(crate) is_export: bool,
    pub(crate) headers: Vec<Text>,
    /// The cells, with words and formulas as plain text.
    pub(crate) frame: DataFrame,
    /// The cells of each column that holds more than numbers, as they are typeset.
    typeset: Vec<Option<Vec<Entry>>>,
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
            Value::Truth(truth) => Self::Text(if truth { say!("yes") } else { say!("no") }),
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

impl Table {
    pub(crate) fn new(
        name: &'static str,
        caption: Text,
        keys: usize,
        headers: Vec<Text>,
        rows: Vec<Vec<Entry>>,
    ) -> Self {
        let frame = DataFrame::empty_with_height(rows.len());
        let mut table = Self {
            name,
            caption,
            keys,
            is_export: false,
            headers: Vec::new(),
            frame,
            typeset: Vec::new(),
        };
        for (column, header) in headers.into_iter().enumerate() {
            table.insert(column, header, rows.iter().map(|row| row[column].clone()).collect());
        }
        table
    }

    /// Adds a column, which has an entry for each row.
    pub(crate) fn insert(&mut self, position: usize, header: Text, entries: Vec<Entry>) {
        let mut name = header.plain();
        while self.frame.column(&name).is_ok() {
            name.push('_');
        }
        let number =
            |entry: &Entry| if let Entry::Number(number) = entry { Some(*number) } else { None };
        let words = |entry: &Entry| match entry {
            Entry::Text(text) => Some(text.plain()),
            other => number(other).map(|number| number.to_string()),
        };
        let has_words = entries.iter().any(|entry| matches!(entry, Entry::Text(_)));
        let column = match has_words {
            true => Column::new(name.into(), entries.iter().map(words).collect::<Vec<_>>()),
            false => Column::new(name.into(), entries.iter().map(number).collect::<Vec<_>>()),
        };
        self.frame
            .insert_column(position, column)
            .expect("its name is new, and it is as long as the others");
        self.headers.insert(position, header);
        self.typeset.insert(position, has_words.then_some(entries));
    }

    pub(crate) fn is_numeric(&self, column: usize) -> bool {
        self.typeset[column].is_none()
    }

    pub(crate) fn height(&self) -> usize {
        self.frame.height()
    }

    pub(crate) fn entry(&self, row: usize, column: usize) -> Entry {
        match &self.typeset[column] {
            Some(entries) => entries[row].clone(),
            None => self.frame[column]
                .f64()
                .ok()
                .and_then(|numbers| numbers.get(row))
                .map_or(Entry::Blank, Entry::Number),
        }
    }

    /// The first rows, up to `most`.
    pub(crate) fn rows(&self, most: usize) -> Vec<Vec<Entry>> {
        (0..self.height().min(most))
            .map(|row| (0..self.headers.len()).map(|column| self.entry(row, column)).collect())
            .collect()
    }

    #[cfg(feature = "pdf")]
    pub(crate) fn csv(&self) -> Vec<u8> {
        use polars::prelude::AnyValue;

        // A spreadsheet would run text that starts like a formula, so such text gets an apostrophe.
        let guard = |text: &str| match text.trim_start().starts_with(['=', '+', '-', '@']) {
            true => format!("'{text}"),
            false => text.into(),
        };
        let cell = |column: &Column, row: usize| match column.get(row) {
            Ok(AnyValue::Float64(number)) => format!("{number:?}"),
            Ok(AnyValue::Int64(number)) => number.to_string(),
            other => other.ok().and_then(|value| value.get_str().map(guard)).unwrap_or_default(),
        };
        let (columns, mut writer) = (self.frame.columns(), csv::Writer::from_writer(Vec::new()));
        let header: Vec<String> = columns.iter().map(|column| guard(column.name())).collect();
        let rows = (0..self.height()).map(|row| columns.iter().map(|own| cell(own, row)).collect());
        for record in [header].into_iter().chain(rows) {
            writer.write_record(record).expect("the rows are equally long, and go to memory");
        }
        writer.into_inner().expect("it goes to memory")
    }
}
