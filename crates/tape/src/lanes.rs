//! One number for each of several runs, which the processor's vector units work on together.
//!
//! No operation is fused or reordered, so every instruction set gives the same bits.

use std::ops::{Add, Div, Index, IndexMut, Mul, Sub};

/// Enough to spread the cost of choosing an instruction, and few enough for a small model's
/// registers to stay in the first cache.
pub const LANES: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

/// Some of the lanes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LaneSet(u32);

/// Runs `work` with the widest vectors that this processor has. Only code that is inlined into it
/// gains, so the closure and what it calls are marked `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

impl Lanes {
    pub const ZERO: Self = Self::all(0.0);
    pub const NAN: Self = Self::all(f64::NAN);

    #[inline(always)]
    pub const fn all(value: f64) -> Self {
        Self([value; LANES])
    }

    /// Written out, since the compiler keeps an array in registers only if no loop indexes it.
    #[inline(always)]
    pub fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        macro_rules! each {
            ($($lane:literal)*) => { Self([$(value($lane)),*]) };
        }
        each!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31)
    }

    /// Sets each lane from its number and its old value. It takes eight at a time: long arithmetic on all
    /// would not fit in narrow registers, and one at a time is not vectorised where memory may overlap.
    #[inline(always)]
    pub fn update(&mut self, value: impl Fn(usize, f64) -> f64) {
        macro_rules! eights {
            ($($first:literal)*) => { $(eights!(@ $first; 0 1 2 3 4 5 6 7);)* };
            (@ $first:literal; $($k:literal)*) => {
                let new = [$(value($first + $k, self.0[$first + $k])),*];
                self.0[$first..][..8].copy_from_slice(&new);
            };
        }
        eights!(0 8 16 24);
    }

    /// Takes the values of `other` where `is_chosen`.
    #[inline(always)]
    pub fn take_where(&mut self, other: &Self, is_chosen: impl Fn(usize) -> bool) {
        self.update(|lane, old| {
            let new = other[lane];
            if is_chosen(lane) { new } else { old }
        });
    }

    /// Columns from at most [`LANES`] rows. The first row fills the lanes that are left over.
    pub fn gather(rows: &[impl AsRef<[f64]>]) -> Vec<Self> {
        let row = |lane: usize| rows.get(lane).unwrap_or(&rows[0]).as_ref();
        (0..row(0).len()).map(|column| Self::from_fn(|lane| row(lane)[column])).collect()
    }

    /// One lane of each column.
    pub fn row(columns: &[Self], lane: usize) -> Vec<f64> {
        columns.iter().map(|column| column[lane]).collect()
    }

    pub fn set_row(columns: &mut [Self], lane: usize, row: &[f64]) {
        columns.iter_mut().zip(row).for_each(|(column, &value)| column[lane] = value);
    }
}

impl Index<usize> for Lanes {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}

impl IndexMut<usize> for Lanes {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane]
    }
}

impl Add for Lanes {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::from_fn(|lane| self[lane] + other[lane])
    }
}

impl Sub for Lanes {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::from_fn(|lane| self[lane] - other[lane])
    }
}

impl Mul for Lanes {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self::from_fn(|lane| self[lane] * other[lane])
    }
}

impl Div for Lanes {
    type Output = Self;

    #[inline(always)]
    fn div(self, other: Self) -> Self {
        Self::from_fn(|lane| self[lane] / other[lane])
    }
}

impl LaneSet {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(u32::MAX);

    /// The first `count` lanes.
    pub fn first(count: usize) -> Self {
        Self::of(|lane| lane < count)
    }

    #[inline(always)]
    pub fn of(is_member: impl Fn(usize) -> bool) -> Self {
        let mut bits = 0;
        for lane in 0..LANES {
            bits |= u32::from(is_member(lane)) << lane;
        }
        Self(bits)
    }

    #[inline(always)]
    pub fn has(self, lane: usize) -> bool {
        self.0 & (1 << lane) != 0
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline(always)]
    pub fn insert(&mut self, lane: usize) {
        self.0 |= 1 << lane;
    }

    #[inline(always)]
    pub fn remove(&mut self, lane: usize) {
        self.0 &= !(1 << lane);
    }

    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    #[inline(always)]
    pub fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline(always)]
    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    #[inline(always)]
    pub fn lanes(mut self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let lane = (!self.is_empty()).then(|| self.0.trailing_zeros() as usize)?;
            self.0 &= self.0 - 1;
            Some(lane)
        })
    }
}
