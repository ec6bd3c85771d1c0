//! Words, equations, tables and figures as HTML. It needs no script or style sheet, so a notebook
//! that is not trusted shows it too.

use epifolio_models::internal::Notation;
use epifolio_study::error::Error;
use epifolio_words::{Language, digits};

use crate::document::{Entry, Equation, Presentation, Section, Spelt, Svg, Table, Text, say};
use crate::latex::Latex;

const DIGITS: usize = 6;
const MAX_ROWS: usize = 40;

/// Users' words, safe from the browser and from MathJax, which joins no delimiters across elements.
pub(crate) fn words(text: &str) -> String {
    markup_free(text).replace('$', "<span>$</span>").replace('\\', "<span>\\</span>")
}

pub(crate) fn markup_free(text: &str) -> String {
    let one = |c: char| match c {
        '&' => "&amp;".into(),
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '"' => "&quot;".into(),
        '\n' => "&#10;".into(),
        c if c.is_control() => " ".into(),
        c => c.to_string(),
    };
    text.chars().map(one).collect()
}

pub(crate) fn error(error: &Error) -> String {
    format!("<pre>{}</pre>", words(&error.to_string()))
}

/// The drawing on white, since its ink is black whatever the notebook's theme.
pub(crate) fn on_white(svg: &Svg) -> String {
    svg.to_string().replacen("<svg ", "<svg style=\"background:white\" ", 1)
}

/// Jupyter removes inline SVG from a notebook that it does not trust, but keeps an image.
fn image(svg: &Svg, description: &str) -> String {
    let byte = |byte: u8| match byte {
        b'%' | b'#' | b'$' | b'&' | b'\'' | b'<' | b'>' | ..b' ' | b'~'.. => format!("%{byte:02X}"),
        plain => char::from(plain).into(),
    };
    let source: String = on_white(svg).bytes().map(byte).collect();
    format!("<img alt=\"{}\" src='data:image/svg+xml,{source}'>", markup_free(description))
}

fn number(value: f64) -> String {
    let written = digits(value, DIGITS).replace('-', "−");
    match written.split_once('e') {
        Some((mantissa, exponent)) => format!("{mantissa}×10<sup>{exponent}</sup>"),
        None => written,
    }
}

/// How many digits follow the decimal point, for a number that is written without an exponent.
fn decimals(entry: &Entry) -> Option<usize> {
    let Entry::Number(value) = entry else { return None };
    let written = Some(digits(*value, DIGITS)).filter(|written| !written.contains('e'))?;
    Some(written.split_once('.').map_or(0, |(_, fraction)| fraction.len()))
}

pub(crate) struct Html<'a>(pub(crate) &'a Notation);

impl Html<'_> {
    pub(crate) fn section(&self, section: &Section, claims: Option<Table>) -> String {
        let setting = (!section.set.0.is_empty()).then(|| say!("with", set = &section.set));
        let opening = section.about.as_deref().map(Text::verbatim).into_iter().chain(setting);
        let mut page: String = opening.map(|text| self.paragraph(&text)).collect();
        page += &self.presentation(&section.body);
        page.extend(claims.map(|claims| self.table(&claims)));
        page.extend(section.warnings.iter().map(|warning| self.warning(warning)));
        page.extend(section.failure.as_ref().map(error));
        page
    }

    pub(crate) fn presentation(&self, shown: &Presentation) -> String {
        let mut html: String = shown.notes.iter().map(|note| self.paragraph(note)).collect();
        html += &self.equations(&shown.equations);
        html.extend(shown.tables.iter().map(|table| self.table(table)));
        if let Some(figure) = &shown.figure {
            html += &match figure.draw(self.0, Language::English) {
                Ok(drawing) => {
                    image(&drawing.svg, &figure.caption.plain()) + &self.paragraph(&figure.caption)
                }
                Err(failure) => error(&failure),
            };
        }
        html
    }

    pub(crate) fn paragraph(&self, text: &Text) -> String {
        format!("<p>{}</p>", self.text(text))
    }

    pub(crate) fn warning(&self, warning: &Text) -> String {
        format!("<p><b>Warning:</b> {}</p>", self.text(warning))
    }

    fn text(&self, text: &Text) -> String {
        let piece = |piece: &Spelt| match piece {
            Spelt::Words(text) => words(text),
            Spelt::Number(value) => number(*value),
            Spelt::Math(expr) => match expr.as_symbol() {
                Some(name) => self.symbol(name),
                None => format!("<span>${}$</span>", markup_free(&Latex(self.0).expr(expr))),
            },
        };
        text.spelt(Language::English).iter().map(piece).collect()
    }

    /// A lone symbol needs no MathJax, which spares a table hundreds of formulas.
    fn symbol(&self, name: &str) -> String {
        let (before, symbol) = self.0.parts(name);
        let tagged = |tag: &str, text: &str| match text {
            "" => String::new(),
            _ => format!("<{tag}>{}</{tag}>", words(text)),
        };
        let base = if symbol.is_letter() { tagged("i", &symbol.base) } else { words(&symbol.base) };
        [
            words(&before),
            base,
            String::from_iter(symbol.accent),
            tagged("sub", &symbol.subscript),
            tagged("sup", &symbol.superscript),
        ]
        .concat()
    }

    fn equations(&self, equations: &[Equation]) -> String {
        if equations.is_empty() {
            return String::new();
        }
        let latex = Latex(self.0).equations(&equations[..equations.len().min(MAX_ROWS)]);
        let shown = format!("<div style=\"overflow-x:auto\">$${}$$</div>", markup_free(&latex));
        shown + &omitted(equations.len(), "equations")
    }

    pub(crate) fn table(&self, table: &Table) -> String {
        let rows = table.rows(MAX_ROWS);
        // For each column, the most decimals that a number has, or none if it holds words.
        let columns: Vec<Option<usize>> = (0..table.headers.len())
            .map(|column| {
                let most = rows.iter().filter_map(|row| decimals(&row[column])).max();
                table.is_numeric(column).then(|| most.unwrap_or(0))
            })
            .collect();
        let line = |tag: &str, cells: Vec<String>| {
            let cell = |(content, column): (String, &Option<usize>)| match column {
                Some(_) => format!("<{tag}>{content}</{tag}>"),
                None => format!("<{tag} style=\"text-align:left\">{content}</{tag}>"),
            };
            format!("<tr>{}</tr>", cells.into_iter().zip(&columns).map(cell).collect::<String>())
        };
        let head = line("th", table.headers.iter().map(|header| self.text(header)).collect());
        let body = rows.iter().map(|row| {
            line(
                "td",
                row.iter().zip(&columns).map(|(entry, most)| self.entry(entry, *most)).collect(),
            )
        });
        format!(
            "{}<table style=\"text-align:right;margin-left:0\"><thead>{head}</thead><tbody>{}</tbody></table>{}",
            self.paragraph(&table.caption),
            body.collect::<String>(),
            omitted(table.height(), "rows"),
        )
    }

    /// Spaces as wide as a point and as a digit line up the decimals of a column.
    fn entry(&self, entry: &Entry, most_decimals: Option<usize>) -> String {
        let padding = match (decimals(entry), most_decimals) {
            (Some(0), Some(most @ 1..)) => format!("\u{2008}{}", "\u{2007}".repeat(most)),
            (Some(own), Some(most)) => "\u{2007}".repeat(most - own),
            _ => String::new(),
        };
        match entry {
            Entry::Blank => "–".into(),
            Entry::Number(value) => number(*value) + &padding,
            Entry::Text(text) => self.text(text),
        }
    }
}

fn omitted(count: usize, things: &str) -> String {
    match count > MAX_ROWS {
        true => format!("<p>These are the first {MAX_ROWS} of {count} {things}.</p>"),
        false => String::new(),
    }
}
