//! The top layer: the command line and `Test`, each a thin way into one campaign.

pub(crate) mod cli;
mod shrinking;
pub(crate) mod test;
