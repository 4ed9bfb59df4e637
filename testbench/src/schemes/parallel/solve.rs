//! From the keys to a solved plan, within the user's limit of time.

use super::cells::read_cells;
use crate::schemes::kit::*;
use flashrig_theory::parallel::{Cell, MAX_COUPLED_ROUNDS, MAX_ROUNDS, Plan, Problem, Progress};
use std::time::{Duration, Instant};

/// Without `time_limit`, the search ends on a count of work, so every machine gives one result.
const DEFAULT_WORK: u64 = 8_000_000_000;

/// Given voltages are scored at once, so the search that they are held against is short.
const WORK_BESIDE_A_SCORE: u64 = 200_000_000;

/// A week.
const MAX_SECONDS: f64 = 604_800.0;

/// What ends a search that has no proof yet.
#[derive(Debug, Clone, Copy)]
pub(super) enum Limit {
    Work(u64),
    Time(Instant),
}

impl Limit {
    pub fn name(self) -> &'static str {
        match self {
            Self::Work(_) => "work-limit",
            Self::Time(_) => "time-limit",
        }
    }

    /// `longest_turn` is the most time that has passed between two such questions. Another turn
    /// may take as long, and so may finishing the plan.
    fn is_reached(self, progress: Progress, longest_turn: Duration) -> bool {
        match self {
            Self::Work(most) => progress.work >= most,
            Self::Time(deadline) => Instant::now() + 2 * longest_turn >= deadline,
        }
    }

    fn explanation(self) -> &'static str {
        match self {
            Self::Work(_) => {
                "The search used up its default work; time_limit sets how long it runs."
            }
            Self::Time(_) => {
                "The search stopped at time_limit, so the result depends on this machine's speed."
            }
        }
    }
}

enum Goal {
    Rounds(usize),
    MaxErrors(usize),
    Score(Vec<Rational>),
}

impl Goal {
    fn read(params: &Params) -> Result<Self, InputError> {
        if let Some(errors) = params.optional("max_errors")? {
            for key in ["rounds", "voltages"] {
                let problem =
                    format!("finds the number of rounds, so leave out either it or `{key}`");
                params.require(!params.has(key), "max_errors", problem)?;
            }
            return Ok(Self::MaxErrors(errors));
        }
        if !params.has("voltages") {
            return params.within("rounds", 1..=MAX_ROUNDS).map(Self::Rounds);
        }
        let voltages = params.list("voltages")?;
        let (count, rounds) = (voltages.len(), params.optional("rounds")?);
        let problem = format!("must be {count}, the number of `voltages`, or be left out");
        params.require(rounds.unwrap_or(count) == count, "rounds", problem)?;
        Ok(Self::Score(voltages))
    }
}

/// The keys, read and checked.
pub(super) struct Request {
    pub cells: Vec<Cell>,
    goal: Goal,
    limit: Limit,
}

pub(super) struct Solution {
    pub cells: Vec<Cell>,
    pub plan: Plan,
    /// Whether the voltages are the user's own.
    pub is_given: bool,
    /// With `max_errors`, fewer rounds than this are proved not to do.
    pub rounds_at_least: Option<usize>,
    /// The limit that cut the search short.
    pub stopped_by: Option<Limit>,
}

impl Request {
    /// `admit` may refuse a cell that theory would take, with the reason.
    pub fn read(
        params: &Params,
        admit: impl Fn(&Cell) -> Result<(), String>,
    ) -> Result<Self, InputError> {
        let goal = Goal::read(params)?;
        let seconds = params.within_if_given("time_limit", 0.0..=MAX_SECONDS)?;
        let limit = match (seconds, &goal) {
            (Some(seconds), _) => Limit::Time(Instant::now() + Duration::from_secs_f64(seconds)),
            (None, Goal::Score(_)) => Limit::Work(WORK_BESIDE_A_SCORE),
            (None, _) => Limit::Work(DEFAULT_WORK),
        };
        let cells = read_cells(params, admit)?;
        Ok(Self { cells, goal, limit })
    }

    pub fn solve(self, params: &Params) -> Result<Solution, InputError> {
        let Self { cells, goal, limit } = self;
        let problem = Problem::new(&cells)?;
        let mut stopped = false;
        let (mut last_asked, mut longest_turn) = (None::<Instant>, Duration::ZERO);
        let stop = |progress| {
            if let Some(last) = last_asked.replace(Instant::now()) {
                longest_turn = longest_turn.max(last.elapsed());
            }
            stopped = limit.is_reached(progress, longest_turn);
            stopped
        };
        let is_given = matches!(goal, Goal::Score(_));
        let (plan, rounds_at_least, proved) = match goal {
            Goal::Rounds(rounds) => {
                let plan = problem.solve(rounds, stop)?;
                let proved = plan.is_optimal();
                (plan, None, proved)
            }
            Goal::Score(voltages) => {
                let score = problem.score(&voltages)?;
                let mut plan = problem.solve(voltages.len(), stop)?;
                let proved = plan.correct.max(score.correct) == plan.upper_bound;
                (plan.voltages, plan.masks) = (voltages, score.masks);
                (plan.correct, plan.margin) = (score.correct, score.margin);
                (plan, None, proved)
            }
            Goal::MaxErrors(errors) => {
                let least = problem.least_rounds(errors, stop);
                let proved = least.is_optimal();
                let Some(plan) = least.plan else {
                    let problem = no_plan(least.at_least, stopped.then_some(limit));
                    return Err(params.error("max_errors", problem));
                };
                (plan, Some(least.at_least), proved)
            }
        };
        Ok(Solution {
            cells,
            plan,
            is_given,
            rounds_at_least,
            stopped_by: (stopped && !proved).then_some(limit),
        })
    }
}

fn no_plan(at_least: usize, stopped_by: Option<Limit>) -> String {
    let needs = format!("needs at least {}", rounds_in_words(at_least));
    match stopped_by {
        Some(limit) => format!(
            "{needs}, and no plan was found within the {}; raise it or `time_limit`",
            limit.name().replace('-', " ")
        ),
        None => format!("{needs}, which is more than the solver can plan; raise it"),
    }
}

impl Solution {
    /// What was found and how much of it is proved, a sentence at a time.
    pub fn summary(&self) -> Vec<String> {
        let plan = &self.plan;
        let rounds = plan.voltages.len();
        let [correct, bound, cells] =
            [plan.correct, plan.upper_bound, self.cells.len()].map(|count| figure(count as f64));
        let found = format!(
            "{correct} of {cells} cells are correct after {}",
            rounds_in_words(rounds)
        );
        let mut sentences = vec![match self.rounds_at_least {
            Some(least) if least == rounds => format!("{found}; fewer rounds are proved too few."),
            Some(least) => format!("{found}; the fewest rounds that do are at least {least}."),
            None if plan.is_optimal() => format!("{found}, which is proved optimal."),
            None if self.is_given && self.stopped_by.is_none() => {
                format!("{found} at the given voltages; the best voltages make {bound} correct.")
            }
            None if self.is_given => {
                format!("{found} at the given voltages; no voltages pass {bound}.")
            }
            None => format!(
                "{found}; no plan passes {bound}, a gap of {:.2}%.",
                100.0 * (1.0 - plan.correct as f64 / plan.upper_bound as f64)
            ),
        }];
        sentences.extend(self.stopped_by.map(|limit| limit.explanation().to_owned()));
        let zero = integer(0);
        let is_coupled =
            |pair: &[Cell]| pair[0].coupling_right > zero || pair[1].coupling_left > zero;
        if rounds > MAX_COUPLED_ROUNDS && self.cells.windows(2).any(is_coupled) {
            sentences.push(format!(
                "With coupling, the solver puts at most {MAX_COUPLED_ROUNDS} rounds to use."
            ));
        }
        sentences
    }
}

fn rounds_in_words(rounds: usize) -> String {
    format!("{rounds} round{}", if rounds == 1 { "" } else { "s" })
}
