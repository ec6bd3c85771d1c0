//! Dates in the tables and on the axes of a study that has an `origin`.

use epifolio_data::Calendar;

use super::{Entry, Presentation, Table, Text, say};

impl Presentation {
    /// Dates the axes that are named `time`, and puts a column of dates after each one of times.
    pub(crate) fn dated(mut self, calendar: Calendar, time: &Text) -> Self {
        self.tables.iter_mut().for_each(|table| table.add_dates(calendar));
        let panels = self.figure.iter_mut().flat_map(|figure| &mut figure.panels);
        panels.filter(|panel| panel.x == *time).for_each(|panel| panel.show_dates(calendar));
        self
    }
}

impl Table {
    fn add_dates(&mut self, calendar: Calendar) {
        let of_times = [
            (Text::name("t"), say!("date")),
            (say!("time-maximum"), say!("date-maximum")),
            (say!("time-below-one"), say!("date")),
            (say!("event-first"), say!("event-first-date")),
        ];
        for (times, dates) in of_times {
            let Some(column) = self.headers.iter().position(|header| *header == times) else {
                continue;
            };
            let date = |row: usize| match self.entry(row, column) {
                Entry::Number(time) => Some(Text::verbatim(calendar.date_of(time)?).into()),
                _ => None,
            };
            let entries = (0..self.height()).map(|row| date(row).unwrap_or(Entry::Blank)).collect();
            self.insert(column + 1, dates, entries);
            self.keys += usize::from(column < self.keys);
        }
    }
}
