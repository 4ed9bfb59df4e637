//! Arbitrary bytes for both ends: no panic, and no memory that grows with the input.

use super::*;
use crate::{Admission, DeviceLink, HostLink};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// Noise, a long stretch with no delimiter, or a frame whose CRC holds around any message.
fn piece() -> impl Strategy<Value = Vec<u8>> {
    let length = prop_oneof![0..40u64, any::<u64>(), Just(u64::MAX), Just(1 << 40)];
    let sealed = (0..4u16, 0..6u32, 0..3usize, length, vec(any::<u8>(), 0..40)).prop_map(
        |(sequence, tag, gap, length, rest)| {
            let message = [
                &tag.to_le_bytes()[..],
                &[0; 2][..gap],
                &length.to_le_bytes(),
                &rest,
            ]
            .concat();
            let mut frame = vec![DELIMITER];
            encode_raw(
                sequence,
                &message[..message.len() - usize::from(sequence) * 3],
                &mut frame,
            );
            frame
        },
    );
    let stretch = (1..=u8::MAX, 0..20_000usize).prop_map(|(byte, length)| vec![byte; length]);
    prop_oneof![vec(any::<u8>(), 0..200), stretch, sealed]
}

fn stream() -> impl Strategy<Value = Vec<u8>> {
    vec(piece(), 0..8).prop_map(|pieces| pieces.concat())
}

fn frames<M>(
    bytes: &[u8],
    chunk: usize,
    next: fn(&mut Deframer, &mut &[u8]) -> Option<Received<M>>,
) -> Vec<Received<M>> {
    let (mut deframer, mut frames) = (Deframer::default(), Vec::new());
    for mut chunk in bytes.chunks(chunk) {
        frames.extend(std::iter::from_fn(|| next(&mut deframer, &mut chunk)));
        assert!(deframer.pending.capacity() <= 2 * MAX_ENCODED);
    }
    frames
}

proptest! {
    #![proptest_config(Config { cases: 1000, rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_controller_takes_any_bytes_in_any_chunks_and_then_a_hello(mut bytes in stream(), chunk in 1..3000usize) {
        bytes.push(DELIMITER);
        let hello = Request::Hello { version: 1 };
        encode_request(9, &hello, &mut bytes);
        let received = frames(&bytes, chunk, Deframer::next_request);
        prop_assert_eq!(&received, &frames(&bytes, usize::MAX, Deframer::next_request));

        let mut link = DeviceLink::default();
        let admitted: Vec<_> = received.into_iter().map(|frame| link.admit(frame)).collect();
        prop_assert_eq!(admitted.last(), Some(&Admission::Execute(9, hello)));
    }

    #[test]
    fn a_host_takes_any_bytes_in_any_chunks_and_then_a_reply(mut bytes in stream(), chunk in 1..3000usize) {
        bytes.push(DELIMITER);
        encode_reply(9, &Reply::Written, &mut bytes);
        let received = frames(&bytes, chunk, Deframer::next_reply);
        prop_assert_eq!(received.last(), Some(&Received::Message(9, Reply::Written)));

        let (mut link, mut sent) = (HostLink::new(0), Vec::new());
        link.submit(&Request::Hello { version: 1 });
        link.poll_transmit(&mut sent);
        let hello_length = sent.len();
        for chunk in bytes.chunks(chunk) {
            if link.handle_bytes(chunk).is_err() {
                break;
            }
            link.poll_transmit(&mut sent);
        }
        prop_assert!(sent.len() <= hello_length * (1 + received.len()));
    }
}

#[test]
fn a_length_field_is_not_believed() {
    let huge = (1u64 << 46).to_le_bytes();
    let (mut write, mut data) = (Vec::new(), Vec::new());
    encode_raw(1, &[&[1, 0, 0, 0, 0, 0][..], &huge].concat(), &mut write);
    encode_raw(1, &[&[2, 0, 0, 0][..], &huge].concat(), &mut data);
    assert!(matches!(
        frames(&write, 7, Deframer::next_request)[..],
        [Received::Malformed(1, _)]
    ));
    assert!(matches!(
        frames(&data, 7, Deframer::next_reply)[..],
        [Received::Malformed(1, _)]
    ));
}
