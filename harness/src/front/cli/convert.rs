//! `convert`.

use std::io::Write;
use std::path::PathBuf;

use faultline_checkers::{Conversion, Format};

use super::Error;
use super::input::Input;
use crate::data::run::Judgement;
use crate::data::text::plain;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  faultline convert history.jsonl --to edn --independent > history.edn")]
pub(super) struct Args {
    /// A history in JSON, EDN or Jepsen's log format; `-` is standard input
    file: PathBuf,
    /// The format to print it in
    #[arg(long, value_name = "FORMAT")]
    to: Target,
    /// Write keys as Jepsen's `[key value]` pairs, for tools that know no `key` field
    #[arg(long)]
    independent: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Target {
    /// One map a line, like Jepsen's history.edn
    Edn,
    /// One array
    Json,
    /// One object a line
    Jsonl,
}

/// Reads the whole file first, so that a bad one prints nothing.
pub(super) fn convert(args: &Args, out: &mut dyn Write) -> Result<Judgement, Error> {
    let input: Input = Input::new(&args.file);
    let conversion: Conversion = (input.open())
        .and_then(|reader| Conversion::read(reader).map_err(|error| error.to_string()))
        .map_err(|cause| Error::Input(format!("{}: {cause}", plain(&input.name()))))?;
    let format: Format = match args.to {
        Target::Edn => Format::Edn,
        Target::Json => Format::Json,
        Target::Jsonl => Format::JsonLines,
    };
    if args.independent { conversion.join_pairs() } else { conversion }.write(format, out)?;
    Ok(Judgement::Valid)
}
