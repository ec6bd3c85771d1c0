//! Rewrites a derived formula the way a person would write it: as short as possible, with no
//! fraction inside a fraction.

use std::collections::HashMap;

use super::polynomial::Variables;
use super::{Expr, Func, Node};

/// Sums longer than this are left as they are.
const MAX_TERMS: usize = 60;

impl Expr {
    /// An equal expression that is easier to read: common factors are taken out and cancelled.
    pub fn simplified(&self) -> Expr {
        let mut done = HashMap::new();
        let whole = simplify(self, &mut done);
        // The outermost sum may stay a sum of fractions.
        let apart = Expr::sum(self.terms().iter().map(|term| simplify(term, &mut done)));
        with_exponentials_joined(&shortest([whole, apart]), &mut HashMap::new())
    }

    /// The expression multiplied out, unless that would be very long.
    #[doc(hidden)]
    pub fn expanded(&self) -> Option<Expr> {
        let mut variables = Variables::default();
        let polynomial = variables.polynomial(self)?;
        Some(variables.expr(&polynomial))
    }

    /// How much there is to read: the number of names and numbers.
    #[doc(hidden)]
    pub fn length(&self) -> usize {
        match self.node() {
            _ if self.size() > 10_000 => self.size(),
            Node::Number(-1.0) => 0,
            Node::Number(_) | Node::Symbol(_) => 1,
            _ => self.children().iter().map(Expr::length).sum(),
        }
    }

    /// A sum with the factors common to all its terms taken out.
    #[doc(hidden)]
    pub fn factored(&self) -> Expr {
        let terms = self.terms();
        let shared = |factor: &Expr| {
            let (base, n) = factor.split_exponent();
            let exponents = terms.iter().map(|term| exponent_in(term, &base) * n.signum());
            base.powf(exponents.fold(f64::INFINITY, f64::min).max(0.0) * n.signum())
        };
        let (coefficient, first) = terms[0].split_coefficient();
        let same_size =
            terms.iter().all(|term| term.split_coefficient().0.abs() == coefficient.abs());
        let sign = if terms.iter().all(Expr::has_minus_sign) { -1.0 } else { 1.0 };
        let size = if same_size && coefficient != 0.0 { coefficient.abs() } else { 1.0 };
        let common = Expr::product(first.factors().iter().map(shared)).scaled(sign * size);
        &common * &Expr::sum(terms.iter().map(|term| term / &common))
    }
}

fn exponent_in(term: &Expr, base: &Expr) -> f64 {
    let mut powers = term.factors().iter().map(Expr::split_exponent);
    powers.find(|(other, _)| other == base).map_or(0.0, |(_, n)| n)
}

fn shortest<const N: usize>(forms: [Expr; N]) -> Expr {
    forms.into_iter().min_by_key(Expr::length).unwrap_or_else(|| Expr::number(0.0))
}

fn simplify(expr: &Expr, done: &mut HashMap<Expr, Expr>) -> Expr {
    if let Some(known) = done.get(expr) {
        return known.clone();
    }
    let rebuilt =
        expr.with_children(expr.children().iter().map(|part| simplify(part, done)).collect());
    let result = match rebuilt.node() {
        Node::Sum(terms) if terms.len() <= MAX_TERMS => over_common_denominator(terms),
        _ => rebuilt,
    };
    let result = in_reading_order(&cancel_opposites(&result));
    done.insert(expr.clone(), result.clone());
    result
}

/// Turns `exp(a)*exp(b)^2` into `exp(a + 2*b)`, and undoes `exp(log(x))` and `log(exp(x))`.
fn with_exponentials_joined(expr: &Expr, done: &mut HashMap<Expr, Expr>) -> Expr {
    if let Some(known) = done.get(expr) {
        return known.clone();
    }
    let inside = |func: Func, expr: &Expr| match expr.node() {
        Node::Call(own, arguments) if *own == func => Some(arguments[0].clone()),
        _ => None,
    };
    let parts = expr.children().iter().map(|part| with_exponentials_joined(part, done));
    let rebuilt = expr.with_children(parts.collect());
    let (mut factors, mut exponents) = (Vec::new(), Vec::new());
    for (base, n) in rebuilt.factors().iter().map(Expr::split_exponent) {
        match (
            inside(Func::Exp, &base),
            inside(Func::Log, &base).and_then(|x| inside(Func::Exp, &x)),
        ) {
            (Some(exponent), _) => exponents.push((exponent, n)),
            (_, undone) => factors.push(undone.unwrap_or(base).powf(n)),
        }
    }
    let exponent = match &exponents[..] {
        [(only, 1.0)] => only.clone(),
        [] => Expr::number(0.0),
        all => Expr::sum(
            all.iter()
                .flat_map(|(exponent, n)| exponent.terms().iter().map(|term| term.scaled(*n))),
        )
        .factored(),
    };
    let (power, rest) = exponent.split_coefficient();
    let joined = inside(Func::Log, &rest)
        .map_or_else(|| Expr::call(Func::Exp, vec![exponent]), |x| x.powf(power));
    let is_same = exponents.len() <= 1
        && factors
            .iter()
            .chain((!exponents.is_empty()).then_some(&joined))
            .all(|one| rebuilt.factors().contains(one));
    let result = if is_same { rebuilt } else { Expr::product(factors.into_iter().chain([joined])) };
    done.insert(expr.clone(), result.clone());
    result
}

fn over_common_denominator(terms: &[Expr]) -> Expr {
    let mut denominator = Expr::number(1.0);
    for (base, n) in terms.iter().flat_map(Expr::factors).map(Expr::split_exponent) {
        let missing = -n - exponent_in(&denominator, &base);
        if missing > 0.0 {
            denominator = &denominator * &base.powf(missing);
        }
    }
    let mut above: Vec<Expr> = terms.iter().map(|term| term * &denominator).collect();
    above.sort_by_key(Expr::has_minus_sign);
    let numerator = Expr::sum(above).factored();
    let divisors = terms.iter().flat_map(Expr::factors).map(|factor| factor.split_exponent().0);
    let divisors: Vec<Expr> = divisors.filter(|base| base.terms().len() > 1).collect();
    let refactored = numerator.factors().iter().map(|factor| refactor(factor, &divisors));
    let gathered = |product: &Expr| Expr::product(product.factors().iter().map(gathered));
    shortest([
        &gathered(&numerator) / &denominator,
        &gathered(&Expr::product(refactored)) / &denominator,
    ])
}

/// Turns `a*x + b*x + c` into `x*(a + b) + c`, starting with the factor that saves most.
fn gathered(sum: &Expr) -> Expr {
    let terms = sum.terms();
    let saving = |factor: &&Expr| {
        (terms.iter().filter(|term| term.factors().contains(factor)).count() - 1) * factor.length()
    };
    let candidates =
        terms.iter().flat_map(Expr::factors).filter(|factor| factor.as_number().is_none());
    let Some(best) = candidates.rev().max_by_key(saving).filter(|best| saving(best) > 0) else {
        return sum.clone();
    };
    let (with, without): (Vec<Expr>, Vec<Expr>) =
        terms.iter().cloned().partition(|term| term.factors().contains(best));
    let inner = Expr::sum(with.iter().map(|term| term / best)).factored();
    if inner.length() + best.length() >= Expr::sum(with).length() {
        return sum.clone();
    }
    let group = best * &Expr::product(inner.factors().iter().map(gathered));
    let rest = gathered(&Expr::sum(without));
    let mut terms = [&[in_reading_order(&cancel_opposites(&group))], rest.terms()].concat();
    terms.sort_by_key(Expr::has_minus_sign);
    // A second pass joins groups that have come to share a bracket.
    let once = Expr::sum(terms);
    if once.length() < sum.length() { gathered(&once) } else { once }
}

/// Multiplies a sum out, then takes out of it whichever of `divisors` fit.
fn refactor(sum: &Expr, divisors: &[Expr]) -> Expr {
    let mut variables = Variables::default();
    let Some(mut rest) = variables.polynomial(sum).filter(|_| sum.terms().len() > 1) else {
        return sum.clone();
    };
    let mut factors = Vec::new();
    for divisor in divisors {
        let Some(polynomial) = variables.polynomial(divisor) else { continue };
        while let Some(quotient) = rest.divided_by(&polynomial) {
            factors.push(divisor.clone());
            rest = quotient;
        }
    }
    factors.insert(0, variables.expr(&rest).factored());
    Expr::product(factors)
}

/// Turns `(a - b)/(b - a)` into `-1`, and `-(a - b)` into `b - a`.
fn cancel_opposites(expr: &Expr) -> Expr {
    let mut result = expr.clone();
    for (base, n) in expr.factors().iter().map(Expr::split_exponent) {
        if base.terms().len() < 2 || n.abs() != 1.0 || exponent_in(&result, &base) != n {
            continue;
        }
        let mut terms = base.negated_terms().terms().to_vec();
        terms.sort_by_key(Expr::has_minus_sign);
        let is_difference = !terms[0].has_minus_sign();
        let opposite = Expr::sum(terms);
        if exponent_in(&result, &opposite) != 0.0 || (result.has_minus_sign() && is_difference) {
            result = -&(&(&result / &base.powf(n)) * &opposite.powf(n));
        }
    }
    result
}

/// Single names come before brackets, as in `μ (γ + μ)`.
fn in_reading_order(expr: &Expr) -> Expr {
    let mut factors = expr.factors().to_vec();
    factors.sort_by_key(|factor| !factor.split_exponent().0.children().is_empty());
    Expr::product(factors)
}
