//! Settings that keep their place in the file. Most can only be understood with the model in view.

use std::borrow::Cow;
use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::Deref;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::{self, Deserializer, IgnoredAny, Visitor};

use super::Item;

/// The name by which [`At`] asks the reader for its item.
pub(super) const PLACED: &str = "placed";

thread_local! {
    /// serde passes only plain values from a reader to a type, so the item goes this way.
    static HANDED: Cell<Option<Item>> = const { Cell::new(None) };
}

pub(super) fn hand_over(item: &Item) {
    HANDED.set(Some(item.clone()));
}

/// A value, and the item that it was read from.
#[derive(Clone)]
pub(crate) struct At<T> {
    pub(crate) value: T,
    item: Item,
}

impl<T> Deref for At<T> {
    type Target = Item;

    fn deref(&self) -> &Item {
        &self.item
    }
}

struct Placing<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for Placing<T> {
    type Value = At<T>;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a setting")
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(
        self,
        reader: D,
    ) -> std::result::Result<At<T>, D::Error> {
        let item = HANDED.take().ok_or_else(|| de::Error::custom("a setting has no place"))?;
        Ok(At { value: T::deserialize(reader)?, item })
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for At<T> {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> std::result::Result<Self, D::Error> {
        reader.deserialize_newtype_struct(PLACED, Placing(PhantomData))
    }
}

impl<T: JsonSchema> JsonSchema for At<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        T::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        generator.subschema_for::<T>()
    }
}

macro_rules! shapes {
    ($($(#[$about:meta])* $name:ident = $shape:ident $types:tt;)*) => {$(
        #[derive(Clone, Deserialize)]
        pub(crate) struct $shape(IgnoredAny);

        impl JsonSchema for $shape {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!({ "type": $types })
            }
        }

        $(#[$about])*
        pub(crate) type $name = At<$shape>;
    )*};
}

pub(crate) type Word = At<String>;

shapes! {
    /// A number, or an expression in quotes.
    Formula = AsFormula ["number", "string"];
    /// One formula, or a list of them.
    Formulas = AsFormulas ["number", "string", "array"];
    /// `[low, high]`.
    Pair = AsPair ["array"];
    /// A table whose keys are the user's names.
    Table = AsTable ["object"];
    /// A list, or `{ from, to, count }`.
    Times = AsTimes ["array", "object", "number", "string"];
    /// A table, or a list of them.
    Values = AsValues ["object", "array"];
    Whole = AsWhole ["integer"];
    /// All, none, or some that are named.
    Choice = AsChoice ["boolean", "array", "string"];
    /// One text, or a list of them.
    Words = AsWords ["array", "string"];
}
