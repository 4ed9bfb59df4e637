//! A scheme of your own: one pulse sets a cell, and one sense reads it.

use flashrig::die::{DieConfig, Law};
use flashrig::driver::{BitPlane, Schedule};
use flashrig::{Bench, Block, Check, Findings, InputError, Key, KeyType, Params, Plan};
use flashrig::{Registry, Rig, RunError, Scheme, Verdict};

/// The device's levels are millionths.
const UNIT: f64 = 1e6;

struct OnePulse;

impl Scheme for OnePulse {
    fn kind(&self) -> &'static str {
        "one-pulse"
    }

    fn about(&self) -> &'static str {
        "How often one pulse of amplitude 1 takes a cell to a threshold"
    }

    fn keys(&self) -> &'static [Key] {
        const KEYS: &[Key] = &[
            Key::new("spread", KeyType::Number, "how far a pulse may miss"),
            Key::new("threshold", KeyType::Number, "the level to reach"),
        ];
        KEYS
    }

    fn plan(&self, params: &Params) -> Result<Box<dyn Plan>, InputError> {
        Ok(Box::new(OnePulsePlan {
            spread: params.within("spread", 0.01..=0.9)?,
            threshold: params.within("threshold", 0.01..=2.0)?,
        }))
    }
}

struct OnePulsePlan {
    spread: f64,
    threshold: f64,
}

impl Plan for OnePulsePlan {
    fn assumed_die(&self) -> DieConfig {
        let mut die = DieConfig::default();
        let (epsilon, delta) = (self.spread, self.spread);
        die.law = Law::Uniform { epsilon, delta };
        die
    }

    fn run(&self, bench: &mut Bench<'_>) -> Result<Findings, RunError> {
        // What the controller does to each page, in one round trip.
        let mut schedule = Schedule::new();
        let chosen = schedule.input();
        schedule.pulse(UNIT as i32, chosen);
        let reached = schedule.sense((self.threshold * UNIT).round() as i32);
        schedule.output(reached);
        let program = bench.compile(&schedule)?;

        // Cells are counted by whether they were pulsed, then by whether they reached the threshold.
        let cells = bench.chip().cells_per_page();
        let fill = |block: &mut Block<'_>| {
            let mut counts = [[0; 2]; 2];
            for page in block.pages() {
                let bits = block.random_symbols(cells, 2);
                let output = block.run(&program, page, &BitPlane::pack(&bits, 1))?;
                for (cell, &bit) in bits.iter().enumerate() {
                    counts[usize::from(bit)][usize::from(output.planes[0].get(cell))] += 1;
                }
            }
            Ok(counts)
        };
        let (mut disturbed, mut pulsed, mut arrived) = (0, 0, 0);
        bench.for_pages(bench.pages(), fill, |[[_, moved], [short, reached]]| {
            disturbed += moved;
            pulsed += short + reached;
            arrived += reached;
        })?;

        // The theory: a pulsed cell's level is uniform within `spread` of 1.
        let chance = ((1.0 + self.spread - self.threshold) / (2.0 * self.spread)).clamp(0.0, 1.0);
        let mut findings = Findings::default();
        findings.checks = vec![
            Check::proportion("success-rate", chance, arrived, pulsed, bench.false_alarm()),
            Check::exact("disturbed-cells", 0, disturbed),
        ];
        Ok(findings)
    }
}

const SCENARIO: &str = r#"
[scheme]
kind = "one-pulse"
spread = 0.4
threshold = 0.8

[run]
cells = 100_000
"#;

fn main() -> Result<(), InputError> {
    // `flashrig::main(registry)` would give the whole command line, with this scheme in it.
    let rig = Rig::new(Registry::built_in().with(OnePulse));
    for (die, verdict) in [
        ("model.hardness=1", Verdict::Pass),
        ("model.hardness=0.9", Verdict::Fail),
        ("model.coupling=0.5", Verdict::Fail),
    ] {
        let outcome = rig.run(SCENARIO, &[die])?;
        for check in &outcome.findings.checks {
            let (name, measured, theory) = (&check.name, check.measured, check.expected);
            println!("{die}: {name} is {measured:.4}, theory {theory:.4}");
        }
        assert_eq!(outcome.verdict, verdict);
    }
    Ok(())
}
