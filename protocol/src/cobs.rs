//! Consistent Overhead Byte Stuffing, many bytes at a time.
//!
//! The `cobs` crate, which the tests compare this with, goes a byte at a time: that made framing a
//! sixth of a whole co-simulation.

/// The most data that one code byte covers. Such a run is not followed by a zero.
const LONGEST_RUN: usize = 254;

/// The bytes whose zeros are found together, one to a bit.
const CHUNK: usize = u64::BITS as usize;

/// Appends `plain` without its zeros.
pub(crate) fn encode(mut plain: &[u8], out: &mut Vec<u8>) {
    out.reserve(plain.len() + plain.len() / LONGEST_RUN + 2);
    // Each zero turns into the code of the run after it, which is 1 before another zero.
    let mut code_at = out.len();
    out.push(1);
    while !plain.is_empty() {
        if out.len() - code_at > LONGEST_RUN {
            (out[code_at], code_at) = (u8::MAX, out.len());
            out.push(1);
        }
        let start = out.len();
        let room = LONGEST_RUN + 1 - (start - code_at);
        let chunk;
        (chunk, plain) = plain.split_at(plain.len().min(room).min(CHUNK));
        out.extend(chunk.iter().map(|&byte| byte.max(1)));
        let zeros = zeros_of(chunk);
        let Some(last) = zeros.checked_ilog2() else {
            continue;
        };
        out[code_at] = (start + zeros.trailing_zeros() as usize - code_at) as u8;
        code_at = start + last as usize;
        let (codes, mut before_runs) = (&mut out[start..], zeros & !(zeros >> 1) & !(1 << last));
        while before_runs != 0 {
            let at = before_runs.trailing_zeros();
            codes[at as usize] = (zeros >> at >> 1).trailing_zeros() as u8 + 1;
            before_runs &= before_runs - 1;
        }
    }
    out[code_at] = (out.len() - code_at) as u8;
}

/// A bit for each byte of a chunk, set if it is zero.
fn zeros_of(chunk: &[u8]) -> u64 {
    // The product gathers the low bits of eight bytes in its top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let mut flags = [0; CHUNK];
    for (flag, &byte) in flags.iter_mut().zip(chunk) {
        *flag = u8::from(byte == 0);
    }
    let eights = flags.as_chunks().0;
    let gathered =
        |eight: usize| (u64::from_le_bytes(eights[eight]).wrapping_mul(GATHER) >> 56) as u8;
    u64::from_le_bytes(std::array::from_fn(gathered))
}

/// Decodes bytes that hold no zero, with `room` to work in. `None` if a run reaches past their end.
pub(crate) fn decode<'a>(mut encoded: &[u8], room: &'a mut Vec<u8>) -> Option<&'a [u8]> {
    room.clear();
    // No zero stands before the first code, or the one after a longest run. So each such code
    // lies over the byte before it, which is then put back.
    let mut before = 0;
    while !encoded.is_empty() {
        let start = room.len();
        room.extend_from_slice(encoded);
        let length = clear_codes(encoded, &mut room[start..])?;
        room[start] = before;
        room.truncate(start + length);
        encoded = &encoded[length..];
        if !encoded.is_empty() {
            before = room.pop()?;
        }
    }
    room.get(1..)
}

/// Turns each code in a `copy` of `encoded` into the zero before it, up to the end of the first
/// longest run. Returns how far that is.
fn clear_codes(encoded: &[u8], copy: &mut [u8]) -> Option<usize> {
    let (mut at, mut code) = (0, 1);
    let goes_on = |code: u8| (1..=LONGEST_RUN).contains(&code.into());
    // Planes of few cells are mostly zeros. Their codes are taken eight at a time, with the one
    // after them, and with no branch to mispredict.
    while goes_on(code)
        && let Some(eight) = encoded.get(at..)?.first_chunk()
    {
        let eight = u64::from_le_bytes(*eight);
        let ones = (eight ^ u64::from_le_bytes([1; 8]) | 1 << 56).trailing_zeros() / 8;
        code = (eight >> (8 * ones)) as u8;
        copy[at..at + 8].copy_from_slice(&(eight & !0xFF << (8 * ones)).to_le_bytes());
        at += ones as usize + usize::from(code);
    }
    while goes_on(code) && at < encoded.len() {
        (code, copy[at]) = (encoded[at], 0);
        at += usize::from(code);
    }
    (code > 0 && at <= encoded.len()).then_some(at)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_of_every_length_agree_with_the_cobs_crate() {
        for length in 1..=520 {
            for zeros in [
                &[][..],
                &[0],
                &[253],
                &[254],
                &[255],
                &[1, 2, 3, 258],
                &[length - 1],
            ] {
                let plain: Vec<u8> = (0..length)
                    .map(|at| if zeros.contains(&at) { 0 } else { at as u8 | 1 })
                    .collect();
                let (mut ours, theirs) = (Vec::new(), ::cobs::encode_vec(&plain));
                encode(&plain, &mut ours);
                assert_eq!(ours, theirs);
                assert_eq!(decode(&theirs, &mut Vec::new()), Some(&plain[..]));
            }
        }
    }

    #[test]
    fn zeros_of_every_density_agree_with_the_cobs_crate() {
        let mut state = 1u32;
        for (length, zeros_in_256) in (1..700).zip([1, 30, 128, 230, 255, 256].into_iter().cycle())
        {
            let mut byte = || {
                state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
                if state >> 24 < zeros_in_256 {
                    0
                } else {
                    (state >> 12) as u8 % 3 + 1
                }
            };
            let plain: Vec<u8> = (0..length).map(|_| byte()).collect();
            let (mut ours, theirs) = (vec![9], ::cobs::encode_vec(&plain));
            encode(&plain, &mut ours);
            assert_eq!(ours[1..], theirs);
            assert_eq!(decode(&theirs, &mut Vec::new()), Some(&plain[..]));
        }
    }

    #[test]
    fn a_run_that_is_cut_short_is_refused() {
        assert_eq!(decode(&[3, 7], &mut Vec::new()), None);
        assert_eq!(decode(&[1, 1, 1, 9, 7, 7, 7, 7, 7], &mut Vec::new()), None);
    }
}
