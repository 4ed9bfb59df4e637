mod behaviour;
mod engines;
mod traffic;
mod verilog;
mod waveforms;

use super::{Board, BoardConfig, BoardError, Engine};
use crate::die::{Die, DieConfig, Law};
use flashrig_protocol::frame::{Deframer, Received, encode_request};
use flashrig_protocol::{BusTiming, Outcome, Reply, Request, Run, Step, VERSION};

const HELLO: Request = Request::Hello { version: VERSION };

fn config(engine: Engine) -> BoardConfig {
    BoardConfig {
        engine,
        ..BoardConfig::default()
    }
}

fn die(never_ready: bool) -> Die {
    let law = Law::Uniform {
        epsilon: 0.3,
        delta: 0.5,
    };
    let config = DieConfig {
        law,
        never_ready,
        ..DieConfig::default()
    };
    Die::new(&config, 1).unwrap()
}

fn board(config: &BoardConfig) -> Board {
    Board::new(config, die(false)).unwrap_or_else(|error| panic!("{error}"))
}

fn frame(sequence: u16, request: &Request) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode_request(sequence, request, &mut bytes);
    bytes
}

fn frames(requests: &[Request]) -> Vec<u8> {
    let numbered = (0..).zip(requests);
    numbered
        .flat_map(|(sequence, request)| frame(sequence, request))
        .collect()
}

fn bytes_of(steps: &[Step]) -> Vec<u8> {
    let words = steps.iter().flat_map(|step| step.encode());
    words.flat_map(u16::to_le_bytes).collect()
}

/// Everything that the board answers to these bytes.
fn exchange(board: &mut Board, bytes: &[u8]) -> Result<Vec<u8>, BoardError> {
    let mut answer = Vec::new();
    board.receive(bytes);
    while board.advance(&mut answer)? {}
    Ok(answer)
}

/// The replies in a controller's bytes, with `None` for a heartbeat.
fn replies(mut bytes: &[u8]) -> Vec<Option<Reply>> {
    let mut deframer = Deframer::default();
    let reply = |received| match received {
        Received::Message(_, reply) => Some(reply),
        Received::Empty => None,
        other => panic!("the controller sent {other:?}"),
    };
    std::iter::from_fn(|| deframer.next_reply(&mut bytes))
        .map(reply)
        .collect()
}

fn slowest_mode() -> BusTiming {
    BusTiming::for_mode(0, BoardConfig::default().clock_hz).unwrap()
}

/// A session that stores the steps and runs them.
fn session(run: Run, steps: &[Step]) -> Vec<u8> {
    let (address, data) = (run.start, bytes_of(steps));
    frames(&[HELLO, Request::Write { address, data }, Request::Run(run)])
}

fn execute(board: &mut Board, run: Run, steps: &[Step]) -> Outcome {
    match replies(&exchange(board, &session(run, steps)).unwrap()).pop() {
        Some(Some(Reply::Ran(outcome))) => outcome,
        other => panic!("a run was answered by {other:?}"),
    }
}
