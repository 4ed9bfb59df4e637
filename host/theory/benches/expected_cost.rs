//! Times the expected-cost planner: `cargo bench -p flashrig-theory --bench expected_cost`.

use std::time::Instant;

use flashrig_theory::{
    ParameterError,
    exact::{integer, ratio},
    expected_cost::{Cost, MAX_POWER, MAX_ROUNDS, MAX_SIZE, Plan, Pulses},
};

fn main() -> Result<(), ParameterError> {
    println!("cost  power  epsilon  delta   steps  rounds   pieces  seconds");
    // Round noise makes breakpoints coincide; the other kind has many more pieces.
    for (epsilon, delta) in [(400, 600), (317, 523)] {
        let pulses = Pulses::new(integer(1), ratio(epsilon, 1000), ratio(delta, 1000))?;
        let largest = i64::from(MAX_SIZE / MAX_ROUNDS);
        for (steps, rounds, power) in [(20, 8, 2), (20, 8, MAX_POWER), (largest, MAX_ROUNDS, 2)] {
            for (name, cost) in [("mlc", Cost::mlc(power)?), ("rank", Cost::rank(power)?)] {
                let started = Instant::now();
                let plan = Plan::new(cost, &integer(steps), &pulses, rounds);
                let seconds = started.elapsed().as_secs_f64();
                let pieces = plan.ok().and_then(|plan| plan.pieces(rounds));
                let pieces = pieces.map_or("refused".into(), |pieces| pieces.len().to_string());
                let [epsilon, delta] = [epsilon, delta].map(|noise| noise as f64 / 1000.0);
                println!(
                    "{name:4} {power:6} {epsilon:8} {delta:6} {steps:7} {rounds:7} {pieces:>8} \
                     {seconds:8.3}"
                );
            }
        }
    }
    Ok(())
}
