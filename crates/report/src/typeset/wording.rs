//! Results and conditions in words: `max.I <= 60` reads "the peak of I is at most 60".

use epifolio_models::Expr;
use epifolio_models::internal::{Func, Node};
use epifolio_study::kinds::Experiment;
use epifolio_study::scope::Query;
use epifolio_study::study::StudyFile;
use epifolio_words::Language;

use crate::document::{Piece, Spelt, Text, say, text};

/// A longer sum or list reads better as a formula.
const MOST_PARTS: usize = 10;

/// A query of a claim on the experiment at position `own`.
pub(super) struct Wording<'a> {
    pub(super) file: &'a StudyFile,
    pub(super) own: usize,
    pub(super) query: &'a Query,
}

/// What a result is called, if it has a name in words. `steps` is its path without positions in lists.
fn called(experiment: &Experiment, steps: &[&str]) -> Option<Text> {
    called_of(experiment, steps, Text::name(steps.last()?))
}

/// The same with `name` in place of the last step.
fn called_of(experiment: &Experiment, steps: &[&str], name: Text) -> Option<Text> {
    Some(match *steps {
        [strategy, ref rest @ ..] if experiment.run == "strategies" && !rest.is_empty() => {
            let result = if let ["final", _] = rest {
                say!("result-final", name)
            } else {
                Text::name(&rest.join("."))
            };
            say!("result-under", result, name = Text::verbatim(strategy.replace('_', " ")))
        }
        ["final", _] => say!("result-final", name),
        ["max", _] => say!("result-max", name),
        ["min", _] => say!("result-min", name),
        ["time_of_max", _] => say!("result-time-of-max", name),
        ["time_at_upper", _] => say!("result-time-at-upper", name),
        ["at", _] if experiment.run == "curves" => say!("result-along", name),
        ["at", _] => say!("result-at-times", name),
        ["mean", _] => say!("result-mean", name),
        ["sd", _] => say!("result-sd", name),
        ["median", _] => say!("result-median", name),
        ["lower", _] => say!("result-lower", name),
        ["upper", _] => say!("result-upper", name),
        ["index", _] => say!("result-index", name),
        ["first", _] => say!("result-first", name),
        ["total", _] => say!("result-total", name),
        ["estimate", _] => say!("result-estimate", name),
        ["interval", _] => say!("result-interval", name),
        ["bias", _] => say!("result-bias", name),
        ["coverage", _] => say!("result-coverage", name),
        ["probability", _] => say!("result-probability", name),
        ["mean_stay", _] => say!("result-mean-stay", name),
        ["events", name, "count"] => say!("result-event-count", name = Text::verbatim(name)),
        ["events", name, "first"] => say!("result-event-first", name = Text::verbatim(name)),
        ["value"] if experiment.run == "threshold" => say!("result-threshold"),
        ["transcritical", "a"] => say!("result-coefficient", name = Text::name("a_CS")),
        ["transcritical", "b"] => say!("result-coefficient", name = Text::name("b_CS")),
        ["transcritical", "at"] => say!("result-transcritical"),
        ["fold", "at"] => say!("result-fold"),
        ["hopf", "at"] => say!("result-hopf"),
        ["share"] => say!("result-share"),
        ["count"] => say!("result-count"),
        ["growth_rate"] => say!("result-growth"),
        ["endemic", "hurwitz"] => say!("result-hurwitz"),
        _ => return None,
    })
}

/// What some queries are about. Results of one sort are named once: "the index of a, b and c".
pub(super) fn subjects(file: &StudyFile, own: usize, queries: &[Query]) -> Text {
    let all: Vec<Wording<'_>> = queries.iter().map(|query| Wording { file, own, query }).collect();
    let together = || {
        let paths = all.iter().map(|one| {
            let (experiment, path) = one.result(one.query.shown.as_symbol()?)?;
            path.split_once('.').filter(|split| experiment == own && !split.1.contains('.'))
        });
        let paths: Vec<(&str, &str)> = paths.collect::<Option<_>>()?;
        let (sort, first) =
            *paths.first().filter(|first| paths.iter().all(|path| path.0 == first.0))?;
        let names = Text::all(paths.iter().map(|path| Text::name(path.1)));
        let is_of_a_name =
            file.model.meaning(first).is_ok() && file.experiments[own].run != "strategies";
        called_of(&file.experiments[own], &[sort, first], names).filter(|_| is_of_a_name)
    };
    together()
        .unwrap_or_else(|| Text::join(all.iter().map(|one| one.quantity(&one.query.shown)), ", "))
}

impl Wording<'_> {
    /// The experiment and the path behind a name, if that is a result.
    fn result(&self, name: &str) -> Option<(usize, &str)> {
        let mut all = self.query.references.iter();
        let to =
            all.find(|to| &*to.symbol == name || to.experiment == self.own && to.path == name)?;
        Some((to.experiment, &to.path))
    }

    fn placed(&self, result: Text, experiment: usize) -> Text {
        let other = Text::verbatim(self.file.experiments[experiment].name.replace('_', " "));
        if experiment == self.own { result } else { say!("result-in", result, other) }
    }

    fn phrase(&self, name: &str) -> Option<Text> {
        let (position, path) = self.result(name)?;
        let (experiment, steps) =
            (&self.file.experiments[position], path.split('.').collect::<Vec<_>>());
        let entry = steps.last().and_then(|last| last.parse::<usize>().ok());
        let times = experiment.kind.times();
        let time = entry.and_then(|k| times.get(k)).filter(|_| experiment.vary.count() == 1);
        let point = |at: &str| {
            if at == "endemic" { say!("point-endemic") } else { say!("point-disease-free") }
        };
        let phrase = match (&steps[..steps.len() - usize::from(entry.is_some())], entry, time) {
            (["at", name], _, Some(&time)) => say!("result-at-time", name = Text::name(name), time),
            (steps @ ["transcritical" | "fold" | "hopf", _], Some(0), _)
                if let Some(result) = called(experiment, steps) =>
            {
                result
            }
            ([at @ ("disease_free" | "endemic"), "jacobian", row], Some(column), _)
                if let Ok(row) = row.parse::<usize>() =>
            {
                say!("result-in-jacobian", point = point(at), row = row + 1, column = column + 1)
            }
            ([at @ ("disease_free" | "endemic"), "polynomial"], Some(k), _) => {
                say!(
                    "result-in-polynomial",
                    point = point(at),
                    name = Text::name(&format!("a_{k}"))
                )
            }
            ([matrix @ ("F" | "V"), row], Some(column), _)
                if let Ok(row) = row.parse::<usize>() =>
            {
                say!(
                    "result-in-matrix",
                    name = Text::name(matrix),
                    row = row + 1,
                    column = column + 1
                )
            }
            (steps, Some(k), _) if let Some(result) = called(experiment, steps) => {
                say!("result-entry", result, position = k + 1)
            }
            (steps, None, _) if let Some(result) = called(experiment, steps) => result,
            _ => Text::name(path),
        };
        Some(self.placed(phrase, position))
    }

    fn has_words(&self, expr: &Expr) -> bool {
        let is_worded = |text: Text| text.0.iter().any(|piece| matches!(piece, Piece::Said(..)));
        expr.symbols().iter().filter_map(|name| self.phrase(name)).any(is_worded)
    }

    /// A quantity in words as far as it is made of plain sums and lists, and otherwise as a formula.
    pub(super) fn quantity(&self, expr: &Expr) -> Text {
        self.in_words(expr).unwrap_or_else(|| expr.into())
    }

    fn in_words(&self, expr: &Expr) -> Option<Text> {
        if !self.has_words(expr) {
            return Some(expr.into());
        }
        let (plain, worded): (Vec<Expr>, Vec<Expr>) =
            expr.factors().iter().cloned().partition(|factor| !self.has_words(factor));
        match expr.node() {
            Node::Symbol(name) => self.phrase(name),
            Node::Sum(terms) if terms.len() <= MOST_PARTS => {
                terms[1..].iter().try_fold(self.in_words(&terms[0])?, |left, term| {
                    match term.has_minus_sign() {
                        true => Some(say!("less", left, right = self.lone(&-term)?)),
                        false => Some(say!("plus", left, right = self.lone(term)?)),
                    }
                })
            }
            Node::Product(_) if let [only] = &worded[..] => {
                let (factor, part) = (Expr::product(plain), self.phrase(only.as_symbol()?)?);
                Some(if factor.as_number() == Some(-1.0) {
                    say!("minus", part)
                } else {
                    say!("times", factor = &factor, part)
                })
            }
            Node::Call(Func::Abs, inner) => Some(match inner[0].terms() {
                [a, b] if b.has_minus_sign() => {
                    say!("distance-of", left = self.lone(a)?, right = self.lone(&-b)?)
                }
                _ => say!("size-of", part = self.lone(&inner[0])?),
            }),
            Node::Call(func @ (Func::Max | Func::Min), _) => {
                let parts = joined_by(*func, expr).into_iter().map(|part| self.lone(part));
                let mut parts =
                    parts.collect::<Option<Vec<_>>>().filter(|all| all.len() <= MOST_PARTS)?;
                let last = parts.pop()?;
                let list = say!("and", some = Text::join(parts, ", "), last);
                Some(if *func == Func::Max {
                    say!("largest-of", list)
                } else {
                    say!("smallest-of", list)
                })
            }
            _ => None,
        }
    }

    /// Words have no brackets, so a part of a sum or a list must not be one itself.
    fn lone(&self, expr: &Expr) -> Option<Text> {
        let is_compound =
            matches!(expr.node(), Node::Sum(_) | Node::Call(Func::Max | Func::Min, _));
        self.in_words(expr)
            .filter(|_| !is_compound || !self.has_words(expr) && expr.terms().len() == 1)
    }

    /// A result that is true or false by itself.
    fn flag(&self, name: &str, is_true: bool) -> Option<Text> {
        let (experiment, path) = self.result(name)?;
        let stability = |point: Text| {
            if is_true { say!("is-stable", point) } else { say!("is-unstable", point) }
        };
        let clause = match (path, is_true) {
            ("endemic.stable", _) => stability(say!("point-endemic")),
            ("disease_free.stable", _) => stability(say!("point-disease-free")),
            ("holds", true) => say!("holds-everywhere"),
            ("transcritical.backward.0", true) => say!("is-backward"),
            ("transcritical.backward.0", false) => say!("is-forward"),
            _ => return None,
        };
        Some(self.placed(clause, experiment))
    }

    /// `abs(a - b) < margin` and `abs(a/b - 1) < margin`.
    fn nearness(&self, size: &Expr, margin: &Expr) -> Option<Text> {
        let Node::Call(Func::Abs, inner) = size.node() else { return None };
        let (first, rest) = inner[0].terms().split_first().filter(|split| !split.1.is_empty())?;
        let (other, margin) = (Expr::sum(rest.iter().map(|term| -term)), self.quantity(margin));
        let below = first.factors().iter().filter(|factor| factor.split_exponent().1 < 0.0);
        let below = Expr::product(below.map(|factor| factor.powf(-1.0)));
        Some(match other.as_number() == Some(1.0) && below.as_number().is_none() {
            true => say!(
                "is-nearly",
                left = self.quantity(&(first * &below)),
                right = self.quantity(&below),
                margin
            ),
            false => say!(
                "is-within",
                left = self.quantity(first),
                right = self.quantity(&other),
                margin
            ),
        })
    }

    /// `left` takes the place of the first side.
    fn comparison(&self, func: Func, left: Text, right: &Expr) -> Option<Text> {
        let right = self.quantity(right);
        Some(match func {
            Func::Less => say!("is-below", left, right),
            Func::Greater => say!("is-above", left, right),
            Func::AtMost => say!("is-at-most", left, right),
            Func::AtLeast => say!("is-at-least", left, right),
            Func::Equal => say!("is-equal", left, right),
            Func::Unequal => say!("is-unequal", left, right),
            _ => return None,
        })
    }

    fn clause(&self, condition: &Expr) -> Option<Text> {
        let Node::Call(func, sides) = condition.node() else {
            return self.flag(condition.as_symbol()?, true);
        };
        match (*func, &sides[..]) {
            (Func::Or, [a, b]) => Some(say!(
                "either-or",
                first = self.grouped(a, true),
                second = self.grouped(b, true)
            )),
            (Func::Not, [inner]) => {
                let opposite = inner.as_symbol().and_then(|name| self.flag(name, false));
                Some(
                    opposite
                        .unwrap_or_else(|| say!("is-false", clause = self.grouped(inner, false))),
                )
            }
            (Func::Equal, [a, b]) if is_condition(a) || is_condition(b) => Some(say!(
                "just-when",
                first = self.grouped(a, false),
                second = self.grouped(b, false)
            )),
            (Func::Equal, [a, b])
                if a.as_symbol().is_some_and(|name| &**name == "share")
                    && b.as_number() == Some(1.0) =>
            {
                Some(say!("holds-all-over"))
            }
            (Func::Less, [a, b]) if let Some(near) = self.nearness(a, b) => Some(near),
            (func, [a, b]) => self.comparison(func, self.quantity(a), b),
            _ => None,
        }
    }

    /// Whether a reader could not tell where its words end.
    fn is_open(&self, condition: &Expr) -> bool {
        match (condition.node(), condition.children()) {
            (Node::Call(Func::Not, _), [inner]) => {
                inner.as_symbol().and_then(|name| self.flag(name, false)).is_none()
            }
            (Node::Call(Func::Equal, _), sides) => sides.iter().any(is_condition),
            (node, _) => matches!(node, Node::Call(Func::Or, _)),
        }
    }

    /// A part of a longer sentence. Between "either" and "or", an "and" needs no brackets.
    fn grouped(&self, part: &Expr, is_fenced: bool) -> Text {
        let has_and = !is_fenced && matches!(part.node(), Node::Call(Func::And, _));
        if has_and || self.is_open(part) {
            text!["(", self.sentence(part), ")"]
        } else {
            self.sentence(part)
        }
    }

    /// A condition as a sentence, in which `a < x and x < b` is one clause.
    pub(super) fn sentence(&self, condition: &Expr) -> Text {
        let (mut clauses, mut last_side): (Vec<Text>, _) = (Vec::new(), None);
        let parts = joined_by(Func::And, condition);
        for &part in &parts {
            let compared = match (part.node(), part.children()) {
                (Node::Call(func, _), [left, right]) if func.is_comparison() => {
                    Some((*func, left, right))
                }
                _ => None,
            };
            let chained =
                compared.filter(|sides| Some(sides.1) == last_side).and_then(|(func, _, right)| {
                    self.comparison(func, say!("which-is", clause = clauses.pop()?), right)
                });
            let clause = chained.or_else(|| self.clause(part)).unwrap_or_else(|| part.into());
            clauses.push(if parts.len() > 1 && self.is_open(part) {
                text!["(", clause, ")"]
            } else {
                clause
            });
            last_side = compared.map(|sides| sides.2);
        }
        Text::all(clauses)
    }

    /// A text with the results in it called as in a sentence.
    pub(super) fn reworded(&self, text: &Text, language: Language) -> Text {
        let piece = |piece: Spelt| match piece {
            Spelt::Words(words) => Text::verbatim(words),
            Spelt::Math(expr) => expr
                .as_symbol()
                .and_then(|name| self.phrase(name))
                .unwrap_or_else(|| (&expr).into()),
            Spelt::Number(number) => number.into(),
        };
        Text(text.spelt(language).into_iter().flat_map(|one| piece(one).0).collect())
    }
}

fn is_condition(expr: &Expr) -> bool {
    matches!(expr.node(), Node::Call(func, _) if func.is_condition())
}

/// The parts of `a and b and c`, or of `max(a, b, c)`.
fn joined_by(func: Func, expr: &Expr) -> Vec<&Expr> {
    match expr.node() {
        Node::Call(own, parts) if *own == func => {
            parts.iter().flat_map(|part| joined_by(func, part)).collect()
        }
        _ => vec![expr],
    }
}
