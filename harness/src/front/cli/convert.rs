//! `convert`.

use std::io::{self, Seek, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use faultline_checkers::{ConvertError, Converter, Format};

use super::Error;
use super::check::memory::Memory;
use super::input::Input;
use crate::data::run::Judgement;
use crate::data::text::plain;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  faultline convert history.jsonl --to edn --independent > history.edn")]
pub(super) struct Args {
    /// A history in JSON, EDN or Jepsen's log format, or a store folder; `-` is standard input
    file: PathBuf,
    /// The format to print it in
    #[arg(long, value_name = "FORMAT")]
    to: Target,
    /// Write keys as Jepsen's `[key value]` pairs, for tools that know no `key` field
    #[arg(long)]
    independent: bool,
    /// The run to print, of a log that has several, counted from 1
    #[arg(long, value_name = "N")]
    run: Option<NonZeroUsize>,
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

/// Output from a pipe waits in memory up to this size, and beyond it in a temporary file.
const HELD_MAX: usize = 1 << 20;

/// Prints nothing of a bad history, since its first part would pass for a whole one.
pub(super) fn convert(args: &Args, out: &mut dyn Write) -> Result<Judgement, Error> {
    let mut converter = Converter::new(match args.to {
        Target::Edn => Format::Edn,
        Target::Json => Format::Json,
        Target::Jsonl => Format::JsonLines,
    });
    converter.join_pairs = args.independent;
    converter.run = args.run.map(|run| run.get() - 1);
    converter.memory = Memory::measure(None).for_reading();

    let input = Input::new(&args.file);
    let bad = |cause: String| Error::Input(format!("{}: {cause}", plain(&input.name())));
    let convert_to = |out: &mut dyn Write, unwritable: &dyn Fn(io::Error) -> Error| {
        converter.convert(&mut input.open().map_err(bad)?, out).map_err(|error| match error {
            ConvertError::Read(error) => bad(input.explain(&error)),
            ConvertError::Write(error) => unwritable(error),
        })
    };
    if input.can_be_reread() {
        converter.validate(&mut input.open().map_err(bad)?).map_err(|error| bad(input.explain(&error)))?;
        convert_to(out, &Error::Output)?;
    } else {
        let mut held = tempfile::spooled_tempfile(HELD_MAX);
        convert_to(&mut held, &|error| bad(format!("cannot hold the output in a temporary file: {error}")))?;
        held.rewind()?;
        io::copy(&mut held, out)?;
    }
    Ok(Judgement::Valid)
}
