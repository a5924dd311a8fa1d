//! The library as its users meet it.

mod builder;
mod clientless;
mod determinism;
mod extending;
mod hosts;
mod layers;
mod power;
mod support;
mod tcp;
mod time;
mod tutorial;
mod udp;
