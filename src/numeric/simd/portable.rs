//! `Lanes` in plain arithmetic, which the compiler vectorises as far as the build's target allows.

use std::ops::{Add, Div, Mul, Sub};

use half::f16;

use super::lanes::{LANES, Lanes};

#[derive(Clone, Copy)]
pub struct Portable([f32; LANES]);

/// As `array::from_fn`, which is not reliably inlined.
#[inline(always)]
fn from_fn<const N: usize>(lane: impl Fn(usize) -> f32) -> [f32; N] {
    let mut lanes = [0.0; N];
    lanes.iter_mut().enumerate().for_each(|(at, value)| *value = lane(at));
    lanes
}

macro_rules! operators {
    ($($operator:ident: $method:ident),*) => {$(
        impl $operator for Portable {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(from_fn(|lane| self.0[lane].$method(other.0[lane])))
            }
        }
    )*};
}

operators!(Add: add, Sub: sub, Mul: mul, Div: div);

impl Lanes for Portable {
    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    fn load(values: &[f32; LANES]) -> Self {
        Self(*values)
    }

    #[inline(always)]
    fn array(self) -> [f32; LANES] {
        self.0
    }

    #[inline(always)]
    fn widen(values: &[f16; LANES]) -> Self {
        // With the sign and the other bits in their places, only the exponent's bias differs. No value is infinite.
        let moved = |bits: i16| f32::from_bits((i32::from(bits) << 13) as u32 & 0x8FFF_FFFF);
        Self(from_fn(|lane| moved(values[lane].to_bits() as i16) * f32::from_bits((127 + 112) << 23)))
    }

    #[inline(always)]
    fn halves(self) -> [f16; LANES] {
        self.0.map(f16::from_f32)
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        self.if_below(other, self, other)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        other.if_below(self, self, other)
    }

    #[inline(always)]
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        Self(from_fn(|lane| if self.0[lane] < bound.0[lane] { then.0[lane] } else { otherwise.0[lane] }))
    }

    #[inline(always)]
    fn into_exponent(self) -> Self {
        Self(from_fn(|lane| f32::from_bits(self.0[lane].to_bits() << 23)))
    }

    #[inline(always)]
    fn sum(self) -> f32 {
        let four: [f32; 4] = from_fn(|lane| self.0[lane] + self.0[lane + 4]);
        (four[0] + four[2]) + (four[1] + four[3])
    }
}
