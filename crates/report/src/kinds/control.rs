//! The notes, equations, tables and figure of an optimal control.

use epifolio_analysis::control::Trace;
use epifolio_models::Expr;
use epifolio_models::internal::Name;
use epifolio_study::kinds::control::{Control, Optimal, Problem, Steered};
use epifolio_study::study::StudyFile;
use epifolio_study::value::Value;
use epifolio_words::{Message, digits};

use super::labels::Labels;
use super::shown::{Present, Shown};
use crate::document::{Equation, Layer, Panel, Presentation, Text, say};

/// More than a figure has room for, so that it can say that some are left out.
const MOST_DRAWN: usize = 100;

/// A panel for each control and for each quantity shown.
pub(super) fn under_control(
    kind: &Optimal,
    file: &StudyFile,
    controls: Vec<Trace>,
    output: &dyn Fn(usize) -> Trace,
) -> Vec<Panel> {
    let of_controls = kind.controls.iter().zip(controls).map(|(name, points)| {
        Panel::new(file.time_label(), file.axis_label(name)).with(Layer::Line(points))
    });
    of_controls
        .chain(super::families::over_time(file, &kind.outputs, &kind.show, output))
        .take(MOST_DRAWN)
        .collect()
}

/// A sum with the terms gathered that have the same adjoint, or the same difference of two.
fn collected(sum: &Expr, adjoints: &[(Name, Name)]) -> Expr {
    let has_adjoint = |factor: &Expr| adjoints.iter().any(|adjoint| factor.mentions(&adjoint.0));
    let mut groups: Vec<(Expr, Vec<Expr>)> = Vec::new();
    for term in sum.terms() {
        let (worth, rest): (Vec<Expr>, Vec<Expr>) =
            term.factors().iter().cloned().partition(has_adjoint);
        let (worth, rest) = (Expr::product(worth), Expr::product(rest));
        let is_opposite = |other: &Expr| (other + &worth).is_zero();
        match groups.iter_mut().find(|group| (&group.0 - &worth).is_zero() || is_opposite(&group.0))
        {
            Some(group) => group.1.push(if is_opposite(&group.0) { -&rest } else { rest }),
            None => groups.push((worth, vec![rest])),
        }
    }
    Expr::sum(groups.into_iter().map(|(worth, rates)| match &rates[..] {
        _ if worth.as_number().is_some() => Expr::sum(rates),
        [only] => only * &worth,
        _ => &Expr::sum(rates).factored() * &worth,
    }))
}

/// The problem, in a sentence.
fn statement(problem: &Problem) -> Text {
    let Problem {
        controls, integrand, terminal, maximises, discount, until, earliest, peak, ..
    } = problem;
    let bounded = |Control { name, low, high, delay, .. }: &Control| {
        let control = say!("from-to", name = Text::name(name), low, high);
        if delay.is_zero() { control } else { say!("acting-after-delay", control, delay) }
    };
    let aim = if *maximises { say!("maximise") } else { say!("minimise") };
    let objective = Text::name("J");
    let mut problem = match (peak.as_ref().filter(|_| integrand.is_zero() && !maximises), earliest)
    {
        (Some(peak), _) => say!("peak-up-time", objective, peak, until = *until),
        (_, None) => say!("integral-up-time", aim, objective, integrand, until = *until),
        (_, Some(earliest)) => say!(
            "integral-free-end",
            aim,
            objective,
            integrand,
            earliest = *earliest,
            until = *until
        ),
    };
    if let Some(peak) = peak.as_ref().filter(|_| !integrand.is_zero() || *maximises) {
        problem = if *maximises {
            say!("less-peak", problem, peak)
        } else {
            say!("plus-peak", problem, peak)
        };
    }
    if !terminal.is_zero() {
        problem = say!("plus-end", problem, terminal);
    }
    if !discount.is_zero() {
        problem = say!("discounted-rate", problem, discount);
    }
    let controls = Text::all(controls.iter().map(bounded));
    say!("problem-with-controls", problem, controls)
}

impl Present for Optimal {
    type Found = Steered;

    fn heading(&self) -> Text {
        say!("optimal-control")
    }

    fn methods(&self, _: &Shown<'_, Self>) -> Vec<&'static str> {
        vec!["control"]
    }

    fn panels(&self, found: &Steered, file: &StudyFile, is_alone: bool) -> Vec<Panel> {
        let controls =
            found.solution.controls.iter().map(|control| control.trace.clone()).collect();
        let best =
            under_control(self, file, controls, &|k| found.solution.outputs[k].trace.clone());
        // Groups already take up the legend.
        let is_plain = best
            .iter()
            .all(|panel| matches!(&panel.layers[..], [(label, _)] if label.0.is_empty()));
        if !is_alone || !is_plain || found.uncontrolled.is_empty() {
            return best;
        }
        let idle = under_control(self, file, Vec::new(), &|k| found.uncontrolled[k].clone());
        let mut panels = Vec::new();
        Panel::merge(&mut panels, &best, &say!("with-control"));
        Panel::merge(&mut panels, &idle, &say!("without-control"));
        panels
    }

    fn present(&self, shown: &Shown<'_, Self>) -> Presentation {
        let Problem { controls, limits, earliest, peak, .. } = &self.problem;
        let mut notes = vec![statement(&self.problem)];
        let mut texts: Vec<Text> = limits
            .iter()
            .map(|limit| Text::from(&Message::from(format!("`{}`", limit.text))))
            .collect();
        texts.dedup();
        notes.extend((!limits.is_empty()).then(|| say!("limits", texts = Text::all(texts))));
        if !limits.is_empty() || controls.iter().any(|control| !control.delay.is_zero()) {
            notes.push(say!("conditions-below-leave"));
        }

        notes.extend(peak.as_ref().map(|_| say!("conditions-leave-peak")));
        if shown.all_found().any(|found| found.solution.needs_feedback) {
            notes.push(say!("state-runs-away"));
        }

        let mut targets = shown.model().events().iter().flat_map(|event| event.set());
        notes.extend(
            targets
                .any(|(name, _)| shown.model().parameter(name).is_none())
                .then(|| say!("adjoints-jump")),
        );
        notes.push(if self.problem.terminal.is_zero() {
            say!("adjoints-end-at-zero")
        } else {
            say!("adjoints-end-at-slope", terminal = &self.problem.terminal)
        });
        notes.extend((!self.problem.discount.is_zero()).then(|| say!("adjoints-current")));
        let conditions = &self.conditions;
        if conditions.has_kinked_state {
            notes.push(say!("while-state-stays"));
        }
        let hamiltonian = if shown.model().meaning("H").is_ok() { "ℋ" } else { "H" };
        let mut equations =
            vec![Equation::new("hamiltonian", hamiltonian, conditions.hamiltonian.clone())];
        let rates = conditions.adjoints.iter().zip(&conditions.rates);
        equations.extend(rates.map(|((adjoint, state), rate)| Equation {
            is_rate: true,
            ..Equation::new(
                format!("adjoint.{state}"),
                adjoint,
                collected(rate, &conditions.adjoints),
            )
        }));
        for (((name, law), switching), &is_kinked) in self
            .controls
            .iter()
            .zip(&conditions.laws)
            .zip(&conditions.switching)
            .zip(&conditions.kinked)
        {
            equations.push(match law {
                Some(law) => Equation::new(format!("law.{name}"), name, law.clone()),
                None => Equation::new(
                    format!("switching.{name}"),
                    &format!("H_{name}"),
                    switching.clone(),
                ),
            });
            notes.extend(law.is_none().then(|| {
                let [control, slope, hamiltonian] =
                    [name, &*format!("H_{name}"), hamiltonian].map(Text::name);
                match is_kinked {
                    true => say!("bound-kink-wherever", control, slope, hamiltonian),
                    false => say!("bound-wherever-derivative", control, slope, hamiltonian),
                }
            }));
        }

        let end = earliest.map(|_| say!("free-end"));
        let headers = [Text::name("J")]
            .into_iter()
            .chain(end)
            .chain([say!("residual"), say!("intervals")])
            .collect();
        let caption = say!("optimum-certificate-independent", objective = Text::name("J"));
        let rough =
            |value: Value| value.number().map(|number| digits(number, 2).parse().unwrap_or(number));
        let names: Vec<&String> = self.show.iter().map(|&index| &self.outputs[index]).collect();
        let mut tables = vec![
            shown.table("summary", caption, 0, headers, |cell| {
                let end = earliest.map(|_| cell.get("until"));
                let intervals = shown.found(cell).map(|found| found.solution.intervals as f64);
                let row = [cell.get("J")]
                    .into_iter()
                    .chain(end)
                    .chain([rough(cell.get("residual")).into(), intervals.into()]);
                vec![row.map(Into::into).collect()]
            }),
            shown.by_name(
                "controls",
                say!("optimal-controls"),
                say!("control"),
                &self.controls,
                &[
                    (say!("mean"), "mean"),
                    (say!("minimum"), "min"),
                    (say!("maximum"), "max"),
                    (say!("time-maximum"), "time_of_max"),
                    (say!("time-upper-bound"), "time_at_upper"),
                ],
            ),
            shown.by_name(
                "states",
                say!("state-under-optimal"),
                say!("quantity"),
                &names,
                &[(say!("final"), "final"), (say!("maximum"), "max")],
            ),
        ];
        let listed: Vec<&str> = self
            .controls
            .iter()
            .map(|name| &**name)
            .chain(names.iter().map(|name| name.as_str()))
            .collect();
        tables.extend(shown.over_time(
            "at",
            say!("values-chosen-times"),
            &self.times,
            "at",
            &listed,
        ));
        Presentation {
            notes,
            equations,
            tables,
            figure: shown.overlay(say!("optimal-control-course")),
        }
    }
}
