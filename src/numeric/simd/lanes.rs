//! The vector type that SIMD routines are written over, and the cells that it reads.

use std::ops::{Add, Div, Mul, Sub};

use half::f16;

pub const LANES: usize = 8;

/// Prefetches `values`. The tables outgrow the cache, and the processor cannot guess which row is next.
#[inline(always)]
pub fn prefetch<T>(values: &[T]) {
    #[cfg(target_arch = "x86_64")]
    for line in 0..size_of_val(values).div_ceil(64) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};

        // SAFETY: every x86-64 processor has the instruction, and it is only a hint.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(values.as_ptr().cast::<i8>().wrapping_add(64 * line)) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = values;
}

/// Eight single-precision numbers.
pub trait Lanes: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> {
    fn splat(value: f32) -> Self;
    fn load(values: &[f32; LANES]) -> Self;
    fn array(self) -> [f32; LANES];
    fn widen(values: &[f16; LANES]) -> Self;
    /// Rounds to the nearest.
    fn halves(self) -> [f16; LANES];
    /// `self * factor + term`.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    /// `then` where `self < bound`, and `otherwise` elsewhere.
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self;
    /// Shifts the low bits of each number into the place of its exponent.
    fn into_exponent(self) -> Self;
    fn sum(self) -> f32;

    #[inline(always)]
    fn zero() -> Self {
        Self::splat(0.0)
    }

    /// The `index`th eight of `values`.
    #[inline(always)]
    fn at(values: &[f32], index: usize) -> Self {
        Self::load(&values.as_chunks().0[index])
    }

    #[inline(always)]
    fn put(self, values: &mut [f32], index: usize) {
        values.as_chunks_mut().0[index] = self.array();
    }

    /// Up to eight values, and zeros after them.
    #[inline(always)]
    fn padded(values: &[f32]) -> Self {
        if let Some(whole) = values.first_chunk() {
            return Self::load(whole);
        }
        let mut whole = [0.0; LANES];
        whole[..values.len()].copy_from_slice(values);
        Self::load(&whole)
    }

    /// Writes as many lanes as fit.
    #[inline(always)]
    fn put_clipped(self, values: &mut [f32]) {
        match values.first_chunk_mut() {
            Some(whole) => *whole = self.array(),
            None => values.copy_from_slice(&self.array()[..values.len()]),
        }
    }

    /// The coefficients run from the highest power down.
    #[inline(always)]
    fn polynomial<const N: usize>(self, coefficients: [f32; N]) -> Self {
        let mut sum = Self::splat(coefficients[0]);
        for &coefficient in &coefficients[1..] {
            sum = sum.mul_add(self, Self::splat(coefficient));
        }
        sum
    }

    /// Good to two units in the last place. The argument is clamped to ±80, so the result is always normal.
    #[inline(always)]
    fn exp(self) -> Self {
        // Adding 1.5·2²³ rounds to an integer, which then sits in the low bits with the exponent's bias.
        let rounder = Self::splat(12_582_912.0 + 127.0);
        let x = self.max(Self::splat(-80.0)).min(Self::splat(80.0));
        let biased = x.mul_add(Self::splat(std::f32::consts::LOG2_E), rounder);
        let twos = biased - rounder;
        let rest = twos.mul_add(Self::splat(2.121_944_4e-4), twos.mul_add(Self::splat(-355.0 / 512.0), x));
        let taylor = [1.0 / 5040.0, 1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0];
        rest.polynomial(taylor) * biased.into_exponent()
    }
}

/// What a table holds. Half precision keeps three digits, and halves the wait for memory.
pub trait Cell: Copy {
    /// The `index`th eight of `cells`.
    fn lanes<V: Lanes>(cells: &[Self], index: usize) -> V;
}

impl Cell for f32 {
    #[inline(always)]
    fn lanes<V: Lanes>(cells: &[Self], index: usize) -> V {
        V::at(cells, index)
    }
}

impl Cell for f16 {
    #[inline(always)]
    fn lanes<V: Lanes>(cells: &[Self], index: usize) -> V {
        V::widen(&cells.as_chunks().0[index])
    }
}
