//! The doctor's steps for schedules that leave the chip alone.

use super::probe::{PLANE_WORDS, Probe};
use super::{Finding, Trouble, require};
use crate::device::SCRATCH;
use flashrig_protocol::{HEARTBEAT_CYCLES, Outcome, Refusal, Reply, Step, Stop};

const PLANE_BYTES: usize = 2 * PLANE_WORDS as usize;

/// Three planes, whose bits take all eight combinations in each byte.
const PLANES: [u16; 3] = [SCRATCH, SCRATCH + PLANE_WORDS, SCRATCH + 2 * PLANE_WORDS];
const COMBINATIONS: [u8; 3] = [0b1111_0000, 0b1100_1100, 0b1010_1010];

fn planes(bytes: [u8; 3]) -> Vec<u8> {
    bytes.map(|byte| [byte; PLANE_BYTES]).concat()
}

fn logic(table: u8) -> Step {
    let [target, left, right] = PLANES;
    Step::Logic {
        table,
        target,
        left,
        right,
    }
}

fn stopped(outcome: Outcome, stop: Stop, step: u16, what: &str) -> Result<(), Trouble> {
    let address = step * Step::WORDS;
    require((outcome.stop, outcome.step) == (stop, address), || {
        format!(
            "{what} must stop with {stop:?} at word {address}, not {:?} at {}",
            outcome.stop, outcome.step
        )
    })
}

pub(super) async fn steps(probe: &mut Probe) -> Finding {
    stopped(probe.run(&[]).await?, Stop::Finished, 0, "a lone Return")?;

    let [x, y, z] = COMBINATIONS;
    for table in [0b0010_1101, 0b1101_0010] {
        probe.write(SCRATCH, &planes(COMBINATIONS)).await?;
        probe.run(&[logic(table)]).await?;
        let rule = "Logic must store its table's bit over the first plane";
        probe.verify(SCRATCH, &planes([table, y, z]), rule).await?;
    }

    probe.write(SCRATCH, &planes(COMBINATIONS)).await?;
    let [digit, carry, _] = PLANES;
    let call = |step: u16| Step::Call {
        routine: step * Step::WORDS,
        argument: 0,
    };
    let called = [call(2), Step::Return, Step::Count { digit, carry }];
    stopped(
        probe.run(&called).await?,
        Stop::Finished,
        1,
        "a Call and its Return",
    )?;
    probe
        .verify(
            SCRATCH,
            &planes([x ^ y, x & y, z]),
            "Count must be a half adder",
        )
        .await?;
    let nested = probe.run(&[call(1), call(2)]).await?;
    stopped(nested, Stop::BadStep, 1, "a Call inside a routine")?;

    const DELAY: u32 = 70_000;
    let outcome = probe
        .run(&[Step::Delay(DELAY), Step::Stamp(SCRATCH)])
        .await?;
    let stamp = u32::from_le_bytes(probe.read(SCRATCH, 4).await?.as_chunks().0[0]);
    require(DELAY <= stamp && u64::from(stamp) <= outcome.cycles, || {
        format!(
            "after a Delay of {DELAY} cycles, Stamp stored {stamp} and the run took {}",
            outcome.cycles
        )
    })?;
    Ok("Logic, Count, Call, Delay and Stamp".to_owned())
}

pub(super) async fn repeated_run(probe: &mut Probe) -> Finding {
    let [x, y, z] = COMBINATIONS;
    probe.write(SCRATCH, &planes(COMBINATIONS)).await?;
    let invert = probe.load(&[logic(!x)]).await?;
    let first = probe.send(&invert);
    let outcome = probe.outcome(first).await?;
    probe.send_as(first, &invert);
    probe
        .expect(first, Reply::Ran(outcome), "a repeated run")
        .await?;
    let rule = "a repeated run must not be executed, or a pulse would be applied twice";
    probe.verify(SCRATCH, &planes([!x, y, z]), rule).await?;

    probe.run(&[]).await?;
    probe.send_as(first, &invert);
    let (reason, expected) = (Refusal::Forgotten, probe.next);
    let forgotten = Reply::Refused { reason, expected };
    probe
        .expect(first, forgotten, "a repeat of the run before last")
        .await?;
    Ok("answered, and not executed again".to_owned())
}

pub(super) async fn heartbeat(probe: &mut Probe) -> Finding {
    let delay = 5 * HEARTBEAT_CYCLES / 2;
    let cycles = probe.run(&[Step::Delay(delay as u32)]).await?.cycles;
    require(probe.heartbeats == 2, || {
        format!(
            "a run of {cycles} cycles sent {} lone zeros, not one every {HEARTBEAT_CYCLES} cycles",
            probe.heartbeats
        )
    })?;
    Ok("a long run shows that it is alive".to_owned())
}
