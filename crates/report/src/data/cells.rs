//! The cells of a CSV, TSV or xlsx file, and which of its rows is the header.

use std::io::Cursor;
use std::path::Path;

use calamine::{Data, Reader, Xlsx};

use crate::error::{Code, Error, Result};
use crate::files;

const MAX_MEGABYTES: u64 = 512;
const MAX_CELLS: u64 = 100_000_000;
/// How far down the header may be.
const HEAD: usize = 60;

/// A row's number in the file, and its cells.
pub(super) type Row = (usize, Vec<String>);

pub(super) struct Cells {
    pub(super) header: Row,
    pub(super) rows: Vec<Row>,
    /// `None` for a workbook, whose numbers are not text.
    pub(super) delimiter: Option<u8>,
}

/// A name as it is compared: without case or stray spaces.
pub(super) fn plain(name: &str) -> String {
    name.replace(['\u{200b}', '\u{feff}'], "")
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
        .to_lowercase()
}

/// The row with the most of the `wanted` names, or else the first of the fullest, and its score.
fn find_header(rows: &[Row], wanted: &[&str]) -> ((usize, usize), usize) {
    let score = |row: &Row| {
        let found = wanted
            .iter()
            .filter(|name| row.1.iter().any(|cell| plain(cell) == plain(name)))
            .count();
        (found, row.1.iter().filter(|cell| !cell.is_empty()).count())
    };
    rows.iter()
        .take(HEAD)
        .enumerate()
        .map(|(k, row)| (score(row), k))
        .rev()
        .max_by_key(|best| best.0)
        .unwrap_or_default()
}

fn delimited(text: &str, delimiter: u8, most: usize) -> Vec<Row> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let row = |record: csv::StringRecord| {
        // A record's position is before the empty lines that precede it.
        let line = record.position().map_or(0, |at| {
            at.line() as usize
                + text.as_bytes()[at.byte() as usize..]
                    .iter()
                    .take_while(|byte| **byte == b'\n')
                    .count()
        });
        (line, record.iter().map(|cell| cell.trim().trim_matches('"').to_string()).collect())
    };
    reader.records().flatten().take(most).map(row).collect()
}

fn sheets(bytes: Vec<u8>, only: Option<&str>) -> std::result::Result<Vec<Vec<Row>>, String> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|cause| cause.to_string())?;
    let all = workbook.sheet_names();
    let text = |cell: Data| match cell {
        Data::DateTime(date) => {
            let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
            format!("{year}-{month}-{day} {hour}:{minute}:{second}")
        }
        Data::Float(number) => format!("{number:e}"),
        other => other.to_string().trim().into(),
    };
    // Cells are read one by one, so that a stray one far away costs nothing.
    let rows_of = |name: &String| {
        let mut reader =
            workbook.worksheet_cells_reader(name).map_err(|cause| cause.to_string())?;
        let (mut rows, mut size) = (Vec::<Row>::new(), 0);
        while let Some(cell) = reader.next_cell().map_err(|cause| cause.to_string())? {
            let (number, column) =
                (cell.get_position().0 as usize + 1, cell.get_position().1 as usize);
            rows.extend(
                rows.last().is_none_or(|last| last.0 != number).then(|| (number, Vec::new())),
            );
            let cells = &mut rows.last_mut().ok_or("no row")?.1;
            size += (column + 1).saturating_sub(cells.len()) as u64;
            if size > MAX_CELLS {
                return Err(format!("it has more than {MAX_CELLS} cells, which is the limit"));
            }
            cells.resize(cells.len().max(column + 1), String::new());
            cells[column] = text(cell.get_value().clone().into());
        }
        Ok(rows)
    };
    let found: Vec<_> = all
        .iter()
        .filter(|name| only.is_none_or(|only| plain(only) == plain(name)))
        .map(rows_of)
        .collect::<std::result::Result<_, _>>()?;
    if found.is_empty() {
        Err(format!("it has no such sheet, but only {}", all.join(", ")))
    } else {
        Ok(found)
    }
}

pub(super) fn read(path: &Path, sheet: Option<&str>, wanted: &[&str]) -> Result<Cells> {
    let bytes = files::read_bytes(path, MAX_MEGABYTES)?;
    let unreadable = |why: &str, hint| {
        Error::new(Code::Data, format!("cannot read {}: {why}", path.display()), hint)
    };
    let (mut rows, delimiter) = if bytes.starts_with(b"PK\x03\x04") {
        let mut sheets =
            sheets(bytes, sheet).map_err(|why| unreadable(&why, "save it as xlsx or CSV"))?;
        let scores: Vec<usize> = sheets.iter().map(|rows| find_header(rows, wanted).0.0).collect();
        if scores.iter().filter(|found| **found == wanted.len()).count() > 1 {
            return Err(unreadable(
                "several sheets have these columns",
                "name one with `sheet = \"…\"`",
            ));
        }
        (sheets.swap_remove((0..scores.len()).rev().max_by_key(|&k| scores[k]).unwrap_or(0)), None)
    } else if bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(unreadable("it is in the old xls format", "save it as xlsx or CSV"));
    } else {
        let text = files::decode(&bytes);
        let delimiter = [b'|', b'\t', b';', b',']
            .into_iter()
            .max_by_key(|&delimiter| find_header(&delimited(&text, delimiter, HEAD), wanted).0);
        (
            delimited(text.trim_end_matches('\u{1a}'), delimiter.unwrap_or(b','), usize::MAX),
            delimiter,
        )
    };
    rows.retain(|row| row.1.iter().any(|cell| !cell.is_empty()));
    let mut rows = rows.split_off(find_header(&rows, wanted).1).into_iter();
    let header =
        rows.next().ok_or_else(|| unreadable("it is empty", "check that it is the right file"))?;
    Ok(Cells { header, rows: rows.collect(), delimiter })
}
