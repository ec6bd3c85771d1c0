//! Polynomials in the parts of an expression that are not sums, products or whole powers.

use std::collections::BTreeMap;

use super::arithmetic::add_decimals;
use super::{Expr, Node};

/// Past this many terms, an expansion is given up.
const MAX_TERMS: usize = 400;
const MAX_SIZE: usize = 5000;

/// The exponent of each variable, without trailing zeros, so that the order is lexicographic.
type Monomial = Vec<i32>;

#[derive(Clone, Default)]
pub(super) struct Polynomial(BTreeMap<Monomial, f64>);

/// The variables, in order of first appearance.
#[derive(Default)]
pub(super) struct Variables(Vec<Expr>);

fn combine(a: &[i32], b: &[i32], sign: i32) -> Monomial {
    let at = |monomial: &[i32], index| monomial.get(index).copied().unwrap_or(0);
    let mut result: Monomial =
        (0..a.len().max(b.len())).map(|i| at(a, i) + sign * at(b, i)).collect();
    while result.pop_if(|exponent| *exponent == 0).is_some() {}
    result
}

impl Polynomial {
    fn constant(value: f64) -> Self {
        let mut result = Self::default();
        result.add_term(Vec::new(), value);
        result
    }

    fn add_term(&mut self, monomial: Monomial, coefficient: f64) {
        let sum = add_decimals(self.0.remove(&monomial).unwrap_or(0.0), coefficient);
        if sum != 0.0 {
            self.0.insert(monomial, sum);
        }
    }

    fn add_multiple(&mut self, other: &Self, monomial: &[i32], coefficient: f64) {
        for (term, c) in &other.0 {
            self.add_term(combine(term, monomial, 1), c * coefficient);
        }
    }

    fn times(&self, other: &Self) -> Option<Self> {
        let mut result = Self::default();
        for (monomial, coefficient) in &self.0 {
            result.add_multiple(other, monomial, *coefficient);
            if result.0.len() > MAX_TERMS {
                return None;
            }
        }
        Some(result)
    }

    /// The quotient, if `divisor` has several terms and leaves no remainder.
    pub(super) fn divided_by(&self, divisor: &Self) -> Option<Self> {
        let (lead, lead_coefficient) =
            divisor.0.last_key_value().filter(|_| divisor.0.len() > 1)?;
        let (mut rest, mut quotient) = (self.clone(), Self::default());
        while let Some((top, top_coefficient)) = rest.0.last_key_value() {
            let (top, coefficient) = (top.clone(), top_coefficient / lead_coefficient);
            let monomial = combine(&top, lead, -1);
            if monomial.iter().any(|exponent| *exponent < 0) || quotient.0.len() > MAX_TERMS {
                return None;
            }
            rest.add_multiple(divisor, &monomial, -coefficient);
            rest.0.remove(&top);
            quotient.add_term(monomial, coefficient);
        }
        (!quotient.0.is_empty()).then_some(quotient)
    }
}

impl Variables {
    pub(super) fn polynomial(&mut self, expr: &Expr) -> Option<Polynomial> {
        match (expr.node(), expr.split_exponent()) {
            _ if expr.size() > MAX_SIZE => None,
            (Node::Number(value), _) => value.is_finite().then(|| Polynomial::constant(*value)),
            (Node::Sum(terms), _) => {
                terms.iter().try_fold(Polynomial::default(), |mut sum, term| {
                    sum.add_multiple(&self.polynomial(term)?, &[], 1.0);
                    (sum.0.len() <= MAX_TERMS).then_some(sum)
                })
            }
            (Node::Product(factors), _) => factors
                .iter()
                .try_fold(Polynomial::constant(1.0), |all, one| all.times(&self.polynomial(one)?)),
            (_, (base, n)) if (2.0..=8.0).contains(&n) && n.fract() == 0.0 => {
                let base = self.polynomial(&base)?;
                (1..n as usize).try_fold(base.clone(), |power, _| power.times(&base))
            }
            _ => {
                let index = self.0.iter().position(|known| known == expr).unwrap_or_else(|| {
                    self.0.push(expr.clone());
                    self.0.len() - 1
                });
                let mut monomial = vec![0; index + 1];
                monomial[index] = 1;
                Some(Polynomial(BTreeMap::from([(monomial, 1.0)])))
            }
        }
    }

    /// The polynomial written out, positive terms first.
    pub(super) fn expr(&self, polynomial: &Polynomial) -> Expr {
        let term = |(monomial, coefficient): (&Monomial, &f64)| {
            let powers = self.0.iter().zip(monomial).map(|(x, &n)| x.powf(f64::from(n)));
            Expr::product(powers).scaled(*coefficient)
        };
        let mut terms: Vec<Expr> = polynomial.0.iter().rev().map(term).collect();
        terms.sort_by_key(Expr::has_minus_sign);
        Expr::sum(terms)
    }
}
