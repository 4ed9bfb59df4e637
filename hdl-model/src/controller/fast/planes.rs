//! Plane operations, a vector at a time wherever that gives the hardware's word-by-word result.

use crate::controller::{Memory, apply_table};
use flashrig_protocol::MEMORY_WORDS;
use multiversion::multiversion;
use std::array::from_fn;

const VECTOR_BYTES: usize = 64;
const VECTOR_WORDS: u16 = VECTOR_BYTES as u16 / 2;

type Vector = [u64; VECTOR_BYTES / 8];

/// [`Step::Logic`](flashrig_protocol::Step::Logic) on `[target, left, right]`.
pub(super) fn logic(memory: &mut Memory, table: u8, planes: [u16; 3], words: u16) {
    let [target, left, right] = planes;
    let vectors = whole_vectors(
        &planes,
        words,
        trails(left, target) || trails(right, target),
    );
    logic_vectors(memory, table, planes, vectors);
    for offset in vectors * VECTOR_WORDS..words {
        let addresses = planes.map(|plane| plane.wrapping_add(offset));
        let result = apply_table(table, addresses.map(|address| memory.word(address)));
        memory.set_word(addresses[0], result);
    }
}

/// [`Step::Count`](flashrig_protocol::Step::Count) on `[digit, carry]`.
pub(super) fn count(memory: &mut Memory, planes: [u16; 2], words: u16) {
    let [digit, carry] = planes;
    let vectors = whole_vectors(&planes, words, trails(digit, carry) || trails(carry, digit));
    count_vectors(memory, planes, vectors);
    for offset in vectors * VECTOR_WORDS..words {
        let [digit, carry] = planes.map(|plane| plane.wrapping_add(offset));
        let (a, b) = (memory.word(digit), memory.word(carry));
        memory.set_word(digit, a ^ b);
        memory.set_word(carry, a & b);
    }
}

/// Whether `read` would meet words that the same vector of `written` has only just stored.
fn trails(read: u16, written: u16) -> bool {
    (1..VECTOR_WORDS).contains(&written.wrapping_sub(read))
}

/// How many vectors can be done before a plane ends or wraps.
fn whole_vectors(planes: &[u16], words: u16, entangled: bool) -> u16 {
    if entangled {
        return 0;
    }
    let room = |&plane: &u16| MEMORY_WORDS - usize::from(plane);
    planes.iter().map(room).fold(words.into(), usize::min) as u16 / VECTOR_WORDS
}

#[inline(always)]
fn load(memory: &Memory, at: usize) -> Vector {
    let lanes = memory.bytes[at..at + VECTOR_BYTES].as_chunks().0;
    from_fn(|lane| u64::from_ne_bytes(lanes[lane]))
}

#[inline(always)]
fn store(memory: &mut Memory, at: usize, vector: Vector) {
    memory.bytes[at..at + VECTOR_BYTES]
        .copy_from_slice(vector.map(u64::to_ne_bytes).as_flattened());
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn logic_vectors(memory: &mut Memory, table: u8, planes: [u16; 3], vectors: u16) {
    let [target, left, right] = planes.map(|plane| 2 * usize::from(plane));
    let rows: [u64; 8] = from_fn(|row| u64::from(table >> row & 1).wrapping_neg());
    let pick = |bit: u64, one: u64, zero: u64| zero ^ (bit & (one ^ zero));
    for offset in (0..usize::from(vectors)).map(|vector| vector * VECTOR_BYTES) {
        let mut t = load(memory, target + offset);
        let (l, r) = (load(memory, left + offset), load(memory, right + offset));
        for lane in 0..t.len() {
            let by_right = |row: usize| pick(r[lane], rows[row + 1], rows[row]);
            let by_left = |row: usize| pick(l[lane], by_right(row + 2), by_right(row));
            t[lane] = pick(t[lane], by_left(4), by_left(0));
        }
        store(memory, target + offset, t);
    }
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn count_vectors(memory: &mut Memory, planes: [u16; 2], vectors: u16) {
    let [digit, carry] = planes.map(|plane| 2 * usize::from(plane));
    for offset in (0..usize::from(vectors)).map(|vector| vector * VECTOR_BYTES) {
        let (a, b) = (load(memory, digit + offset), load(memory, carry + offset));
        store(memory, digit + offset, from_fn(|lane| a[lane] ^ b[lane]));
        store(memory, carry + offset, from_fn(|lane| a[lane] & b[lane]));
    }
}
