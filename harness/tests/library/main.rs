//! The library as its users meet it.

mod builder;
mod determinism;
mod extending;
mod hosts;
mod layers;
mod support;
mod tcp;
mod tutorial;
mod udp;
