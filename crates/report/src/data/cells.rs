//! The cells of a CSV, TSV or xlsx file, and which of its rows is the header.

use std::io::Cursor;
use std::path::Path;

use calamine::{DataRef, Reader, Xlsx};

use super::grid::{Grid, Row};
use crate::error::{Code, Error, Result};
use crate::files;

const MAX_MEGABYTES: u64 = 512;
const MAX_CELLS: usize = 100_000_000;
/// How far down the header may be.
const HEAD: usize = 60;

pub(super) struct Cells {
    pub(super) header: Vec<String>,
    /// The header's row in the file.
    pub(super) header_number: usize,
    /// The rows below the header.
    pub(super) grid: Grid,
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
fn find_header(grid: &Grid, wanted: &[&str]) -> ((usize, usize), usize) {
    let wanted: Vec<String> = wanted.iter().map(|name| plain(name)).collect();
    let score = |row: Row<'_>| {
        let filled: Vec<String> = row.cells().filter(|cell| !cell.is_empty()).map(plain).collect();
        (wanted.iter().filter(|name| filled.contains(name)).count(), filled.len())
    };
    let scores = grid.rows().take(HEAD).map(score).zip(0..);
    scores.min_by_key(|(score, _)| std::cmp::Reverse(*score)).unwrap_or_default()
}

/// A cell without the spaces or stray quotes around it.
fn trimmed(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'#'..=b'~'] | [b'#'..=b'~', .., b'#'..=b'~'] => cell,
        _ => cell.trim().trim_matches('"'),
    }
}

/// The first `most` rows of a text that are not empty.
pub(crate) fn delimited(text: &str, delimiter: u8, most: usize) -> Grid {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let (mut grid, mut record) = (Grid::default(), csv::StringRecord::new());
    while grid.rows().len() < most && reader.read_record(&mut record).unwrap_or(false) {
        // A record's position is before the empty lines that precede it.
        let line = record.position().map_or(0, |at| {
            let rest = text.as_bytes()[at.byte() as usize..].iter();
            at.line() as usize + rest.take_while(|byte| **byte == b'\n').count()
        });
        grid.push(line, record.iter().map(trimmed));
    }
    grid
}

fn text_of(cell: &DataRef<'_>) -> String {
    match cell {
        DataRef::DateTime(date) => {
            let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
            format!("{year}-{month}-{day} {hour}:{minute}:{second}")
        }
        DataRef::Float(number) => format!("{number:e}"),
        other => calamine::Data::from(other.clone()).to_string().trim().into(),
    }
}

/// The sheet of a workbook that has the name `only`, or else all of them.
pub(crate) fn sheets(bytes: Vec<u8>, only: Option<&str>) -> std::result::Result<Vec<Grid>, String> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|cause| cause.to_string())?;
    let all = workbook.sheet_names();
    let (mut cell_count, mut byte_count) = (0, 0);
    // Cells are read one by one, so that a stray one far away costs nothing.
    let grid_of = |name: &String| {
        let mut reader =
            workbook.worksheet_cells_reader(name).map_err(|cause| cause.to_string())?;
        let (mut grid, mut number, mut row) = (Grid::default(), 0, Vec::<String>::new());
        while let Some(cell) = reader.next_cell().map_err(|cause| cause.to_string())? {
            let (above, column) = cell.get_position();
            let (column, text) = (column as usize, text_of(cell.get_value()));
            if above as usize + 1 != number {
                grid.push(number, row.iter().map(String::as_str));
                (number, row) = (above as usize + 1, Vec::new());
            }
            cell_count += (column + 1).saturating_sub(row.len());
            byte_count += text.len() as u64;
            if cell_count > MAX_CELLS || byte_count > MAX_MEGABYTES << 20 {
                return Err(format!(
                    "it is past the limit of {MAX_CELLS} cells or {MAX_MEGABYTES} MB of text"
                ));
            }
            row.resize(row.len().max(column + 1), String::new());
            row[column] = text;
        }
        grid.push(number, row.iter().map(String::as_str));
        Ok(grid)
    };
    let found: Vec<_> = all
        .iter()
        .filter(|name| only.is_none_or(|only| plain(only) == plain(name)))
        .map(grid_of)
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
    let (mut grid, delimiter) = if bytes.starts_with(b"PK\x03\x04") {
        let mut sheets =
            sheets(bytes, sheet).map_err(|why| unreadable(&why, "save it as xlsx or CSV"))?;
        let scores: Vec<usize> = sheets.iter().map(|grid| find_header(grid, wanted).0.0).collect();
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
        drop(bytes);
        let delimiter = [b'|', b'\t', b';', b',']
            .into_iter()
            .max_by_key(|&delimiter| find_header(&delimited(&text, delimiter, HEAD), wanted).0);
        (
            delimited(text.trim_end_matches('\u{1a}'), delimiter.unwrap_or(b','), usize::MAX),
            delimiter,
        )
    };
    let position = find_header(&grid, wanted).1;
    let header = grid.rows().nth(position);
    let header =
        header.ok_or_else(|| unreadable("it is empty", "check that it is the right file"))?;
    let (header_number, header) = (header.number(), header.cells().map(String::from).collect());
    grid.drop_first(position + 1);
    Ok(Cells { header, header_number, grid, delimiter })
}
