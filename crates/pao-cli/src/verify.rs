//! `pao-cli verify`.

use anyhow::{Result, anyhow};

use crate::args::VerifyArgs;
use crate::exit::{Exit, WithExit};
use crate::{input, optimize, output};

pub(crate) fn run(args: &VerifyArgs) -> Result<Exit> {
    if input::is_standard_input(&args.query) && input::is_standard_input(&args.result) {
        return Err(anyhow!("only one of the two files can be standard input")).bad_input();
    }
    let file = optimize::read(&args.query)?;
    let claim = pao::verify(&file, &input::read_text(&args.result)?, &input::name(&args.result))?;
    output::print(&format!(
        "Verified: the box follows from the counts, and the ratio from the box and the plan.\n{}\n",
        pao_report::guarantee(&claim)
    ))?;
    Ok(if args.require_certified && !claim.certified { Exit::NotCertified } else { Exit::Done })
}
