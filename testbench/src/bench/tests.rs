//! The schedule compiler against a plain interpreter, through the controller and a noiseless die.

use crate::target::Target;
use crate::testing::prepare;
use flashrig_driver::{BitPlane, DriverError, PageAddress, Plane, Schedule};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Large pages leave few planes, so schedules are cut into many segments.
const PAGE_BYTES: usize = 4096;
const CELLS: usize = 8 * PAGE_BYTES;
const TOP: i32 = 9_999_999;

/// A schedule, beside what it must do to each cell.
struct Twin {
    rng: Xoshiro256PlusPlus,
    schedule: Schedule,
    levels: Vec<i32>,
    pool: Vec<(Plane, BitPlane)>,
    inputs: Vec<BitPlane>,
    outputs: Vec<BitPlane>,
}

impl Twin {
    fn pick(&mut self) -> (Plane, BitPlane) {
        let (plane, bits) = self.pool[self.rng.random_range(0..self.pool.len())].clone();
        if self.rng.random() {
            (plane, bits)
        } else {
            (!plane, BitPlane::from_fn(CELLS, |cell| !bits.get(cell)))
        }
    }

    fn keep(&mut self, plane: Plane, bits: BitPlane) {
        let slot = self.rng.random_range(2..self.pool.len());
        self.pool[slot] = (plane, bits);
    }

    fn threshold(&mut self) -> i32 {
        self.rng
            .random_range(0..=*self.levels.iter().max().unwrap())
    }

    fn extend(&mut self) {
        match self.rng.random_range(0..12) {
            0 | 1 => {
                let bits =
                    BitPlane::from_bytes((0..PAGE_BYTES).map(|_| self.rng.random()).collect());
                let plane = self.schedule.input();
                self.inputs.push(bits.clone());
                self.keep(plane, bits);
            }
            2 | 3 => {
                let ((plane, bits), amplitude) = (self.pick(), self.rng.random_range(0..500_000));
                self.schedule.pulse(amplitude, plane);
                for cell in (0..CELLS).filter(|&cell| bits.get(cell)) {
                    self.levels[cell] = TOP.min(self.levels[cell] + amplitude);
                }
            }
            4 => {
                let threshold = self.threshold();
                let plane = self.schedule.sense(threshold);
                self.keep(
                    plane,
                    BitPlane::from_fn(CELLS, |cell| self.levels[cell] >= threshold),
                );
            }
            5 => {
                let thresholds: Vec<_> = (0..self.rng.random_range(0..20))
                    .map(|_| self.threshold())
                    .collect();
                let passed = |level: &i32| {
                    thresholds
                        .iter()
                        .filter(|threshold| level >= threshold)
                        .count() as u16
                };
                let counts: Vec<_> = self.levels.iter().map(passed).collect();
                let digits = self.schedule.sweep(&thresholds);
                assert_eq!(
                    1 << digits.len(),
                    (thresholds.len() + 1).next_power_of_two()
                );
                self.schedule.outputs(&digits);
                self.outputs.extend(BitPlane::pack(&counts, digits.len()));
            }
            6 | 7 => {
                let (plane, bits) = self.pick();
                self.schedule.output(plane);
                self.outputs.push(bits);
            }
            _ => {
                let ([a, b, c], table) = (
                    [self.pick(), self.pick(), self.pick()],
                    self.rng.random::<u8>(),
                );
                let function = |[a, b, c]: [bool; 3]| {
                    table >> (4 * u8::from(a) + 2 * u8::from(b) + u8::from(c)) & 1 == 1
                };
                let plane = self.schedule.logic([a.0, b.0, c.0], function);
                self.keep(
                    plane,
                    BitPlane::from_fn(CELLS, |cell| {
                        function([&a, &b, &c].map(|input| input.1.get(cell)))
                    }),
                );
            }
        }
    }
}

fn connect() -> crate::target::Connection {
    let changes = [
        "model.epsilon=0",
        "model.delta=0",
        &format!("model.page_bytes={PAGE_BYTES}"),
    ];
    let target = Target::model(Default::default());
    target
        .connect(&prepare("zero-error.toml", &changes).unwrap(), 0)
        .unwrap()
}

#[test]
fn random_schedules_do_what_they_say() {
    let mut connection = connect();
    for page in 0..10 {
        let mut twin = Twin {
            rng: Xoshiro256PlusPlus::seed_from_u64(page.into()),
            schedule: Schedule::new(),
            levels: vec![0; CELLS],
            pool: vec![(Plane::NONE, BitPlane::from_fn(CELLS, |_| false)); 10],
            inputs: Vec::new(),
            outputs: Vec::new(),
        };
        for _ in 0..200 {
            twin.extend();
            twin.schedule.stamp();
        }
        let program = connection
            .device
            .compiler()
            .compile(&twin.schedule)
            .unwrap();
        let run = connection
            .device
            .run(&program, PageAddress::new(0, page), &twin.inputs);
        let output = connection.runtime.block_on(run).unwrap();
        assert!(output.planes == twin.outputs, "page {page}");
        assert!(
            output.stamps.len() == 200
                && output.stamps.is_sorted()
                && output.stamps[199] <= output.cycles
        );
    }
}

#[test]
fn a_schedule_that_holds_too_many_planes_is_refused() {
    let mut schedule = Schedule::new();
    let planes: Vec<_> = (0..100)
        .map(|threshold| schedule.sense(threshold))
        .collect();
    schedule.outputs(&planes);
    assert!(matches!(
        connect().device.compiler().compile(&schedule),
        Err(DriverError::TooManyPlanes(_))
    ));
}
