//! The basic reproduction number.

pub(super) mod matrices;

use std::collections::HashSet;

use epifolio_models::Model;
use epifolio_study::kinds::r0::{Population, R0};
use epifolio_study::value::Value;

use super::labels::Labels;
use super::shown::{Present, Shown};
use crate::document::{Equation, Figure, Layer, Panel, Presentation, Text, say, text};

const MOST_PANELS: usize = 12;

/// The routes of some flows. One that has them in all its groups goes by its families' names.
fn routes_of(model: &Model, chosen: &[usize]) -> Vec<String> {
    let (flows, chosen_set): (_, HashSet<_>) = (model.flows(), chosen.iter().collect());
    let others = (0..flows.len()).filter(|k| !chosen_set.contains(k));
    let partial: HashSet<String> = others.map(|k| flows[k].route_of_families(model)).collect();
    let route = |&k: &usize| match flows[k].route_of_families(model) {
        route if partial.contains(&route) => flows[k].route(model),
        route => route,
    };
    let mut routes: Vec<String> = chosen.iter().map(route).collect();
    routes.dedup();
    routes
}

/// The compartments and totals that move over a period without disease.
fn cycle(kind: &R0, shown: &Shown<'_, R0>) -> Option<Figure> {
    let (cycle, file) = (&shown.found(shown.first())?.cycle, shown.file);
    let panel = |name: &String| {
        let k = kind.names.iter().position(|known| known == name)?;
        let curve: Vec<(f64, f64)> = cycle.iter().map(|(time, sizes)| (*time, sizes[k])).collect();
        let moves = curve.iter().any(|point| (point.1 - curve[0].1).abs() > 1e-6 * curve[0].1);
        moves.then(|| {
            Panel::new(file.time_label(), file.quantity_label(name)).with(Layer::Line(curve))
        })
    };
    let panels: Vec<Panel> = kind.show.iter().filter_map(panel).take(MOST_PANELS).collect();
    (!panels.is_empty()).then(|| Figure::new(say!("disease-free-cycle"), panels))
}

fn seasonal(kind: &R0, shown: &Shown<'_, R0>, notes: Vec<Text>) -> Presentation {
    let r0 = Text::name("R0");
    let columns = [
        (r0.clone(), "R0"),
        (say!("averaged-r0", r0 = &r0), "averaged"),
        (say!("growth-rate"), "growth_rate"),
    ];
    let columns = columns.map(|(header, path)| (header, path.into())).to_vec();
    Presentation {
        tables: vec![shown.summary("summary", say!("seasonal-table", r0 = &r0), columns)],
        figure: shown
            .against_varied(say!("how-changes", r0 = &r0), r0, "R0")
            .or_else(|| cycle(kind, shown)),
        notes,
        equations: Vec::new(),
    }
}

impl Present for R0 {
    type Found = Population;

    fn heading(&self) -> Text {
        say!("reproduction-number")
    }

    fn methods(&self, _: &Shown<'_, Self>) -> Vec<&'static str> {
        vec![if self.period.is_some() { "seasonal" } else { "r0" }]
    }

    fn present(&self, shown: &Shown<'_, Self>) -> Presentation {
        let (model, first, r0) = (shown.model(), shown.first(), Text::name("R0"));
        let routes = routes_of(model, self.matrices.new_infections());
        let route = |route: &String| {
            Text::join(
                route.split(' ').map(|word| match word {
                    "->" => "→".into(),
                    name if model.meaning(name).is_ok() => Text::name(name),
                    other => Text::verbatim(other),
                }),
                " ",
            )
        };
        let mut notes = Vec::new();
        if routes.len() <= 12 {
            notes.push(say!(
                "new-infections-flows",
                routes = Text::join(routes.iter().map(route), ", ")
            ));
        }
        if let Some(period) = &self.period {
            notes.push(say!("rates-repeat", period, r0 = &r0));
            return seasonal(self, shown, notes);
        }
        if shown.found(first).is_some_and(|population| population.is_closed) {
            notes.push(say!("population-conserved-total", r0 = &r0));
        }
        notes.extend(self.at_time.as_ref().map(|time| say!("rates-frozen-they", time)));
        let mut equations = Vec::new();
        match first.get("formula") {
            Value::Formula(formula) => {
                equations = Equation::new("R0", "R0", formula).in_steps(shown.model())
            }
            _ => notes.push(say!("no-closed-form", r0 = &r0)),
        }

        let mut columns = vec![(r0.clone(), "R0".to_string())];
        let transmits = |name: &&str| {
            shown.cells.iter().any(|cell| {
                cell.get(&format!("parts.{name}")).number().is_some_and(|part| part > 0.0)
            })
        };
        let sources: Vec<&str> = self.show.iter().map(String::as_str).filter(transmits).collect();
        if sources.len() > 1 {
            columns.extend(
                sources
                    .iter()
                    .map(|name| (say!("from", name = Text::name(name)), format!("parts.{name}"))),
            );
        }
        let occupied = self.show.iter().map(|name| format!("disease_free.{name}"));
        columns.extend(
            occupied
                .filter(|path| first.get(path) != 0.0.into())
                .map(|path| (Text::name(&path), path)),
        );
        let caption = match sources.len() > 1 {
            true => say!("part-each-compartment", r0 = &r0),
            false => say!("disease-free-state", r0 = &r0),
        };
        let rows =
            shown.found(first).filter(|_| self.is_symbolic).map_or(&[][..], |found| &found.rows);
        columns.extend((!rows.is_empty()).then(|| (say!("growth-rate"), "growth_rate".into())));
        let mut tables = vec![shown.summary("summary", caption, columns)];
        if !rows.is_empty() {
            let is_taken = ["F", "V"].iter().any(|name| shown.model().meaning(name).is_ok());
            let [f, v] = if is_taken { ["ℱ", "𝒱"] } else { ["F", "V"] }.map(Text::name);
            let product = text![&f, &v, "⁻¹"];
            tables.extend([
                matrices::table(shown, "F", say!("matrix-f", f), rows),
                matrices::table(shown, "V", say!("matrix-v", v), rows),
                matrices::table(shown, "next_generation", say!("matrix-next", product), rows),
            ]);
        }
        Presentation {
            notes,
            equations,
            tables,
            figure: shown.against_varied(say!("how-changes", r0 = &r0), r0, "R0"),
        }
    }
}
