//! XML, read without entities, and errors that point into it.

use std::ops::Range;

use roxmltree::{Document, Node, ParsingOptions};

use super::{ANNOTATION, Result};
use crate::error::{ModelError, Problem};

const MAX_ID_LENGTH: usize = 500;

/// The hint for a file that breaks SBML's own rules.
pub(super) const NOT_VALID: &str = "this is not valid SBML: mend it, or export it again";

pub(super) fn parse(text: &str) -> Result<Document<'_>> {
    let parsed = match (Document::parse(text), text.find("<!ENTITY")) {
        (Err(roxmltree::Error::DtdDetected), Some(start)) => {
            let message = "this file declares an XML entity, and the limit is none";
            let hint = "entities are never expanded or loaded; write the text in its place";
            let error = ModelError::new(Problem::Limit, message, hint);
            return Err(error.at(start..start + "<!ENTITY".len()));
        }
        // With no entities and no resolver, a document type has no effect.
        (Err(roxmltree::Error::DtdDetected), None) => {
            let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
            Document::parse_with_options(text, options)
        }
        (parsed, _) => parsed,
    };
    parsed.map_err(|cause| {
        use roxmltree::Error::{UnclosedRootNode, UnexpectedEndOfStream};
        let start = match cause {
            UnclosedRootNode | UnexpectedEndOfStream => text.trim_end().len(),
            _ => offset(text, cause.pos()),
        };
        let hint = "check that it is a whole SBML file; unpack a zip or omex archive first";
        ModelError::new(Problem::Syntax, format!("this is not well-formed XML: {cause}"), hint)
            .at(start..start)
    })
}

fn offset(text: &str, position: roxmltree::TextPos) -> usize {
    let lines_above = text.split_inclusive('\n').take((position.row as usize).saturating_sub(1));
    let line: usize = lines_above.map(str::len).sum();
    let before = text[line..].chars().take((position.col as usize).saturating_sub(1));
    line + before.map(char::len_utf8).sum::<usize>()
}

/// An XML element, with the questions that reading SBML asks of one.
#[derive(Clone, Copy)]
pub(super) struct Element<'a>(Node<'a, 'a>);

impl<'a> Element<'a> {
    pub(super) fn root(document: &'a Document<'a>) -> Self {
        Self(document.root_element())
    }

    pub(super) fn node(self) -> Node<'a, 'a> {
        self.0
    }

    pub(super) fn tag(self) -> &'a str {
        self.0.tag_name().name()
    }

    /// The bytes of its opening `<tag`.
    pub(super) fn place(self) -> Range<usize> {
        let whole = self.0.range();
        let text = &self.0.document().input_text()[whole.clone()];
        let length = text.find(|c: char| c.is_whitespace() || "/>".contains(c));
        whole.start..whole.start + length.unwrap_or(text.len())
    }

    pub(super) fn error(self, problem: Problem, message: String, hint: &str) -> ModelError {
        ModelError::new(problem, message, hint).at(self.place())
    }

    pub(super) fn invalid(self, message: String) -> ModelError {
        self.error(Problem::Structure, message, NOT_VALID)
    }

    /// The elements inside it, but for notes and annotations.
    pub(super) fn parts(self) -> impl DoubleEndedIterator<Item = Self> {
        let elements = self.0.children().filter(Node::is_element).map(Self);
        elements.filter(|part| !["notes", "annotation", "annotation-xml"].contains(&part.tag()))
    }

    /// Itself and its parts at any depth, in the order of the file.
    pub(super) fn all_parts(self) -> impl Iterator<Item = Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(next.parts().rev());
            Some(next)
        })
    }

    pub(super) fn child(self, tag: &str) -> Option<Self> {
        self.0.children().map(Self).find(|child| child.tag() == tag)
    }

    /// The members of the list with this tag.
    pub(super) fn listed(self, list: &str) -> impl Iterator<Item = Self> {
        self.parts().filter(move |part| part.tag() == list).flat_map(Self::parts)
    }

    /// The formula in its `<math>`. SBML lets that be absent or empty, and then it says nothing.
    pub(super) fn math(self) -> Option<Self> {
        self.child("math")?.parts().next()
    }

    /// What an export of ours left on it.
    pub(super) fn annotation(self) -> Option<Self> {
        let mut inside = self.child("annotation")?.0.children();
        inside.find(|child| child.tag_name().namespace() == Some(ANNOTATION)).map(Self)
    }

    /// The pieces of text directly inside it.
    pub(super) fn texts(self) -> impl Iterator<Item = &'a str> {
        let pieces = self.0.children().filter(Node::is_text).filter_map(|piece| piece.text());
        pieces.map(str::trim).filter(|piece| !piece.is_empty())
    }

    /// The id in a `<ci>`.
    pub(super) fn identifier(self) -> &'a str {
        self.texts().next().unwrap_or("")
    }

    /// The last word of a `<csymbol>`'s address, such as `time`.
    pub(super) fn csymbol(self) -> Option<&'a str> {
        let address = self.attribute("definitionURL").filter(|_| self.tag() == "csymbol")?;
        address.strip_prefix("http://www.sbml.org/sbml/symbols/")
    }

    pub(super) fn attribute(self, name: &str) -> Option<&'a str> {
        let found = self.0.attributes().find(|attribute| attribute.name() == name)?;
        Some(found.value().trim()).filter(|value| !value.is_empty())
    }

    pub(super) fn words(self, name: &str) -> Option<String> {
        self.attribute(name).map(String::from)
    }

    /// An attribute that has to be there and to be an id.
    pub(super) fn id(self, name: &str) -> Result<&'a str> {
        let Some(id) = self.attribute(name) else {
            return Err(self.invalid(format!("this `{}` has no `{name}`", self.tag())));
        };
        if id.len() > MAX_ID_LENGTH {
            let message = format!("this id is longer than the limit of {MAX_ID_LENGTH} letters");
            return Err(self.error(Problem::Limit, message, "shorten it"));
        }
        match is_id(id) {
            true => Ok(id),
            false => Err(self.invalid(format!("`{id}` cannot be an id"))),
        }
    }

    pub(super) fn number(self, name: &str) -> Result<Option<f64>> {
        let read = |text: &str| {
            text.parse().map_err(|_| self.invalid(format!("the {name} `{text}` is not a number")))
        };
        self.attribute(name).map(read).transpose()
    }

    pub(super) fn truth(self, name: &str) -> Result<Option<bool>> {
        match self.attribute(name) {
            None => Ok(None),
            Some("true" | "1") => Ok(Some(true)),
            Some("false" | "0") => Ok(Some(false)),
            Some(other) => Err(self.invalid(format!("`{name}` is `{other}`, not true or false"))),
        }
    }
}

/// Whether SBML allows `text` as an id.
pub(super) fn is_id(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// `text` as it is written in an attribute or between tags.
pub(super) fn escaped(text: &str) -> String {
    let escape = |c: char| match c {
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '&' => "&amp;".into(),
        '"' => "&quot;".into(),
        '\n' | '\t' => format!("&#{};", u32::from(c)),
        // XML cannot hold these in any form.
        c if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') => " ".into(),
        c => c.to_string(),
    };
    text.chars().map(escape).collect::<String>()
}
