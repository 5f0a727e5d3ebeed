//! `Lanes` in AVX2 with FMA and F16C.
//!
//! SAFETY, for the whole file: only `kernel!` names `Avx2`, and only after `has_avx2`.

use std::arch::x86_64::*;
use std::ops::{Add, Div, Mul, Sub};

use half::f16;

use super::lanes::{LANES, Lanes};

#[inline]
pub fn has_avx2() -> bool {
    #[cfg(test)]
    if super::twins::WIDEST.get() < LANES {
        return false;
    }
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") && is_x86_feature_detected!("f16c")
}

#[derive(Clone, Copy)]
pub struct Avx2(__m256);

macro_rules! binary {
    ($method:ident, $intrinsic:ident) => {
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            Self(unsafe { $intrinsic(self.0, other.0) })
        }
    };
    ($($operator:ident: $method:ident, $intrinsic:ident;)*) => {$(
        impl $operator for Avx2 {
            type Output = Self;
            binary!($method, $intrinsic);
        }
    )*};
}

binary! {
    Add: add, _mm256_add_ps;
    Sub: sub, _mm256_sub_ps;
    Mul: mul, _mm256_mul_ps;
    Div: div, _mm256_div_ps;
}

impl Lanes for Avx2 {
    binary!(min, _mm256_min_ps);
    binary!(max, _mm256_max_ps);

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self(unsafe { _mm256_set1_ps(value) })
    }

    #[inline(always)]
    fn load(values: &[f32; LANES]) -> Self {
        Self(bytemuck::cast(*values))
    }

    #[inline(always)]
    fn array(self) -> [f32; LANES] {
        bytemuck::cast(self.0)
    }

    #[inline(always)]
    fn widen(values: &[f16; LANES]) -> Self {
        Self(unsafe { _mm256_cvtph_ps(bytemuck::cast(*values)) })
    }

    #[inline(always)]
    fn halves(self) -> [f16; LANES] {
        bytemuck::cast(unsafe { _mm256_cvtps_ph::<_MM_FROUND_TO_NEAREST_INT>(self.0) })
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(unsafe { _mm256_fmadd_ps(self.0, factor.0, term.0) })
    }

    #[inline(always)]
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        Self(unsafe { _mm256_blendv_ps(otherwise.0, then.0, _mm256_cmp_ps::<_CMP_LT_OQ>(self.0, bound.0)) })
    }

    #[inline(always)]
    fn into_exponent(self) -> Self {
        Self(unsafe { _mm256_castsi256_ps(_mm256_slli_epi32::<23>(_mm256_castps_si256(self.0))) })
    }

    #[inline(always)]
    fn sum(self) -> f32 {
        unsafe {
            let four = _mm_add_ps(_mm256_castps256_ps128(self.0), _mm256_extractf128_ps::<1>(self.0));
            let two = _mm_add_ps(four, _mm_movehl_ps(four, four));
            _mm_cvtss_f32(_mm_add_ss(two, _mm_movehdup_ps(two)))
        }
    }
}
