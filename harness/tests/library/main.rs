//! The library as its users meet it.

mod buggify;
mod builder;
mod clientless;
mod clients;
mod determinism;
mod extending;
mod guided;
mod hosts;
mod layers;
mod power;
mod sizes;
mod support;
mod tcp;
mod time;
mod tutorial;
mod udp;
