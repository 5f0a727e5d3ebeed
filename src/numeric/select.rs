//! The largest few of many values, without sorting them.

/// How many values to look at for a threshold.
const PROBES: usize = 256;

/// The positions of the `count` largest values, in no set order. Ties go to the lower position. No value is NaN.
pub fn largest<T: Copy + PartialOrd + Into<f32>>(values: &[T], count: usize) -> Vec<u32> {
    if count >= values.len() {
        return (0..values.len() as u32).collect();
    }
    let likely = threshold(values, count).map(|least| at_least(values, least)).filter(|found| found.len() >= count);
    let positions = likely.unwrap_or_else(|| (0..values.len() as u32).collect());
    let mut keys: Vec<u64> = positions.iter().map(|&at| descending_key(values[at as usize].into(), at)).collect();
    if count < keys.len() {
        keys.select_nth_unstable(count);
    }
    keys[..count].iter().map(|&key| key as u32).collect()
}

/// Sorts larger values first, and then lower positions. The position is the low half.
pub fn descending_key(value: f32, position: u32) -> u64 {
    let bits = (value + 0.0).to_bits();
    u64::from(if bits >> 31 == 0 { bits ^ 0x7FFF_FFFF } else { bits }) << 32 | u64::from(position)
}

pub fn key_value(key: u64) -> f32 {
    let bits = (key >> 32) as u32;
    f32::from_bits(if bits >> 31 == 0 { bits ^ 0x7FFF_FFFF } else { bits })
}

/// A value that somewhat more than `count` are likely to reach, judged from evenly spaced probes.
fn threshold<T: Copy + Into<f32>>(values: &[T], count: usize) -> Option<T> {
    let stride = (values.len() / PROBES).min(count.max(32));
    if stride < 2 {
        return None;
    }
    let probe = |probe: usize| descending_key(values[probe * stride].into(), (probe * stride) as u32);
    let mut keys: Vec<u64> = (0..values.len() / stride).map(probe).collect();
    let expected = count as f32 / stride as f32;
    let rank = (expected + 2.5 * expected.sqrt() + 2.0) as usize;
    (rank < keys.len()).then(|| values[*keys.select_nth_unstable(rank).1 as u32 as usize])
}

/// The positions of the values that reach `least`, ascending.
pub fn at_least<T: Copy + PartialOrd>(values: &[T], least: T) -> Vec<u32> {
    let mut found = Vec::with_capacity(512);
    let (blocks, rest) = values.as_chunks::<32>();
    for (block, values) in blocks.iter().enumerate() {
        // Comparing into bytes vectorises, and one multiplication packs eight of them into bits.
        let mut reached = [0u8; 32];
        reached.iter_mut().zip(values).for_each(|(reached, value)| *reached = u8::from(*value >= least));
        let reached: [u64; 4] = bytemuck::cast(reached);
        let pack = |bytes: &u64| u64::from_le(*bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        let mut mask = reached.iter().rev().fold(0, |mask, bytes| mask << 8 | pack(bytes));
        while mask != 0 {
            found.push(block as u32 * 32 + mask.trailing_zeros());
            mask &= mask - 1;
        }
    }
    found.extend((values.len() - rest.len()..values.len()).filter(|&at| values[at] >= least).map(|at| at as u32));
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::simd::twins::normals;

    #[test]
    fn selection_agrees_with_a_stable_sort() {
        assert!([-2.5, 0.0, 7.0].into_iter().all(|value| key_value(descending_key(value, 9)) == value));
        let tied: Vec<f32> = normals(1, 3001).iter().map(|x| (x * 3.0).round()).collect();
        let misleading = (0..2560).map(|at| if at % 10 == 0 { at as f32 } else { -1.0 }).collect();
        for values in [tied, misleading, normals(2, 40), vec![0.0; 900]] {
            let mut sorted: Vec<u32> = (0..values.len() as u32).collect();
            sorted.sort_by(|&a, &b| values[b as usize].partial_cmp(&values[a as usize]).unwrap());
            for count in [0, 1, 10, 200, 2000, 5000] {
                let (mut chosen, mut expected) = (largest(&values, count), sorted[..count.min(values.len())].to_vec());
                chosen.sort_unstable();
                expected.sort_unstable();
                assert_eq!(chosen, expected);
            }
        }
    }
}
