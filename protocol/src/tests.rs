//! The bytes on the wire, and both ends of the link joined in memory.

use crate::frame::{Deframer, Received, encode_raw, encode_reply, encode_request};
use crate::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn bytes(hex: &str) -> Vec<u8> {
    hex.split(' ')
        .map(|byte| u8::from_str_radix(byte, 16).unwrap())
        .collect()
}

fn run(row: u32) -> Request {
    let timing = BusTiming {
        write_low: 1,
        write_high: 2,
        read_low: 3,
        read_high: 4,
        data_lead: 5,
        read_lead: 6,
        read_tail: 7,
        busy_lead: 8,
    };
    Request::Run(Run {
        start: 0x10,
        plane_words: 1024,
        row,
        writable: true,
        timing,
    })
}

fn write(address: u16, data: &[u8]) -> Request {
    Request::Write {
        address,
        data: data.to_vec(),
    }
}

const HELLO: Request = Request::Hello { version: 1 };
const DATA: [u8; 4] = [0xAA, 0, 0xBB, 0xCC];

/// The frames here are the examples of `docs/protocol.md`, and were not made by this crate.
#[test]
fn requests_have_their_documented_bytes() {
    for (sequence, request, hex) in [
        (1, HELLO, "02 01 01 01 01 01 02 01 05 B6 EE 93 B0 00"),
        (
            2,
            write(0x1234, &DATA),
            "02 02 02 01 01 01 04 34 12 04 01 01 01 01 01 01 02 AA 07 BB CC 28 B8 5B F8 00",
        ),
        (
            3,
            Request::Read {
                address: 0x1234,
                length: 4,
            },
            "02 03 02 02 01 01 04 34 12 04 05 E4 09 1F 4E 00",
        ),
        (
            4,
            run(0x0A0B0C),
            "02 04 02 03 01 01 02 10 01 05 04 0C 0B 0A 0E 01 01 02 03 04 05 06 07 08 CC 17 0B 43 00",
        ),
    ] {
        let mut frame = Vec::new();
        encode_request(sequence, &request, &mut frame);
        assert_eq!(frame, bytes(hex));
        assert_eq!(
            Deframer::default().next_request(&mut &frame[..]),
            Some(Received::Message(sequence, request))
        );
    }
}

#[test]
fn replies_have_their_documented_bytes() {
    for (sequence, reply, hex) in [
        (
            1,
            Reply::Greeting(Greeting::new(24_000_000, 8192)),
            "02 01 01 01 01 01 02 01 01 04 36 6E 01 01 02 02 01 02 04 06 20 7D C9 98 9E 00",
        ),
        (2, Reply::Written, "02 02 02 01 01 01 05 CD 67 B6 44 00"),
        (
            3,
            Reply::Data(DATA.to_vec()),
            "02 03 02 02 01 01 02 04 01 01 01 01 01 01 02 AA 07 BB CC BA 0C 0E BE 00",
        ),
        (
            4,
            Reply::Ran(Outcome::new(Stop::Unexpected, 0x24, 0xE1, 70_000)),
            "02 04 02 03 01 01 02 02 01 01 02 24 05 E1 70 11 01 01 01 01 01 05 BA 4A 80 E5 00",
        ),
        (
            9,
            Reply::Refused {
                reason: Refusal::OutOfOrder,
                expected: 5,
            },
            "02 09 02 04 01 01 02 03 01 01 02 05 05 6F DA 74 14 00",
        ),
    ] {
        let mut frame = Vec::new();
        encode_reply(sequence, &reply, &mut frame);
        assert_eq!(frame, bytes(hex));
        assert_eq!(
            Deframer::default().next_reply(&mut &frame[..]),
            Some(Received::Message(sequence, reply))
        );
    }
}

#[test]
fn stops_and_refusals_have_their_documented_numbers() {
    fn number(value: impl serde::Serialize) -> u8 {
        let mut bytes = Vec::new();
        codec::encode(&value, &mut bytes);
        bytes[0]
    }
    use {Refusal::*, Stop::*};
    assert_eq!(
        [Finished, NeverReady, Unexpected, BadStep].map(number),
        [0, 1, 2, 3]
    );
    assert_eq!(
        [Damaged, Malformed, NoSession, OutOfOrder, Forgotten].map(number),
        [0, 1, 2, 3, 4]
    );
}

#[test]
fn steps_have_their_documented_words() {
    for (step, words) in [
        (Step::Return, [0x0000, 0, 0, 0]),
        (Step::Command(0x90), [0x9001, 0, 0, 0]),
        (
            Step::Address(Bytes::new(Source::Row, 0, 3)),
            [0x1202, 0, 0, 0],
        ),
        (
            Step::Address(Bytes::new(Source::Literal(0x1122_3344), 0, 4)),
            [0x0302, 0, 0x3344, 0x1122],
        ),
        (
            Step::Value(Bytes::new(Source::Argument, 2, 1)),
            [0x2803, 0, 0, 0],
        ),
        (
            Step::DataIn {
                address: 5,
                length: 6,
            },
            [0x0004, 5, 6, 0],
        ),
        (
            Step::DataOut {
                address: 5,
                length: 6,
            },
            [0x0005, 5, 6, 0],
        ),
        (Step::WaitReady(0x0002_0001), [0x0006, 0, 1, 2]),
        (Step::Delay(0x0002_0001), [0x0007, 0, 1, 2]),
        (
            Step::Logic {
                table: 0xF8,
                target: 1,
                left: 2,
                right: 3,
            },
            [0xF808, 1, 2, 3],
        ),
        (Step::Count { digit: 1, carry: 2 }, [0x0009, 1, 2, 0]),
        (
            Step::Call {
                routine: 4,
                argument: 0x0002_0001,
            },
            [0x000A, 4, 1, 2],
        ),
        (
            Step::Expect {
                mask: 0xC1,
                value: 0xC0,
            },
            [0xC10B, 0xC0, 0, 0],
        ),
        (Step::Stamp(7), [0x000C, 7, 0, 0]),
    ] {
        assert_eq!((step.encode(), Step::decode(words)), (words, Some(step)));
    }
    assert_eq!(
        (Step::decode([13, 0, 0, 0]), Step::decode([0x3002, 0, 0, 0])),
        (None, None)
    );
}

#[test]
fn whole_frames_that_are_no_request_are_malformed() {
    let huge_length = [&[1, 0, 0, 0, 0, 0][..], &[0xFF; 8]].concat();
    let odd_read = [2, 0, 0, 0, 0, 0, 3, 0];
    for message in [
        &[9, 0, 0, 0][..],
        &[],
        &[0, 0, 0, 0, 1, 0, 0],
        &huge_length,
        &odd_read,
    ] {
        let mut frame = Vec::new();
        encode_raw(7, message, &mut frame);
        let received = Deframer::default().next_request(&mut &frame[..]);
        assert_eq!(received, Some(Received::Malformed(7, message.to_vec())));
    }
}

/// A device whose runs stand for pulses: each notes its row and adds 1 to every byte of memory.
#[derive(Default)]
struct Device {
    deframer: Deframer,
    link: DeviceLink,
    memory: Vec<u8>,
    pulses: Vec<u32>,
}

impl Device {
    fn answer(&mut self, mut input: &[u8]) -> Vec<u8> {
        let mut out = Vec::new();
        while let Some(frame) = self.deframer.next_request(&mut input) {
            match self.link.admit(frame) {
                Admission::Execute(sequence, request) => {
                    encode_reply(sequence, &self.execute(sequence, request), &mut out)
                }
                Admission::Answer(sequence, reply) => encode_reply(sequence, &reply, &mut out),
                Admission::Ignore => {}
            }
        }
        out
    }

    fn execute(&mut self, sequence: u16, request: Request) -> Reply {
        match request {
            Request::Hello { .. } => Reply::Greeting(Greeting::new(1, 100)),
            Request::Write { data, .. } => {
                self.memory = data;
                Reply::Written
            }
            Request::Read { .. } => Reply::Data(self.memory.clone()),
            Request::Run(run) => {
                self.pulses.push(run.row);
                self.memory
                    .iter_mut()
                    .for_each(|byte| *byte = byte.wrapping_add(1));
                let outcome = Outcome::new(Stop::Finished, 0, 0, run.row.into());
                self.link.ran(sequence, outcome);
                Reply::Ran(outcome)
            }
        }
    }
}

/// Delivers `requests` over a line that passes each burst of bytes through `line`.
fn deliver(
    host: &mut HostLink,
    device: &mut Device,
    requests: &[Request],
    mut line: impl FnMut(Vec<u8>) -> Vec<u8>,
) -> Result<Vec<Reply>, LinkFault> {
    requests.iter().for_each(|request| host.submit(request));
    let mut replies = Vec::new();
    for _ in 0..100 * requests.len() {
        let mut sent = Vec::new();
        host.poll_transmit(&mut sent);
        if sent.is_empty() {
            host.handle_silence();
        }
        assert!(host.bytes_in_flight() <= 100);
        let answer = device.answer(&line(sent));
        host.handle_bytes(&line(answer))?;
        replies.extend(std::iter::from_fn(|| host.poll_reply()));
        if replies.len() == requests.len() {
            return Ok(replies);
        }
    }
    panic!("the link made no progress");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_damage_makes_a_pulse_happen_twice_or_a_read_go_wrong(
        kinds in prop::collection::vec(0..3u8, 1..60),
        faults in prop::collection::vec(0..500u16, 4000),
        first_sequence in 65_500..=u16::MAX,
    ) {
        let mut requests = vec![HELLO, write(0, &DATA)];
        requests.extend((0..).zip(kinds).map(|(index, kind)| match kind {
            0 => write(0, &[index as u8; 4]),
            1 => Request::Read { address: 0, length: 4 },
            _ => run(index),
        }));
        let mut clean = Device::default();
        let expected: Vec<_> = requests.iter().map(|request| clean.execute(0, request.clone())).collect();

        let mut faults = faults.into_iter();
        let line = |burst: Vec<u8>| {
            let copies = match faults.next() {
                Some(0..40) => 0,
                Some(40..80) => 2,
                _ => 1,
            };
            let damage = |byte: u8| match faults.next() {
                Some(0) => vec![],
                Some(1) => vec![byte; 2],
                Some(2) => vec![0],
                Some(bit @ 3..6) => vec![byte ^ 1 << bit],
                _ => vec![byte],
            };
            burst.repeat(copies).into_iter().flat_map(damage).collect()
        };
        let mut device = Device::default();
        let replies = deliver(&mut HostLink::new(first_sequence), &mut device, &requests, line);
        prop_assert_eq!(replies, Ok(expected));
        prop_assert_eq!(device.pulses, clean.pulses);
    }
}

#[test]
fn a_lost_outcome_is_fetched_again_and_counted() {
    let (mut host, mut device, mut bursts) = (HostLink::new(0), Device::default(), 0);
    let lose_the_fourth = |burst| {
        bursts += 1;
        if bursts == 4 { Vec::new() } else { burst }
    };
    deliver(&mut host, &mut device, &[HELLO, run(7)], lose_the_fourth).unwrap();
    assert_eq!((device.pulses, host.stats().retries), (vec![7], 1));
}

#[test]
fn a_reset_device_is_noticed_and_runs_nothing() {
    let mut host = HostLink::new(0);
    deliver(&mut host, &mut Device::default(), &[HELLO], |burst| burst).unwrap();
    let mut reset = Device::default();
    assert_eq!(
        deliver(&mut host, &mut reset, &[run(1)], |burst| burst),
        Err(LinkFault::DeviceReset)
    );
    assert_eq!(reset.pulses, []);
}

#[test]
fn a_greeting_of_another_version_is_named_whatever_follows_it() {
    let mut host = HostLink::new(0);
    host.submit(&HELLO);
    host.poll_transmit(&mut Vec::new());
    let mut frame = Vec::new();
    encode_raw(0, &[0, 0, 0, 0, 2, 0, 99], &mut frame);
    assert_eq!(host.handle_bytes(&frame), Err(LinkFault::Version(2)));
}
