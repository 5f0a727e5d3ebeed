//! SIMD routines are written once over `Lanes`, and `kernel!` picks AVX2 or the portable twin at run time.
//!
//! The tables are in half precision, which fearless_simd, multiversion and wide cannot load in one instruction. Adding
//! 160 rows of such a table, with AVX2, takes 2.0 to 2.2 times as long with the first, 1.7 to 1.9 times with the
//! second, and over 4 times with the third. In single precision fearless_simd is as fast as this module.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
pub(super) mod avx512;
mod lanes;
mod portable;
#[cfg(test)]
pub(crate) mod twins;

#[cfg(target_arch = "x86_64")]
pub(crate) use avx2::{Avx2, has_avx2};
pub use lanes::{Cell, LANES, Lanes, prefetch};
pub(crate) use portable::Portable;

/// Defines a safe function that runs its body with the best `Lanes` that this processor has.
///
/// The body must not use lanes inside a closure, which would be compiled without the processor's features.
macro_rules! kernel {
    ($(#[$meta:meta])* $vis:vis fn $name:ident<$lanes:ident $(, $cell:ident: $bound:ident)?>
        ($($arg:ident: $type:ty),* $(,)?) $(-> $result:ty)? $body:block) => {
        $(#[$meta])*
        $vis fn $name<$($cell: $bound)?>($($arg: $type),*) $(-> $result)? {
            #[inline(always)]
            fn generic<$lanes: $crate::numeric::simd::Lanes $(, $cell: $bound)?>($($arg: $type),*) $(-> $result)? $body

            #[cfg(target_arch = "x86_64")]
            {
                #[target_feature(enable = "avx2,fma,f16c")]
                fn accelerated<$($cell: $bound)?>($($arg: $type),*) $(-> $result)? {
                    generic::<$crate::numeric::simd::Avx2 $(, $cell)?>($($arg),*)
                }
                if $crate::numeric::simd::has_avx2() {
                    // SAFETY: the processor has the features, as just checked.
                    return unsafe { accelerated($($arg),*) };
                }
            }
            generic::<$crate::numeric::simd::Portable $(, $cell)?>($($arg),*)
        }
    };
}
pub(crate) use kernel;
