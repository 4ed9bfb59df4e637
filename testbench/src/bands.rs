//! The acceptance band that a correct device leaves with no more than a given probability.
//!
//! It is a finite-sample bound. A normal approximation would be wrong in the far tails, which is
//! where a false-alarm probability of 10⁻⁹ lies.

/// The band of the share of successes in `trials` independent trials whose mean probability is
/// `p`, by Chernoff's bound: each tail past q has probability at most exp(−trials · KL(q‖p)).
pub(crate) fn proportion(p: f64, trials: u64, false_alarm: f64) -> (f64, f64) {
    let allowed = (2.0 / false_alarm).ln() / trials as f64;
    let term = |q: f64, p: f64| if q > 0.0 { q * (q / p).ln() } else { 0.0 };
    let inside = |q: f64| term(q, p) + term(1.0 - q, 1.0 - p) <= allowed;
    let edge = |end: f64| {
        let (mut near, mut far) = (if inside(end) { end } else { p }, end);
        for _ in 0..80 {
            let middle = (near + far) / 2.0;
            *(if inside(middle) { &mut near } else { &mut far }) = middle;
        }
        near
    };
    (edge(0.0), edge(1.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use statrs::distribution::{Binomial, Discrete};

    fn mass_outside(p: f64, trials: u64, (low, high): (f64, f64)) -> f64 {
        let binomial = Binomial::new(p, trials).unwrap();
        let outside = |k: &u64| !(low..=high).contains(&(*k as f64 / trials as f64));
        (0..=trials).filter(outside).map(|k| binomial.pmf(k)).sum()
    }

    #[test]
    fn the_band_holds_against_the_exact_binomial() {
        for (p, trials) in [(0.5, 1000), (0.001, 20_000), (0.97, 300), (0.3, 10)] {
            assert!(mass_outside(p, trials, proportion(p, trials, 1e-9)) <= 1e-9);
        }
    }

    #[test]
    fn a_band_is_not_much_wider_than_it_must_be() {
        assert!(mass_outside(0.5, 10_000, proportion(0.5, 10_000, 1e-9)) > 1e-11);
    }

    #[test]
    fn a_certainty_has_no_band() {
        assert_eq!(proportion(1.0, 100, 1e-9), (1.0, 1.0));
        assert_eq!(proportion(0.0, 100, 1e-9), (0.0, 0.0));
    }
}
