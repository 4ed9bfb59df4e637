/// A parameter that a planner or a code cannot work with.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{parameter} {problem}")]
#[non_exhaustive]
pub struct ParameterError {
    /// The parameter's name, spelt as a scenario's key, such as `max_level`.
    pub parameter: &'static str,
    /// The rest of the sentence: what is wrong, and what would be right.
    pub problem: String,
}

impl ParameterError {
    pub(crate) fn new(parameter: &'static str, problem: impl Into<String>) -> Self {
        Self {
            parameter,
            problem: problem.into(),
        }
    }
}

/// Fails with `problem` unless `holds`.
pub(crate) fn require(
    holds: bool,
    parameter: &'static str,
    problem: impl Into<String>,
) -> Result<(), ParameterError> {
    if holds {
        Ok(())
    } else {
        Err(ParameterError::new(parameter, problem))
    }
}
