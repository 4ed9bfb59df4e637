//! `uart_receiver.v`, `uart_transmitter.v` and `receive_fifo.v`.

use crate::controller::RECEIVE_BUFFER;

const START_BIT: u8 = 1;
const STOP_BIT: u8 = 10;

#[derive(Default)]
pub(super) struct Receiver {
    /// The bit being received, from 1; 0 between bytes.
    position: u8,
    timer: u8,
    shift: u8,
    /// Set for one cycle after a good stop bit.
    pub byte: Option<u8>,
}

impl Receiver {
    #[inline]
    pub fn active(&self) -> bool {
        self.position != 0
    }

    #[inline]
    pub fn edge(&mut self, line: bool, cycles_per_bit: u8) {
        self.byte = None;
        if !self.active() {
            if !line {
                (self.position, self.timer) = (START_BIT, cycles_per_bit / 2 - 1);
            }
        } else if self.timer != 0 {
            self.timer -= 1;
        } else {
            self.timer = cycles_per_bit - 1;
            self.position = match self.position {
                START_BIT if line => 0,
                START_BIT => START_BIT + 1,
                STOP_BIT => {
                    self.byte = line.then_some(self.shift);
                    0
                }
                position => {
                    self.shift = u8::from(line) << 7 | self.shift >> 1;
                    position + 1
                }
            };
        }
    }
}

#[derive(Default)]
pub(super) struct Transmitter {
    bits_left: u8,
    timer: u8,
    shift: u8,
    pub line_low: bool,
}

impl Transmitter {
    #[inline]
    pub fn ready(&self) -> bool {
        self.bits_left == 0
    }

    #[inline]
    pub fn edge(&mut self, start: Option<u8>, cycles_per_bit: u8) {
        if self.ready() {
            if let Some(byte) = start {
                (self.line_low, self.shift) = (true, byte);
                (self.bits_left, self.timer) = (STOP_BIT, cycles_per_bit - 1);
            }
        } else if self.timer != 0 {
            self.timer -= 1;
        } else {
            (self.line_low, self.shift) = (self.shift & 1 == 0, 0x80 | self.shift >> 1);
            (self.bits_left, self.timer) = (self.bits_left - 1, cycles_per_bit - 1);
        }
    }
}

pub(super) struct Fifo {
    slots: [u8; RECEIVE_BUFFER as usize],
    head: u16,
    tail: u16,
    /// Set for one cycle after a pop that found a byte.
    pub byte: Option<u8>,
}

impl Default for Fifo {
    fn default() -> Self {
        Self {
            slots: [0; _],
            head: 0,
            tail: 0,
            byte: None,
        }
    }
}

impl Fifo {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.head == self.tail
    }

    #[inline]
    pub fn edge(&mut self, push: Option<u8>, pop: bool) {
        let held = self.tail.wrapping_sub(self.head);
        self.byte = None;
        if pop && held != 0 {
            self.byte = Some(self.slots[usize::from(self.head % RECEIVE_BUFFER)]);
            self.head = self.head.wrapping_add(1);
        }
        if let Some(byte) = push
            && held != RECEIVE_BUFFER
        {
            self.slots[usize::from(self.tail % RECEIVE_BUFFER)] = byte;
            self.tail = self.tail.wrapping_add(1);
        }
    }
}
