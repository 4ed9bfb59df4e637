//! Which scheme suits the die, and why.

use super::Terms;
use super::search::{Row, Trial};
use super::show::short;
use crate::{Metric, Role};

/// What the chosen scheme is best at.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Goal {
    /// The most bits per cell after ECC
    Density,
    /// The most writes per erase
    Writes,
    /// The most bits written in a second
    Speed,
    /// The lowest raw error rate
    Reliability,
}

impl Goal {
    /// The trial's figure for this goal.
    pub(super) fn figure(self, trial: &Trial) -> Option<f64> {
        let bits = match trial.is_limited {
            true => trial.metric(Metric::BITS_PER_CELL),
            false => trial.net_bits(),
        };
        match self {
            Self::Density => bits,
            Self::Writes => trial.metric(Metric::WRITES_PER_ERASE),
            Self::Speed => Some(bits? * 1e6 / trial.metric(Metric::PROGRAMMING_TIME)?),
            Self::Reliability => trial.error_rate,
        }
    }

    fn merit(self, trial: &Trial) -> Option<f64> {
        let sign = if self == Self::Reliability { -1.0 } else { 1.0 };
        Some(sign * self.figure(trial)?)
    }

    pub(super) fn unit(self) -> &'static str {
        match self {
            Self::Density => "bits per cell",
            Self::Writes => "writes per erase",
            Self::Speed => "bits per cell in a second",
            Self::Reliability => "raw error rate",
        }
    }

    fn superlative(self) -> String {
        match self {
            Self::Reliability => format!("the lowest {}", self.unit()),
            _ => format!("the most {}", self.unit()),
        }
    }
}

pub(super) struct Candidate<'a> {
    pub row: &'a Row,
    pub trial: &'a Trial,
    figure: f64,
}

impl Candidate<'_> {
    fn named(&self) -> String {
        format!("{} ({})", self.row.name, short(self.figure))
    }
}

/// The schemes that store data reliably enough, best first. Ties go to the denser, then the faster.
fn ranking<'a>(rows: &'a [Row], goal: Goal) -> Vec<Candidate<'a>> {
    let candidate = |row: &'a Row| {
        let trial = row.trial.as_ref().ok()?;
        // A rewrite changes only a bit or a count, so its speed is not that of storing data.
        let stores = match trial.setting.role {
            Role::Stores => !row.is_aside,
            Role::Rewrites => goal != Goal::Speed,
            Role::Aims => false,
        };
        let figure = goal.figure(trial)?;
        (stores && trial.is_reliable).then_some(Candidate { row, trial, figure })
    };
    let merits = |it: &Candidate<'_>| [goal, Goal::Density, Goal::Speed].map(|g| g.merit(it.trial));
    let mut ranking: Vec<_> = rows.iter().filter_map(candidate).collect();
    ranking.sort_by(|a, b| {
        let order = merits(b).partial_cmp(&merits(a));
        order.unwrap_or(std::cmp::Ordering::Equal)
    });
    ranking
}

pub(super) fn best<'a>(rows: &'a [Row], terms: &Terms) -> Option<Candidate<'a>> {
    ranking(rows, terms.goal).into_iter().next()
}

/// The choice and its grounds, a sentence each.
pub(super) fn reasons(rows: &[Row], terms: &Terms) -> Vec<String> {
    let limit = match terms.limit(Role::Stores) {
        Some(limit) => format!("a raw error rate of at most {limit}"),
        None => format!(
            "a sector failure probability of at most {:e}",
            terms.protection.sector_failure
        ),
    };
    let ranked = ranking(rows, terms.goal);
    let Some(first) = ranked.first() else {
        return vec![format!("No scheme stores data on this die with {limit}.")];
    };
    let (name, figure, best) = (
        &first.row.name,
        short(first.figure),
        terms.goal.superlative(),
    );
    let within = match terms.goal {
        Goal::Reliability => String::new(),
        _ => format!(" with {limit}"),
    };
    let mut reasons = vec![format!(
        "{name} suits this die: it has {best} ({figure}){within}."
    )];
    reasons.push(match ranked.get(1) {
        Some(next) if next.figure == first.figure => format!(
            "It ties with {}, and is the denser or else the faster.",
            next.row.name
        ),
        Some(next) => format!("Next is {}.", next.named()),
        None => format!("No other scheme compared has {limit}."),
    });
    for goal in [Goal::Density, Goal::Writes, Goal::Speed] {
        let other = ranking(rows, goal).into_iter().next();
        if let Some(other) = other.filter(|it| Some(it.figure) > goal.figure(first.trial)) {
            let (best, other) = (goal.superlative(), other.named());
            reasons.push(format!("For {best}, take {other}."));
        }
    }
    if let Some(check) = first.trial.failed_checks().next() {
        reasons.push(format!(
            "The die is not quite as the theory of {name} assumes: its check `{}` fails.",
            check.name
        ));
    }
    reasons
}
