//! Where a flash code's levels lie, and how often a cell may miss one.

use crate::schemes::kit::*;
use crate::schemes::{adaptive, pulses};
use flashrig_storage::flash_code::Rungs;
use flashrig_theory::ParameterError;
use flashrig_theory::flash_code::Ladder;
use flashrig_theory::stack::{FixedLevels, Method, Noise, Pulses, Stack};
use flashrig_theory::zero_error::Channel;

const HISTOGRAM_BINS: i64 = 63;
/// Verified levels are placed on a scale of this many steps.
const PLACES: f64 = 1024.0;

pub(super) struct Levels {
    pub rungs: Rungs,
    /// The most chance that a cell is misread.
    pub error: f64,
    pub die: DieConfig,
    pub note: Option<String>,
    /// No cell ends above this.
    ceiling: i32,
}

/// As many levels as program-and-verify can keep apart.
pub(super) fn verified(
    (pulses, step, max_level): (Pulses, f64, f64),
    noise: Noise,
    error: f64,
) -> Result<(Method, FixedLevels), ParameterError> {
    let gap = (2.0 * max_level / PLACES).max(0.001);
    let method = Method::new(pulses, step, gap, 2)?.under(max_level)?;
    method.require_room(1)?;
    Ok((method.clone(), Stack::on(method, noise).fixed_levels(error)))
}

impl Levels {
    pub(super) fn new(params: &Params, die: Option<&KnownDie>) -> Result<Self, InputError> {
        let pulses = adaptive::pulses_of(params)?;
        let follows = matches!(pulses, Pulses::Follow { .. });
        if !follows && !params.has("error_probability") {
            return Self::sure(params);
        }
        let problem = "has no meaning when pulses are verified; remove it";
        params.forbid(&["rounds"], problem)?;
        let mut noise = die.map_or_else(Noise::default, adaptive::noise_of);
        noise.sigma = noise.sigma.max(params.within("sigma", 0.0..=1000.0)?);
        let error = params.within("error_probability", 1e-15..=1e-3)?;
        let cells = (pulses, params.get("step")?, params.get("max_level")?);
        let (method, levels) = verified(cells, noise, error)?;
        let (held, wanted) = (levels.count(), params.within_if_given("levels", 2..=256)?);
        if held < wanted.unwrap_or(2) {
            let problem = format!(
                "must be at most {held}, all that the cells hold at an error probability of \
                 {error:e}; raise that or max_level, or lower step"
            );
            return Err(params.error("levels", problem));
        }
        let mut die = adaptive::assumed_die(&method);
        if follows {
            die.law = Law::Following { sigma: noise.sigma };
        }
        Ok(Self {
            note: Some(format!(
                "the cells hold {held} levels at an error probability of {error:e}"
            )),
            ceiling: method.max_level as i32,
            rungs: Rungs::Verified(method, levels.lowest(wanted.unwrap_or(held))),
            error,
            die,
        })
    }

    fn sure(params: &Params) -> Result<Self, InputError> {
        let (step, note) = pulses::step_on_grid(params)?;
        let max_level = grid::nearest(&params.get("max_level")?).expect("the level is on the grid");
        // The guarantee must hold for a cell that saturates a grid step under its maximum.
        let max_level = grid::exact(max_level - 1);
        let (rounds, levels) = (params.get("rounds")?, params.get("levels")?);
        let channel = Channel::new(step, params.get("epsilon")?, params.get("delta")?)?;
        let ladder = Ladder::new(channel, &max_level, rounds, levels)?;
        let problem = "needs a pulse past the device's limit of 2147; scale it and max_level down";
        Ok(Self {
            ceiling: grid::at_least(ladder.ceiling())
                .ok_or_else(|| params.error("step", problem))?,
            rungs: Rungs::Sure(ladder),
            error: 0.0,
            die: pulses::assumed_die(params)?,
            note,
        })
    }

    /// The analog levels of a block's first page.
    pub(super) fn histogram(&self, block: &mut Block<'_>) -> Result<Option<Histogram>, RunError> {
        let edge = |bin| (i64::from(self.ceiling) * bin / HISTOGRAM_BINS) as i32;
        let edges: Vec<_> = (0..=HISTOGRAM_BINS).map(edge).collect();
        let scan = Scan::at(edges[1..edges.len() - 1].to_vec());
        // The picture is a courtesy: a run goes without it if the device cannot make the scan.
        let Ok(program) = block.compiler().compile(&scan.schedule()) else {
            return Ok(None);
        };
        let counts = scan.counts(&block.run(&program, 0, &[])?.planes);
        let units = |levels: Vec<i32>| levels.into_iter().map(grid::units).collect();
        let marks = units(self.rungs.thresholds());
        Ok(Some(Histogram::new(units(edges), counts, marks)))
    }
}
