//! The doctor's steps for frames, memory and sequence numbers.

use super::Finding;
use super::probe::Probe;
use crate::device::SCRATCH;
use flashrig_protocol::frame::{DELIMITER, MAX_FRAME, encode_raw, encode_request};
use flashrig_protocol::{MEMORY_WORDS, Refusal, Reply, Request, Step};

fn write(data: [u8; 2]) -> Request {
    Request::Write {
        address: SCRATCH,
        data: data.to_vec(),
    }
}

fn refusal(probe: &Probe, reason: Refusal) -> Reply {
    let expected = probe.next;
    Reply::Refused { reason, expected }
}

pub(super) async fn memory(probe: &mut Probe) -> Finding {
    // Every byte value, then the longest COBS blocks, then the shortest.
    for pattern in [|index| index as u8, |_| 0xFF, |_| 0] {
        let data: Vec<u8> = (0..probe.max_data()).map(pattern).collect();
        probe.write(0, &data).await?;
        probe.verify(0, &data, "a write must be read back").await?;
    }
    let words = MEMORY_WORDS.min(probe.greeting.memory_bytes as usize / 2);
    let lines = (0..16)
        .map(|line| 1 << line)
        .filter(|&word| word < words - 1);
    let addresses: Vec<u16> = lines
        .chain([0, words - 1])
        .map(|word| word as u16)
        .collect();
    for &address in &addresses {
        probe.write(address, &(!address).to_le_bytes()).await?;
    }
    for &address in &addresses {
        let rule = "each address must have a word of its own";
        probe
            .verify(address, &(!address).to_le_bytes(), rule)
            .await?;
    }
    Ok("full frames and every address line".to_owned())
}

pub(super) async fn damaged_frames(probe: &mut Probe) -> Finding {
    probe.write(SCRATCH, &[1, 1]).await?;
    let mut bad_crc = Vec::new();
    encode_request(probe.next, &write([0xA5; 2]), &mut bad_crc);
    let data = bad_crc.windows(2).position(|pair| pair == [0xA5; 2]);
    bad_crc[data.expect("COBS keeps bytes other than zero")] ^= 1;
    for (frame, asked) in [
        (bad_crc, "a frame with a bad CRC"),
        (vec![9, 1, 1, DELIMITER], "a frame that was cut short"),
        (
            [vec![1; 2 * MAX_FRAME], vec![DELIMITER]].concat(),
            "a frame that is too long",
        ),
    ] {
        probe.wire.outgoing.extend(frame);
        probe
            .expect(0, refusal(probe, Refusal::Damaged), asked)
            .await?;
    }
    encode_raw(probe.next, &[0xEE, 0, 0, 0], &mut probe.wire.outgoing);
    let malformed = refusal(probe, Refusal::Malformed);
    probe
        .expect(probe.next, malformed, "a request with an unknown tag")
        .await?;
    // A lone zero gets no answer, so the next reply must be the read's.
    probe.wire.outgoing.push(DELIMITER);
    probe
        .verify(SCRATCH, &[1, 1], "a damaged write must store nothing")
        .await?;
    Ok("refused, and the next frame is understood".to_owned())
}

pub(super) async fn sequence_numbers(probe: &mut Probe) -> Finding {
    let first = probe.send(&write([1, 1]));
    probe.expect(first, Reply::Written, "a write").await?;
    probe.write(SCRATCH, &[2, 2]).await?;
    probe.send_as(first, &write([1, 1]));
    probe
        .expect(first, Reply::Written, "a repeated write")
        .await?;
    probe
        .verify(SCRATCH, &[2, 2], "a repeated write must store nothing")
        .await?;

    let (last, address) = (probe.next.wrapping_sub(1), SCRATCH);
    probe.send_as(last, &Request::Read { address, length: 2 });
    probe
        .expect(last, Reply::Data(vec![2, 2]), "a repeated read")
        .await?;

    let ahead = probe.next.wrapping_add(1);
    probe.send_as(ahead, &write([3, 3]));
    let out_of_order = refusal(probe, Refusal::OutOfOrder);
    probe
        .expect(ahead, out_of_order, "a request after a gap")
        .await?;
    probe
        .verify(SCRATCH, &[2, 2], "a refused write must store nothing")
        .await?;
    Ok("gaps are refused, and repeats change nothing".to_owned())
}

pub(super) async fn receive_buffer(probe: &mut Probe) -> Finding {
    /// Bounds the run on a slow line.
    const LONGEST_CYCLES: f64 = (1 << 26) as f64;
    let size = usize::from(probe.greeting.receive_buffer);
    let cycles = 1.5 * probe.wire.time_for(size).as_secs_f64() * f64::from(probe.greeting.clock_hz);
    let run = probe
        .load(&[Step::Delay(cycles.min(LONGEST_CYCLES) as u32)])
        .await?;

    let running = probe.send(&run);
    let (mut writes, mut length) = (Vec::new(), probe.max_data());
    while length > 0 {
        let mut frame = Vec::new();
        let (address, data) = (SCRATCH, vec![0x5A; length]);
        let request = Request::Write { address, data };
        encode_request(probe.next, &request, &mut frame);
        if probe.wire.outgoing.len() + frame.len() <= size {
            writes.push(probe.send(&request));
        } else {
            length = (length / 2) & !1;
        }
    }
    let sent = probe.wire.outgoing.len();
    probe.outcome(running).await?;
    let asked = format!("a write among {sent} bytes sent during a run");
    for sequence in writes {
        probe.expect(sequence, Reply::Written, &asked).await?;
    }
    Ok(format!("took {sent} bytes during a run"))
}
