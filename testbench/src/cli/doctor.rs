//! `flashrig doctor`.

use super::line_args::{LineArgs, PORT_HELP};
use crate::report::print;
use crate::results::Exit;
use crate::target::runtime;
use crate::{RunError, Verdict};
use flashrig_driver::{DeviceOptions, doctor};
use serde::Serialize;
use serde_json::json;

#[derive(clap::Args)]
pub(super) struct Args {
    #[arg(long, help = PORT_HELP)]
    port: String,
    /// Print the steps as one JSON document
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    line: LineArgs,
}

#[derive(Serialize)]
struct Step {
    name: &'static str,
    verdict: Verdict,
    detail: String,
}

pub(super) fn run(args: &Args) -> Result<Exit, RunError> {
    let (port, runtime) = (args.line.port(&args.port), runtime()?);
    let mut options = DeviceOptions::default();
    (options.baud, options.profile) = (Some(port.baud), args.line.profile()?);

    let mut steps = Vec::new();
    let mut report = |name, finding: Result<String, String>| {
        let (verdict, label, detail) = match finding {
            Ok(seen) => (Verdict::Pass, "PASS", seen),
            Err(trouble) => (Verdict::Fail, "FAIL", trouble),
        };
        if !args.json {
            print(&format!(
                "{label} {name:<17}{}\n",
                detail.replace('\n', "; ")
            ));
        }
        steps.push(Step {
            name,
            verdict,
            detail,
        });
    };
    let passed = match runtime.block_on(port.open(&args.line.faults(), 0)) {
        Ok(transport) => {
            report(
                "port",
                Ok(format!("{} is open, at {} baud", port.name, port.baud)),
            );
            runtime.block_on(doctor::examine(transport, &options, &mut report))
        }
        Err(error @ RunError::Input(_)) => return Err(error),
        Err(error) => {
            report("port", Err(error.to_string()));
            false
        }
    };

    let last = steps.last().map_or("", |step| step.name);
    let untried = &doctor::STEPS[steps.len() - 1..];
    steps.extend(untried.iter().map(|&name| Step {
        name,
        verdict: Verdict::Skip,
        detail: format!("not tried, as `{last}` failed"),
    }));
    print(&if args.json {
        let verdict = if passed { Verdict::Pass } else { Verdict::Fail };
        format!(
            "{:#}\n",
            json!({"format": 1, "verdict": verdict, "steps": steps})
        )
    } else if passed {
        format!(
            "All {} steps passed. Nothing was erased or programmed.\n",
            steps.len()
        )
    } else {
        format!(
            "The step `{last}` failed, and the {} after it were not tried.\n",
            untried.len()
        )
    });
    Ok(if passed {
        Exit::Passed
    } else {
        Exit::DeviceFault
    })
}
