//! Schedules: what happens to one page, written without regard to chip or memory layout.

mod compile;
mod feedback;
mod sweep;

pub use compile::{Compiler, Program};
pub(crate) use compile::{STAMP_WORDS, Segment};
pub use feedback::PulseTable;

/// A bit for each cell of the page, in the controller's memory. Negating one costs nothing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Plane {
    /// `None` is the plane of zeros.
    stored: Option<Id>,
    inverted: bool,
}

impl Plane {
    /// No cell.
    pub const NONE: Self = Self {
        stored: None,
        inverted: false,
    };
    /// Every cell.
    pub const ALL: Self = Self {
        stored: None,
        inverted: true,
    };

    fn of(id: Id) -> Self {
        Self {
            stored: Some(id),
            inverted: false,
        }
    }
}

impl std::ops::Not for Plane {
    type Output = Self;

    fn not(self) -> Self {
        Self {
            inverted: !self.inverted,
            ..self
        }
    }
}

/// Names a stored plane, until the compiler gives it a place.
type Id = usize;

#[derive(Debug, Clone)]
enum Operation {
    /// Bit `n` of `table` is the result when operand `k` has bit `k` of `n`.
    Logic {
        table: u8,
        operands: Vec<Id>,
        result: Id,
    },
    Sense {
        threshold: i32,
        below: Id,
    },
    /// A half adder, in place, on two planes that nothing else has seen.
    Count([Id; 2]),
    Pulse {
        amplitude: i32,
        inhibit: Id,
    },
    Read(Id),
    Program(Id),
    Output {
        plane: Id,
        inverted: bool,
    },
    Stamp,
}

/// A straight-line list of operations on one page, which runs on the controller.
///
/// Planes are values: an operation makes a new one, and the compiler reuses the memory of those
/// that are no longer needed. Levels are in millionths: see [`grid`](crate::grid).
///
/// ```
/// use flashrig_driver::Schedule;
///
/// // Pulse the chosen cells that are still below 1.0, then read which have got there.
/// let mut schedule = Schedule::new();
/// let chosen = schedule.input();
/// let arrived = schedule.sense(1_000_000);
/// let short = schedule.and(chosen, !arrived);
/// schedule.pulse(250_000, short);
/// let arrived = schedule.sense(1_000_000);
/// schedule.output(arrived);
/// ```
#[derive(Debug, Clone, Default)]
pub struct Schedule {
    operations: Vec<Operation>,
    inputs: Vec<Id>,
    outputs: usize,
    planes: usize,
}

impl Schedule {
    /// A schedule that does nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// The next of the planes that the host supplies with each run.
    pub fn input(&mut self) -> Plane {
        let id = self.new_id();
        self.inputs.push(id);
        Plane::of(id)
    }

    /// The next `count` inputs, such as the digits of [`BitPlane::pack`](crate::BitPlane::pack).
    pub fn inputs(&mut self, count: usize) -> Vec<Plane> {
        (0..count).map(|_| self.input()).collect()
    }

    /// Sends a plane to the host. Returns its index in [`Output::planes`](crate::Output::planes).
    pub fn output(&mut self, plane: Plane) -> usize {
        let (plane, inverted) = match plane.stored {
            Some(id) => (id, plane.inverted),
            None => (self.store(plane), false),
        };
        self.operations.push(Operation::Output { plane, inverted });
        self.outputs += 1;
        self.outputs - 1
    }

    /// Sends planes to the host. Returns their indices.
    pub fn outputs(&mut self, planes: &[Plane]) -> std::ops::Range<usize> {
        let first = self.outputs;
        for &plane in planes {
            self.output(plane);
        }
        first..self.outputs
    }

    /// Adds the cycles so far to [`Output::stamps`](crate::Output::stamps).
    pub fn stamp(&mut self) {
        self.operations.push(Operation::Stamp);
    }

    /// The cells whose level is at least `threshold`.
    pub fn sense(&mut self, threshold: i32) -> Plane {
        let below = self.new_id();
        self.operations.push(Operation::Sense { threshold, below });
        !Plane::of(below)
    }

    /// One pulse on `cells`. An amplitude of 0 or less is no pulse.
    pub fn pulse(&mut self, amplitude: i32, cells: Plane) {
        if amplitude > 0 && cells != Plane::NONE {
            let inhibit = self.store(!cells);
            self.operations
                .push(Operation::Pulse { amplitude, inhibit });
        }
    }

    /// A plain page read, which every chip has: an erased cell gives 1.
    pub fn read(&mut self) -> Plane {
        let data = self.new_id();
        self.operations.push(Operation::Read(data));
        Plane::of(data)
    }

    /// A plain page program, which every chip has: a 0 programs its cell.
    pub fn program(&mut self, data: Plane) {
        let data = self.store(data);
        self.operations.push(Operation::Program(data));
    }

    /// The cells in both.
    pub fn and(&mut self, a: Plane, b: Plane) -> Plane {
        self.logic([a, b], |[a, b]| a & b)
    }

    /// The cells in either.
    pub fn or(&mut self, a: Plane, b: Plane) -> Plane {
        self.logic([a, b], |[a, b]| a | b)
    }

    /// The cells whose `digits` (lowest first) spell `value`.
    pub fn equals(&mut self, digits: &[Plane], value: usize) -> Plane {
        let agrees = |digit: usize| match digits.get(digit) {
            Some(&plane) if value >> digit & 1 == 1 => plane,
            Some(&plane) => !plane,
            None => Plane::ALL,
        };
        (1..digits.len())
            .step_by(2)
            .fold(agrees(0), |so_far, digit| {
                self.logic([so_far, agrees(digit), agrees(digit + 1)], |[a, b, c]| {
                    a & b & c
                })
            })
    }

    /// Any function of up to three planes, cell by cell, in one step of the controller.
    pub fn logic<const N: usize>(
        &mut self,
        planes: [Plane; N],
        function: impl Fn([bool; N]) -> bool,
    ) -> Plane {
        const { assert!(N <= 3, "a step has three operands") };
        let mut operands: Vec<Id> = planes.iter().filter_map(|plane| plane.stored).collect();
        operands.sort_unstable();
        operands.dedup();
        let table_over = |operands: &[Id]| {
            let bit = |plane: Plane, row: u8| {
                let position = operands.iter().position(|&id| Some(id) == plane.stored);
                position.is_some_and(|position| row >> position & 1 == 1) != plane.inverted
            };
            (0..8).fold(0u8, |table, row| {
                table | u8::from(function(planes.map(|plane| bit(plane, row)))) << row
            })
        };
        let table = table_over(&operands);
        let matters = |position: usize| {
            (0..8).any(|row| (table >> row ^ table >> (row ^ 1 << position)) & 1 == 1)
        };
        let operands: Vec<Id> = (0..operands.len())
            .filter(|&k| matters(k))
            .map(|k| operands[k])
            .collect();
        let table = table_over(&operands);
        match operands[..] {
            [] | [_] => Plane {
                stored: operands.first().copied(),
                inverted: table & 1 == 1,
            },
            _ => Plane::of(self.push_logic(table, operands)),
        }
    }

    /// A stored plane with exactly the bits of `plane`.
    fn store(&mut self, plane: Plane) -> Id {
        /// The table of "not the first operand".
        const NOT: u8 = 0b0101_0101;
        match (plane.stored, plane.inverted) {
            (Some(id), false) => id,
            (Some(id), true) => self.push_logic(NOT, vec![id]),
            (None, ones) => self.push_logic(if ones { u8::MAX } else { 0 }, Vec::new()),
        }
    }

    fn push_logic(&mut self, table: u8, operands: Vec<Id>) -> Id {
        let result = self.new_id();
        self.operations.push(Operation::Logic {
            table,
            operands,
            result,
        });
        result
    }

    fn new_id(&mut self) -> Id {
        self.planes += 1;
        self.planes - 1
    }
}
