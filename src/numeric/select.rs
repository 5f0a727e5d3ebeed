//! The largest few of many values, without sorting them.

use super::simd::kernel;

/// The positions of the `count` largest values, in no set order. Ties go to the lower position. No value is NaN.
pub fn largest(values: &[f32], count: usize) -> Vec<u32> {
    trimmed(with_largest(&coarse(values), count), values, count)
}

fn trimmed(positions: Vec<u32>, values: &[impl Copy + Into<f32>], count: usize) -> Vec<u32> {
    if positions.len() <= count {
        return positions;
    }
    let mut keys: Vec<u64> = positions.iter().map(|&at| descending_key(values[at as usize].into(), at)).collect();
    keys.select_nth_unstable(count);
    keys[..count].iter().map(|&key| key as u32).collect()
}

/// Sorts larger values first, and then lower positions. The position is the low half.
pub fn descending_key(value: f32, position: u32) -> u64 {
    let bits = (value + 0.0).to_bits();
    u64::from(if bits >> 31 == 0 { bits ^ 0x7FFF_FFFF } else { bits }) << 32 | u64::from(position)
}

kernel! {
    /// The leading 16 bits of each value, which keep their order.
    fn coarse<V>(values: &[f32]) -> Vec<i16> {
        let mut coarse = vec![0; values.len()];
        for (coarse, value) in coarse.iter_mut().zip(values) {
            let bits = (value + 0.0).to_bits() as i32;
            *coarse = (bits >> 16 ^ bits >> 31 & 0x7FFF) as i16;
        }
        coarse
    }
}

/// The positions of the values that reach a threshold which at least `count` do, if there are as many.
fn with_largest(values: &[i16], count: usize) -> Vec<u32> {
    if count >= values.len() { (0..values.len() as u32).collect() } else { at_least(values, threshold(values, count)) }
}

kernel! {
    /// By bisection: counting vectorises and has no branch to mispredict, unlike partitioning.
    fn threshold<V>(values: &[i16], count: usize) -> i16 {
        let (mut low, mut high) = (i16::MAX, i16::MIN);
        for &value in values {
            (low, high) = (low.min(value), high.max(value));
        }
        while low < high {
            let middle = ((i32::from(low) + i32::from(high) + 1) >> 1) as i16;
            let mut reached = 0;
            for part in values.chunks(1 << 15) {
                let mut below = 0u16;
                for &value in part {
                    below = below.wrapping_add(u16::from(value < middle));
                }
                reached += part.len() - usize::from(below);
            }
            match reached.checked_sub(count) {
                None => high = middle - 1,
                Some(extra) if extra <= count / 16 => return middle,
                Some(_) => low = middle,
            }
        }
        low
    }
}

/// The positions of the values that reach `threshold`, ascending.
fn at_least(values: &[i16], threshold: i16) -> Vec<u32> {
    #[cfg(target_arch = "x86_64")]
    if super::simd::has_avx2() {
        // SAFETY: the processor has AVX2, as just checked.
        return unsafe { at_least_avx2(values, threshold) };
    }
    (0..values.len() as u32).filter(|&at| values[at as usize] >= threshold).collect()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn at_least_avx2(values: &[i16], threshold: i16) -> Vec<u32> {
    use std::arch::x86_64::*;

    let mut found = Vec::with_capacity(256);
    let (blocks, rest) = values.as_chunks::<64>();
    let below = |values: __m256i| _mm256_cmpgt_epi16(_mm256_set1_epi16(threshold), values);
    let bits = |[first, second]: [__m256i; 2]| {
        let bytes = _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packs_epi16(below(first), below(second)));
        u64::from(_mm256_movemask_epi8(bytes) as u32)
    };
    for (block, &values) in blocks.iter().enumerate() {
        let [low, high]: [[__m256i; 2]; 2] = bytemuck::cast(values);
        let mut mask = !(bits(high) << 32 | bits(low));
        while mask != 0 {
            found.push(block as u32 * 64 + mask.trailing_zeros());
            mask &= mask - 1;
        }
    }
    found.extend((values.len() - rest.len()..values.len()).filter(|&at| values[at] >= threshold).map(|at| at as u32));
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::simd::twins::{normals, on_each};

    #[test]
    fn selection_agrees_with_a_stable_sort() {
        let tied: Vec<f32> = normals(1, 3001).iter().map(|x| (x * 3.0).round()).collect();
        let misleading = (0..2560).map(|at| if at % 10 == 0 { at as f32 } else { -1.0 }).collect();
        for values in [tied, misleading, normals(2, 40), vec![0.0; 900]] {
            let mut sorted: Vec<u32> = (0..values.len() as u32).collect();
            sorted.sort_by(|&a, &b| values[b as usize].partial_cmp(&values[a as usize]).unwrap());
            for count in [0, 1, 10, 200, 2000, 5000] {
                on_each(|| {
                    let mut chosen = largest(&values, count);
                    let mut expected = sorted[..count.min(values.len())].to_vec();
                    chosen.sort_unstable();
                    expected.sort_unstable();
                    assert_eq!(chosen, expected);
                });
            }
        }
    }
}
