//! From a schedule to steps and places in the controller's memory.
//!
//! Memory holds the steps in its first eighth, then the stamps, then the planes. A schedule that
//! outgrows one of those is cut into segments, each of which costs one round trip.

use super::{COLUMNS, Id, Operands, Operation, Schedule, compose};
use crate::profile::{self, Element, LevelAccess};
use crate::spelling::{assemble, cycle_bound, spell};
use crate::{Chip, DriverError};
use flashrig_protocol::{Greeting, MEMORY_WORDS, Step};
use std::mem::Discriminant;

/// The words of one stamp.
pub(crate) const STAMP_WORDS: usize = 2;
const STAMPS_PER_SEGMENT: usize = 64;

/// Tiny pages would fit thousands, and placing each operation looks at them all.
const MAX_PLANES: usize = 256;

/// A schedule compiled for one kind of controller and chip. It runs on any page.
#[derive(Debug, Clone)]
pub struct Program {
    pub(crate) segments: Vec<Segment>,
    pub(crate) inputs: usize,
    pub(crate) stamp_address: u16,
    pub(crate) operations: [u64; 4],
}

impl Program {
    /// The pulses of one run.
    pub fn pulses(&self) -> u64 {
        self.operations[0]
    }

    /// The senses of one run.
    pub fn senses(&self) -> u64 {
        self.operations[1]
    }

    /// The plain page programs of one run.
    pub fn programs(&self) -> u64 {
        self.operations[2]
    }

    /// The plain page reads of one run.
    pub fn reads(&self) -> u64 {
        self.operations[3]
    }
}

/// What one run request executes, with the transfers around it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Segment {
    /// The memory from word 0: the routines, then the main steps.
    pub code: Vec<u8>,
    pub start: u16,
    pub writes_cells: bool,
    pub cycle_bound: u64,
    /// The index and address of each input to store before the run.
    pub uploads: Vec<(usize, u16)>,
    /// The address of each output to fetch after it, and whether to invert it.
    pub downloads: Vec<(u16, bool)>,
    pub stamps: usize,
}

/// Compiles schedules for one device: see [`Device::compiler`](crate::Device::compiler).
#[derive(Debug, Clone)]
pub struct Compiler {
    pub(crate) greeting: Greeting,
    pub(crate) chip: Chip,
    pub(crate) levels: Option<LevelAccess>,
}

impl Compiler {
    /// The chip compiled for.
    pub fn chip(&self) -> &Chip {
        &self.chip
    }

    /// The controller's clock.
    pub fn clock_hz(&self) -> u32 {
        self.greeting.clock_hz
    }

    /// Whether schedules can pulse and sense.
    pub fn level_access(&self) -> bool {
        self.levels.is_some()
    }

    /// How many planes a schedule can hold at once.
    pub fn planes(&self) -> usize {
        MAX_PLANES.min((self.memory_words() - self.first_plane()) / self.plane_words())
    }

    /// Compiles `schedule`, and so checks all of it before any is sent.
    pub fn compile(&self, schedule: &Schedule) -> Result<Program, DriverError> {
        let mut last_use = vec![0; schedule.planes];
        for (index, operation) in schedule.operations.iter().enumerate() {
            operation
                .operands()
                .iter()
                .for_each(|&id| last_use[id] = index);
        }
        let mut layout = Layout {
            compiler: self,
            inputs: &schedule.inputs,
            last_use,
            slot_of: vec![None; schedule.planes],
            slots: vec![Slot::default(); self.planes()],
            draft: Draft::default(),
            segments: Vec::new(),
        };
        for (index, operation) in schedule.operations.iter().enumerate() {
            layout.place(index, operation)?;
        }
        layout.close_segment();
        let mut operations = [0; 4];
        for operation in &schedule.operations {
            match operation {
                Operation::Pulse { .. } => operations[0] += 1,
                Operation::Sense { .. } => operations[1] += 1,
                Operation::Program(_) => operations[2] += 1,
                Operation::Read(_) => operations[3] += 1,
                _ => {}
            }
        }
        Ok(Program {
            operations,
            segments: layout.segments,
            inputs: schedule.inputs.len(),
            stamp_address: self.code_words() as u16,
        })
    }

    pub(crate) fn plane_words(&self) -> usize {
        self.chip.page_bytes as usize / 2
    }

    fn memory_words(&self) -> usize {
        MEMORY_WORDS.min(self.greeting.memory_bytes as usize / 2)
    }

    fn code_words(&self) -> usize {
        self.memory_words() / 8
    }

    fn first_plane(&self) -> usize {
        self.code_words() + STAMPS_PER_SEGMENT * STAMP_WORDS
    }

    fn address_of(&self, slot: usize) -> u16 {
        (self.first_plane() + slot * self.plane_words()) as u16
    }
}

impl Operation {
    /// The planes that must be in memory beforehand.
    fn operands(&self) -> &[Id] {
        match self {
            Self::Logic { operands, .. } => operands,
            Self::Count(planes) => planes,
            Self::Pulse { inhibit: id, .. }
            | Self::Program(id)
            | Self::Output { plane: id, .. } => std::slice::from_ref(id),
            Self::Sense { .. } | Self::Read(_) | Self::Stamp => &[],
        }
    }
}

/// The place of one plane.
#[derive(Debug, Clone, Copy, Default)]
struct Slot {
    /// It holds a plane that a later operation needs.
    live: bool,
    /// It holds an output, to be fetched when this segment has run.
    awaiting_download: bool,
    /// This segment uses it, so no input can be uploaded to it.
    touched: bool,
}

impl Slot {
    fn is_free(self) -> bool {
        !self.live && !self.awaiting_download
    }
}

#[derive(Clone, Copy)]
struct Routine {
    address: u16,
    cycle_bound: u64,
}

/// The segment being filled.
#[derive(Default)]
struct Draft {
    segment: Segment,
    routines: Vec<Step>,
    routine_at: Vec<(Vec<Step>, u16)>,
    /// By kind of operation and slot, where the level is only the routine's argument.
    spelt: Vec<((Discriminant<Operation>, usize), Routine)>,
    main: Vec<Step>,
}

struct Layout<'a> {
    compiler: &'a Compiler,
    inputs: &'a [Id],
    last_use: Vec<usize>,
    slot_of: Vec<Option<usize>>,
    slots: Vec<Slot>,
    draft: Draft,
    segments: Vec<Segment>,
}

impl<'a> Layout<'a> {
    fn place(&mut self, index: usize, operation: &Operation) -> Result<(), DriverError> {
        let (elements, code) = self.spelling_of(operation)?;
        if !self.has_room(operation, elements) {
            self.close_segment();
            if !self.has_room(operation, elements) {
                return Err(DriverError::TooManyPlanes(self.slots.len()));
            }
        }
        let operands: Operands = operation
            .operands()
            .iter()
            .map(|&id| self.load(id))
            .collect();
        for (&id, &slot) in operation.operands().iter().zip(operands.iter()) {
            self.slots[slot].live = self.last_use[id] > index;
        }
        match *operation {
            Operation::Logic { table, result, .. } => {
                let target = self.logic(table, operands);
                self.define(result, target, index);
            }
            Operation::Sense { below: id, .. } | Operation::Read(id) => {
                let slot = self.free_slot(&[]);
                self.call(operation, elements, slot, code);
                self.define(id, slot, index);
            }
            Operation::Count(_) => {
                let [digit, carry] =
                    [0, 1].map(|operand| self.compiler.address_of(operands[operand]));
                self.draft.main.push(Step::Count { digit, carry });
            }
            Operation::Pulse { .. } | Operation::Program(_) => {
                self.draft.segment.writes_cells = true;
                self.call(operation, elements, operands[0], code);
            }
            Operation::Output { inverted, .. } => {
                self.slots[operands[0]].awaiting_download = true;
                self.draft
                    .segment
                    .downloads
                    .push((self.compiler.address_of(operands[0]), inverted));
            }
            Operation::Stamp => {
                let address = self.compiler.code_words() + STAMP_WORDS * self.draft.segment.stamps;
                self.draft.main.push(Step::Stamp(address as u16));
                self.draft.segment.stamps += 1;
            }
        }
        Ok(())
    }

    /// How the chip spells an operation, and the code of its level.
    fn spelling_of(&self, operation: &Operation) -> Result<(&'a [Element], i32), DriverError> {
        let levels = || {
            self.compiler
                .levels
                .as_ref()
                .ok_or(DriverError::NoLevelAccess)
        };
        let (spelt, level) = match *operation {
            Operation::Sense { threshold, .. } => (&levels()?.sense, threshold),
            Operation::Pulse { amplitude, .. } => (&levels()?.pulse, amplitude),
            Operation::Read(_) => return Ok((profile::READ, 0)),
            Operation::Program(_) => return Ok((profile::PROGRAM, 0)),
            Operation::Logic { .. }
            | Operation::Count(_)
            | Operation::Output { .. }
            | Operation::Stamp => return Ok((&[], 0)),
        };
        Ok((&spelt.elements, spelt.code(level)?))
    }

    /// Whether this segment can surely take the operation: its inputs, a result and its steps.
    fn has_room(&self, operation: &Operation, elements: &[Element]) -> bool {
        let uploads = operation
            .operands()
            .iter()
            .filter(|&&id| self.slot_of[id].is_none())
            .count();
        let free = || self.slots.iter().filter(|slot| slot.is_free());
        // An element is at most two steps; then come two main steps and two returns.
        let steps = self.draft.routines.len() + self.draft.main.len() + 2 * elements.len() + 4;
        free().filter(|slot| !slot.touched).take(uploads).count() == uploads
            && free().nth(uploads).is_some()
            && steps * usize::from(Step::WORDS) <= self.compiler.code_words()
            && self.draft.segment.stamps < STAMPS_PER_SEGMENT
    }

    /// The slot of an operand. An input is uploaded with the first segment that needs it.
    fn load(&mut self, id: Id) -> usize {
        if let Some(slot) = self.slot_of[id] {
            return slot;
        }
        let slot = self
            .slots
            .iter()
            .position(|slot| slot.is_free() && !slot.touched)
            .expect("room was checked");
        let input = self
            .inputs
            .binary_search(&id)
            .expect("a plane belongs to its own schedule");
        self.draft
            .segment
            .uploads
            .push((input, self.compiler.address_of(slot)));
        self.slots[slot] = Slot {
            live: true,
            awaiting_download: false,
            touched: true,
        };
        self.slot_of[id] = Some(slot);
        slot
    }

    /// A free slot outside `avoid`. Untouched ones are kept for inputs where possible.
    fn free_slot(&mut self, avoid: &[usize]) -> usize {
        let usable = |slot: &usize| self.slots[*slot].is_free() && !avoid.contains(slot);
        let mut free = (0..self.slots.len()).filter(usable);
        let slot = (free.clone().find(|&slot| self.slots[slot].touched))
            .or_else(|| free.next())
            .expect("room was checked");
        self.slots[slot].touched = true;
        slot
    }

    fn define(&mut self, id: Id, slot: usize, index: usize) {
        self.slot_of[id] = Some(slot);
        self.slots[slot].live = self.last_use[id] > index;
    }

    /// Emits a logic step, over an operand that is no longer needed if there is one.
    fn logic(&mut self, table: u8, mut operands: Operands) -> usize {
        /// The table of "the left input".
        const COPY: u8 = 0b1100_1100;
        let spent = operands
            .iter()
            .copied()
            .find(|&slot| self.slots[slot].is_free());
        let target = spent.unwrap_or_else(|| self.free_slot(&operands));
        if spent.is_none() && operands.len() == 3 {
            self.push_logic(COPY, [target, operands[0], operands[0]]);
            operands.items[0] = target;
        }
        let mut others = operands.iter().copied().filter(|&slot| slot != target);
        let left = others.next().unwrap_or(target);
        let inputs = [target, left, others.next().unwrap_or(left)];
        // A step's table has the target as its highest bit.
        let column = |slot: &usize| {
            let position = inputs.iter().position(|input| input == slot);
            position.map_or(0, |k| COLUMNS[2 - k])
        };
        let columns = [0, 1, 2].map(|k| operands.get(k).map_or(0, column));
        self.push_logic(compose(table, columns), inputs);
        target
    }

    fn push_logic(&mut self, table: u8, slots: [usize; 3]) {
        let [target, left, right] = slots.map(|slot| self.compiler.address_of(slot));
        self.draft.main.push(Step::Logic {
            table,
            target,
            left,
            right,
        });
    }

    /// Calls the routine of an operation on a slot.
    fn call(&mut self, operation: &Operation, elements: &[Element], slot: usize, code: i32) {
        let key = (std::mem::discriminant(operation), slot);
        let known = self.draft.spelt.iter().find(|spelt| spelt.0 == key);
        let routine = known.map(|spelt| spelt.1).unwrap_or_else(|| {
            let routine = self.routine(elements, slot, code);
            if !(elements.iter()).any(|element| matches!(element, Element::LevelDelay)) {
                self.draft.spelt.push((key, routine));
            }
            routine
        });
        self.draft.segment.cycle_bound += routine.cycle_bound;
        self.draft.main.push(Step::Call {
            routine: routine.address,
            argument: code as u32,
        });
    }

    /// A routine is stored once a segment.
    fn routine(&mut self, elements: &[Element], slot: usize, code: i32) -> Routine {
        let (compiler, routines) = (self.compiler, &mut self.draft.routines);
        let plane = compiler.address_of(slot);
        let steps = spell(elements, &compiler.chip, compiler.clock_hz(), plane, code);
        let cycle_bound = cycle_bound(&steps, compiler.plane_words() as u16);
        let known = self.draft.routine_at.iter().find(|it| it.0 == steps);
        let address = known.map(|it| it.1).unwrap_or_else(|| {
            let address = routines.len() as u16 * Step::WORDS;
            routines.extend(&steps);
            routines.push(Step::Return);
            self.draft.routine_at.push((steps, address));
            address
        });
        Routine {
            address,
            cycle_bound,
        }
    }

    fn close_segment(&mut self) {
        let Draft {
            mut segment,
            routines,
            mut main,
            ..
        } = std::mem::take(&mut self.draft);
        main.push(Step::Return);
        segment.start = routines.len() as u16 * Step::WORDS;
        segment.cycle_bound += cycle_bound(&main, self.compiler.plane_words() as u16);
        segment.code = assemble(routines.iter().chain(&main));
        self.segments.push(segment);
        for slot in &mut self.slots {
            *slot = Slot {
                live: slot.live,
                awaiting_download: false,
                touched: slot.live,
            };
        }
    }
}
