//! Dates, as days since the start of the era.

const MONTHS: [[&str; 2]; 12] = [
    ["jan", "ene"],
    ["feb", "feb"],
    ["mar", "mar"],
    ["apr", "abr"],
    ["may", "may"],
    ["jun", "jun"],
    ["jul", "jul"],
    ["aug", "ago"],
    ["sep", "set"],
    ["oct", "oct"],
    ["nov", "nov"],
    ["dec", "dic"],
];

fn day_number(year: u32, month: u32, day: u32) -> Option<f64> {
    let year = i64::from(match year {
        0..=49 => year + 2000,
        50..=99 => year + 1900,
        _ => year,
    });
    let leap_days = |year: i64| year / 4 - year / 100 + year / 400;
    let lengths = [
        31,
        28 + (leap_days(year) - leap_days(year - 1)) as u32,
        31,
        30,
        31,
        30,
        31,
        31,
        30,
        31,
        30,
        31,
    ];
    let earlier = lengths.get(..month.checked_sub(1)? as usize)?;
    (1..=*lengths.get(earlier.len())?).contains(&day).then(|| {
        (365 * year + leap_days(year - 1)) as f64 + f64::from(earlier.iter().sum::<u32>() + day)
    })
}

/// A date with an optional time of day, in English or Spanish. `is_day_first` settles `03/04/2020`.
pub(super) fn read(cell: &str, is_day_first: bool) -> Option<f64> {
    let lower = cell.to_lowercase();
    let (date, clock) = match lower.find(':') {
        Some(colon) => lower.split_at(lower[..colon].rfind([' ', 't'])?),
        None => (lower.as_str(), ""),
    };
    let words: Vec<&str> = date
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !["", "de"].contains(word))
        .collect();
    let month = |word: &str| {
        MONTHS
            .iter()
            .position(|names| names.iter().any(|name| word.starts_with(name)))
            .map(|month| month as u32 + 1)
    };
    let number = |word: &str| word.parse::<u32>().ok().filter(|number| *number < 10_000);
    let day = match words[..] {
        [year, m, day] if year.len() == 4 && month(year).is_none() => {
            day_number(number(year)?, month(m).or(number(m))?, number(day)?)
        }
        [day, m, year] | [m, day, year] if month(m).is_some() => {
            day_number(number(year)?, month(m)?, number(day)?)
        }
        [a, b, year] if year.len() != 3 => day_number(
            number(year)?,
            number(if is_day_first { b } else { a })?,
            number(if is_day_first { a } else { b })?,
        ),
        _ => None,
    }?;
    let mut parts = clock
        .split(|c: char| !c.is_ascii_digit())
        .filter(|part| !part.is_empty())
        .filter_map(|part| part.parse::<f64>().ok());
    let [hour, minute, second] = [(); 3].map(|()| parts.next().unwrap_or(0.0));
    let hour = if clock.ends_with('m') {
        hour % 12.0 + 12.0 * f64::from(clock.ends_with("pm"))
    } else {
        hour
    };
    Some(day + (hour + (minute + second / 60.0) / 60.0) / 24.0)
}

/// The number of days in a unit of time, by its name.
pub(super) fn days_in(unit: &str) -> Option<f64> {
    let units = [
        ("day", "día", 1.0),
        ("week", "semana", 7.0),
        ("month", "mes", 365.25 / 12.0),
        ("year", "año", 365.25),
        ("hour", "hora", 1.0 / 24.0),
    ];
    let unit = unit.to_lowercase();
    units
        .into_iter()
        .find(|known| unit.starts_with(known.0) || unit.starts_with(known.1))
        .map(|known| known.2)
}
