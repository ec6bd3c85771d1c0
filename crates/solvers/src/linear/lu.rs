//! An LU factorisation that reuses its memory and lets the caller weigh the pivots.

use super::{Matrix, add_scaled, dot, largest};

pub struct Lu {
    /// The matrix to factor, and afterwards its factors.
    pub matrix: Matrix,
    /// The size against which each row is measured. Pivots are chosen relative to it, so that
    /// rounding in a large row never spills into a tiny one.
    pub row_sizes: Vec<f64>,
    swaps: Vec<usize>,
}

/// Calls a method with the size as a constant where it is one of collocation's usual ones, so that the
/// compiler can unroll its loops.
macro_rules! sized {
    ($lu:ident.$method:ident($($argument:expr),*)) => {
        match $lu.swaps.len() {
            6 => $lu.$method(6, $($argument),*),
            9 => $lu.$method(9, $($argument),*),
            12 => $lu.$method(12, $($argument),*),
            15 => $lu.$method(15, $($argument),*),
            size => $lu.$method(size, $($argument),*),
        }
    };
}

impl Lu {
    pub fn with_size(size: usize) -> Self {
        Self { matrix: Matrix::zeros(size, size), row_sizes: vec![1.0; size], swaps: vec![0; size] }
    }

    /// The factors of `matrix`, unless it is singular.
    pub fn of(matrix: &Matrix) -> Option<Self> {
        let row_sizes = (0..matrix.rows).map(|i| largest(matrix.row(i))).collect();
        let mut lu = Self { matrix: matrix.clone(), row_sizes, swaps: vec![0; matrix.rows] };
        lu.factor().then_some(lu)
    }

    /// Factors in place. False if the matrix is singular.
    pub fn factor(&mut self) -> bool {
        sized!(self.factor_sized())
    }

    /// The determinant of the matrix that was factored.
    pub fn determinant(&self) -> f64 {
        let pivot = |(k, &other): (usize, &usize)| {
            if k == other { self.matrix[(k, k)] } else { -self.matrix[(k, k)] }
        };
        self.swaps.iter().enumerate().map(pivot).product()
    }

    /// Replaces a right-hand side by the solution.
    pub fn solve(&self, x: &mut [f64]) {
        sized!(self.solve_sized(x));
    }

    /// Like [`Self::solve`] for several right-hand sides, one after the other in `all`. Taking them row by
    /// row spares each the wait for its own last result.
    #[inline(always)]
    pub(crate) fn solve_all(&self, n: usize, all: &mut [f64]) {
        let entries = &self.matrix.entries[..n * n];
        for (k, &other) in self.swaps[..n].iter().enumerate().filter(|(k, other)| k != *other) {
            all.chunks_exact_mut(n).for_each(|x| x.swap(k, other));
        }
        for i in 1..n {
            all.chunks_exact_mut(n).for_each(|x| x[i] -= dot(&entries[i * n..][..i], x));
        }
        for i in (0..n).rev() {
            let (row, inverse) = (&entries[i * n..][i + 1..n], 1.0 / entries[i * n + i]);
            all.chunks_exact_mut(n).for_each(|x| x[i] = (x[i] - dot(row, &x[i + 1..])) * inverse);
        }
    }

    /// Like [`Self::solve`], for the transpose of the matrix.
    pub fn solve_transposed(&self, x: &mut [f64]) {
        sized!(self.solve_transposed_sized(x));
    }

    #[inline(always)]
    fn factor_sized(&mut self, n: usize) -> bool {
        let (entries, sizes) = (&mut self.matrix.entries[..n * n], &mut self.row_sizes[..n]);
        for k in 0..n {
            let (mut best, mut most) = (k, entries[k * n + k].abs() / sizes[k]);
            for i in k + 1..n {
                let weight = entries[i * n + k].abs() / sizes[i];
                if weight > most {
                    (best, most) = (i, weight);
                }
            }
            self.swaps[k] = best;
            if best != k {
                sizes.swap(k, best);
                let (above, below) = entries.split_at_mut(best * n);
                above[k * n..][..n].swap_with_slice(&mut below[..n]);
            }
            let (above, below) = entries.split_at_mut((k + 1) * n);
            let pivot_row = &above[k * n..];
            if pivot_row[k] == 0.0 || !pivot_row[k].is_finite() {
                return false;
            }
            for row in below.chunks_exact_mut(n).filter(|row| row[k] != 0.0) {
                let multiple = row[k] / pivot_row[k];
                row[k] = multiple;
                add_scaled(&mut row[k + 1..], -multiple, &pivot_row[k + 1..]);
            }
        }
        true
    }

    #[inline(always)]
    fn solve_sized(&self, n: usize, x: &mut [f64]) {
        let (entries, x) = (&self.matrix.entries[..n * n], &mut x[..n]);
        for (k, &other) in self.swaps[..n].iter().enumerate().filter(|(k, other)| k != *other) {
            x.swap(k, other);
        }
        for i in 0..n {
            x[i] -= dot(&entries[i * n..][..i], x);
        }
        for i in (0..n).rev() {
            let row = &entries[i * n..][..n];
            // From the far end, so that the entry just found is waited for last.
            let known = row[i + 1..].iter().zip(&x[i + 1..]).rev();
            x[i] = known.fold(x[i], |rest, (entry, x)| rest - entry * x) / row[i];
        }
    }

    #[inline(always)]
    fn solve_transposed_sized(&self, n: usize, x: &mut [f64]) {
        let (entries, x) = (&self.matrix.entries[..n * n], &mut x[..n]);
        for i in 0..n {
            let (row, (solved, rest)) = (&entries[i * n..][..n], x.split_at_mut(i + 1));
            solved[i] /= row[i];
            add_scaled(rest, -solved[i], &row[i + 1..]);
        }
        for i in (0..n).rev() {
            let (rest, solved) = x.split_at_mut(i);
            add_scaled(rest, -solved[0], &entries[i * n..][..i]);
        }
        for (k, &other) in self.swaps.iter().enumerate().rev() {
            x.swap(k, other);
        }
    }
}
