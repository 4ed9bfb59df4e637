//! The table of cells.

use crate::schemes::kit::*;
use flashrig_theory::parallel::{Cell, MAX_CELLS};

/// `admit` may refuse a cell that theory would take, with the reason.
pub(super) fn read_cells(
    params: &Params,
    admit: impl Fn(&Cell) -> Result<(), String>,
) -> Result<Vec<Cell>, InputError> {
    params.within_if_given("coupling", 0.0..=1.0)?;
    let shared = params.optional("coupling")?.unwrap_or(integer(0));
    let table = params.table("cells_file", &["target", "tolerance", "hardness"])?;
    let targets: Vec<Rational> = table.column("target")?;
    let count = targets.len();
    let problem = format!("must hold from 1 to {MAX_CELLS} cells, not {count}");
    params.require((1..=MAX_CELLS).contains(&count), "cells_file", problem)?;
    let column = |name: &str| -> Result<Option<Vec<Rational>>, InputError> {
        let shares = table.optional_column(name)?;
        let problem =
            format!("cannot be used with a table that has the column `{name}`; remove one");
        params.require(
            shares.is_none() || !params.has("coupling"),
            "coupling",
            problem,
        )?;
        Ok(shares)
    };
    let both_sides = column("coupling")?;
    let side = |name: &str| -> Result<_, InputError> {
        let own = column(name)?;
        let problem = format!("has the column `{name}`, and `coupling` for both sides; remove one");
        params.require(own.is_none() || both_sides.is_none(), "cells_file", problem)?;
        let shares = own.or_else(|| both_sides.clone());
        Ok(shares
            .unwrap_or_else(|| vec![shared.clone(); count])
            .into_iter())
    };
    let couplings = side("coupling_left")?.zip(side("coupling_right")?);
    let windows = targets.into_iter().zip(table.column("tolerance")?);
    let rows = windows.zip(table.column("hardness")?).zip(couplings);
    let cell = |(row, (((target, tolerance), hardness), (left, right)))| {
        let cell = Cell::new(target, tolerance, hardness).with_coupling(left, right);
        let valid = cell.validate().map_err(|error| match error.parameter {
            "coupling_left" if both_sides.is_some() => format!("`coupling` {}", error.problem),
            column => format!("`{column}` {}", error.problem),
        });
        (valid.and_then(|()| admit(&cell))).map_err(|problem| table.error(row, problem))?;
        Ok(cell)
    };
    rows.enumerate().map(cell).collect()
}
