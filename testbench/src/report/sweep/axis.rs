//! The scale of a plot's axis.

use crate::report::figure;

/// About this many steps between ticks.
const STEPS: f64 = 6.0;

/// Positive values that span this ratio get a logarithmic scale, unless they are evenly spaced.
const LOGARITHMIC_FROM: f64 = 300.0;

pub(super) struct Axis {
    logarithmic: bool,
    /// The ends, after the logarithm if there is one.
    low: f64,
    high: f64,
    pub ticks: Vec<(f64, String)>,
}

impl Axis {
    /// A scale with round ticks that holds all of `values`, which are finite.
    pub(super) fn holding(mut values: Vec<f64>) -> Self {
        values.sort_by(f64::total_cmp);
        let (least, most) = (
            values.first().copied().unwrap_or(0.0),
            values.last().copied().unwrap_or(0.0),
        );
        let crowds_low = values
            .get(values.len() / 2)
            .is_some_and(|&median| median < most / 4.0);
        if least > 0.0 && most / least >= LOGARITHMIC_FROM && crowds_low {
            let (low, high) = (least.log10().floor(), most.log10().ceil());
            let powers = (low as i32..=high as i32).step_by(((high - low) / STEPS).ceil() as usize);
            let ticks = powers
                .map(|power| 10f64.powi(power))
                .map(|tick| (tick, figure(tick)))
                .collect();
            return Self {
                logarithmic: true,
                low,
                high,
                ticks,
            };
        }
        // Closer values than this would get ticks with the same label.
        let flat = most - least <= most.abs() * 1e-4;
        let (least, most) = match (flat, least == 0.0) {
            (false, _) => (least, most),
            (true, true) => (0.0, 1.0),
            (true, false) => (least - least.abs() / 10.0, most + most.abs() / 10.0),
        };
        let rough = (most - least) / STEPS;
        let power = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|digit| digit * power)
            .find(|&step| step >= rough * 0.999)
            .unwrap_or(10.0 * power);
        let step = if values.iter().all(|value| value.fract() == 0.0) {
            step.max(1.0)
        } else {
            step
        };
        let (first, last) = ((least / step + 1e-9).floor(), (most / step - 1e-9).ceil());
        let ticks = (0..=(last - first).min(2.0 * STEPS) as u32)
            .map(|index| (first + f64::from(index)) * step);
        Self {
            logarithmic: false,
            low: first * step,
            high: last * step,
            ticks: ticks.map(|tick| (tick, figure(tick))).collect(),
        }
    }

    /// Names at 0, 1, 2 and so on.
    pub(super) fn of_names(names: &[String]) -> Self {
        let ticks = (0..).map(f64::from).zip(names.iter().cloned());
        Self {
            logarithmic: false,
            low: -0.5,
            high: names.len() as f64 - 0.5,
            ticks: ticks
                .step_by(names.len().div_ceil(STEPS as usize + 2))
                .collect(),
        }
    }

    /// Where a value lies, from 0 to 1. What is off the scale is put at its end.
    pub(super) fn share(&self, value: f64) -> f64 {
        let value = if self.logarithmic {
            value.max(f64::MIN_POSITIVE).log10()
        } else {
            value
        };
        ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::Axis;

    #[test]
    fn ticks_are_round_and_enclose_the_values() {
        let labels = |values: &[f64]| {
            let ticks = Axis::holding(values.to_vec()).ticks;
            ticks
                .into_iter()
                .map(|(_, label)| label)
                .collect::<Vec<_>>()
                .join(" ")
        };
        assert_eq!(labels(&[0.1, 0.35, 0.6]), "0.1 0.2 0.3 0.4 0.5 0.6");
        assert_eq!(labels(&[1.0, 2.0, 3.0]), "1 2 3");
        assert_eq!(labels(&[-3.0, 22.0]), "-5 0 5 10 15 20 25");
        assert_eq!(labels(&[0.0, 0.0]), "0 1");
        assert_eq!(labels(&[0.002, 0.03, 0.9]), "0.001 0.01 0.1 1");
    }
}
