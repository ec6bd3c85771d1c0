//! Rows of cells, kept as one text so that a million rows are not millions of strings.

#[derive(Default)]
pub(crate) struct Grid {
    text: String,
    /// Where each cell ends in `text`. The limit on a file's size keeps these within 32 bits.
    ends: Vec<u32>,
    rows: Vec<Extent>,
}

/// A row's number in the file, and its positions in `ends`.
#[derive(Clone, Copy)]
struct Extent {
    number: u32,
    first: u32,
    width: u32,
}

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    grid: &'a Grid,
    extent: Extent,
}

impl Grid {
    /// Adds a row, unless all its cells are empty.
    pub(super) fn push<'a>(&mut self, number: usize, cells: impl Iterator<Item = &'a str>) {
        let (first, length) = (self.ends.len(), self.text.len());
        for cell in cells {
            self.text.push_str(cell);
            self.ends.push(self.text.len() as u32);
        }
        if self.text.len() == length {
            self.ends.truncate(first);
        } else {
            let width = (self.ends.len() - first) as u32;
            self.rows.push(Extent { number: number as u32, first: first as u32, width });
        }
    }

    pub(crate) fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        self.rows.iter().map(|&extent| Row { grid: self, extent })
    }

    pub(super) fn row(&self, index: usize) -> Row<'_> {
        Row { grid: self, extent: self.rows[index] }
    }

    pub(super) fn drop_first(&mut self, count: usize) {
        self.rows.drain(..count);
    }
}

impl<'a> Row<'a> {
    /// Its number in the file, from 1.
    pub(crate) fn number(self) -> usize {
        self.extent.number as usize
    }

    pub(crate) fn width(self) -> usize {
        self.extent.width as usize
    }

    /// Past the end of the row, a cell is empty.
    pub(crate) fn cell(self, column: usize) -> &'a str {
        if column >= self.width() {
            return "";
        }
        let (ends, index) = (self.grid.ends.as_slice(), self.extent.first as usize + column);
        let start = if index == 0 { 0 } else { ends[index - 1] };
        &self.grid.text[start as usize..ends[index] as usize]
    }

    pub(crate) fn cells(self) -> impl Iterator<Item = &'a str> {
        (0..self.width()).map(move |column| self.cell(column))
    }
}
