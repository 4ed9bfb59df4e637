//! Consistent Overhead Byte Stuffing, a run at a time.
//!
//! The `cobs` crate, which the tests compare this with, goes a byte at a time: that made framing a
//! sixth of a whole co-simulation.

/// The most data that one code byte covers. Such a run is not followed by a zero.
const LONGEST_RUN: usize = 254;

/// Appends `plain` without its zeros.
pub(crate) fn encode(mut plain: &[u8], out: &mut Vec<u8>) {
    out.reserve(plain.len() + plain.len() / LONGEST_RUN + 2);
    loop {
        // Planes of few cells are mostly zeros, which are not worth a search each.
        while let [0, rest @ ..] = plain {
            out.push(1);
            plain = rest;
        }
        let window = &plain[..plain.len().min(LONGEST_RUN)];
        let zero = memchr::memchr(0, window);
        let run = zero.unwrap_or(window.len());
        out.push(run as u8 + 1);
        out.extend_from_slice(&plain[..run]);
        plain = &plain[run + usize::from(zero.is_some())..];
        if zero.is_none() && plain.is_empty() {
            return;
        }
    }
}

/// Decodes bytes that hold no zero, in place. `None` if a run reaches past their end.
pub(crate) fn decode(bytes: &mut [u8]) -> Option<&[u8]> {
    // A code byte turns into the zero before it, so data moves only after a longest run.
    let (mut read, mut written, mut zero_due) = (0, 1, false);
    while let Some(&code) = bytes.get(read) {
        let end = read + usize::from(code);
        if end > bytes.len() || code == 0 {
            return None;
        }
        if zero_due {
            bytes[written] = 0;
            written += 1;
        }
        if written != read + 1 {
            bytes.copy_within(read + 1..end, written);
        }
        written += end - read - 1;
        (read, zero_due) = (end, usize::from(code) <= LONGEST_RUN);
    }
    bytes.get(1..written)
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
                let (mut ours, mut theirs) = (Vec::new(), ::cobs::encode_vec(&plain));
                encode(&plain, &mut ours);
                assert_eq!(ours, theirs);
                assert_eq!(decode(&mut theirs), Some(&plain[..]));
            }
        }
    }

    #[test]
    fn a_run_that_is_cut_short_is_refused() {
        assert_eq!(decode(&mut [3, 7]), None);
    }
}
