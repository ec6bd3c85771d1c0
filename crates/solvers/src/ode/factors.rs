//! The two linear systems of an implicit step: `γ − J`, and the complex `α − iβ − J`.

use std::sync::Arc;

use faer::c64;

use super::System;
use super::trial::Point;
use super::weights::Weights;
use crate::linear::{Lu, Matrix, SparseLu, Sparsity};

pub(super) enum Factors {
    Dense {
        jacobian: Matrix,
        real: Lu,
        /// With real and imaginary parts interleaved.
        complex: Lu,
    },
    /// A state that is longer than the matrix is several blocks, each with that same matrix.
    Sparse { entries: Vec<f64>, real: SparseLu<f64>, complex: SparseLu<c64>, block: Vec<c64> },
}

impl Factors {
    pub(super) fn new(size: usize, sparsity: Option<Arc<Sparsity>>) -> Self {
        match sparsity {
            None => Self::Dense {
                jacobian: Matrix::zeros(size, size),
                real: Lu::with_size(size),
                complex: Lu::with_size(2 * size),
            },
            Some(sparsity) => Self::Sparse {
                entries: vec![0.0; sparsity.entry_count()],
                block: vec![c64::ZERO; sparsity.visible()],
                real: SparseLu::new(sparsity.clone()),
                complex: SparseLu::new(sparsity),
            },
        }
    }

    /// About how many explicit steps an implicit one costs.
    pub(super) fn price(size: usize, sparsity: Option<&Sparsity>) -> f64 {
        let dense = (size * size) as f64 / 50.0;
        5.0 + sparsity
            .map_or(dense, |sparsity| sparsity.work() / (1 + sparsity.entry_count()) as f64)
    }

    /// False if either matrix is singular.
    pub(super) fn factor(
        &mut self,
        system: &mut impl System,
        at: &Point,
        [gamma, alpha, beta]: [f64; 3],
        weights: &Weights<'_>,
    ) -> bool {
        let (jacobian, real, complex) = match self {
            Self::Dense { jacobian, real, complex } => (jacobian, real, complex),
            Self::Sparse { entries, real, complex, .. } => {
                system.sparse_jacobian(at.time, &at.state, entries);
                return real.factor(entries, |_| gamma)
                    && complex.factor(entries, |_| c64::new(alpha, -beta));
            }
        };
        system.jacobian(at.time, &at.state, jacobian);
        complex.matrix.entries_mut().fill(0.0);
        for (i, &x) in at.state.iter().enumerate() {
            for (j, &slope) in jacobian.row(i).iter().enumerate() {
                // A fractional power has an infinite slope at zero.
                let entry = if slope.is_finite() { -slope } else { 0.0 };
                real.matrix[(i, j)] = entry;
                complex.matrix[(2 * i, 2 * j)] = entry;
                complex.matrix[(2 * i + 1, 2 * j + 1)] = entry;
            }
            real.matrix[(i, i)] += gamma;
            complex.matrix[(2 * i, 2 * i)] += alpha;
            complex.matrix[(2 * i + 1, 2 * i + 1)] += alpha;
            complex.matrix[(2 * i, 2 * i + 1)] = beta;
            complex.matrix[(2 * i + 1, 2 * i)] = -beta;
            real.row_sizes[i] = weights.size(i, x, x);
            complex.row_sizes[2 * i..][..2].fill(real.row_sizes[i]);
        }
        real.factor() && complex.factor()
    }

    pub(super) fn solve_real(&mut self, x: &mut [f64]) {
        match self {
            Self::Dense { real, .. } => real.solve(x),
            Self::Sparse { real, block, .. } => {
                x.chunks_mut(block.len()).for_each(|x| real.solve(x))
            }
        }
    }

    /// `pairs` holds real and imaginary parts in turn.
    pub(super) fn solve_complex(&mut self, pairs: &mut [f64]) {
        match self {
            Self::Dense { complex, .. } => complex.solve(pairs),
            Self::Sparse { complex, block, .. } => {
                for pairs in pairs.as_chunks_mut().0.chunks_mut(block.len()) {
                    block.iter_mut().zip(&*pairs).for_each(|(z, &[re, im])| *z = c64::new(re, im));
                    complex.solve(block);
                    pairs.iter_mut().zip(&*block).for_each(|(pair, z)| *pair = [z.re, z.im]);
                }
            }
        }
    }
}
