//! The real binary, driven over HTTP on loopback.

mod axioms;
mod catalogue;
mod commands;
mod degenerate;
mod durability;
mod errors;
mod events;
mod favourites;
mod guards;
mod lists;
mod live;
mod losses;
mod model;
mod order;
mod protocol;
mod replicas;
mod support;
