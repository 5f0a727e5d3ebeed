//! The real binary, driven over HTTP on loopback.

mod access;
mod axioms;
mod behaviour;
mod catalogue;
mod clock;
mod commands;
mod corrections;
mod degenerate;
mod durability;
mod errors;
mod events;
mod favourites;
mod guards;
mod kinds;
mod limits;
mod lists;
mod live;
mod losses;
mod model;
mod order;
mod privacy;
mod product_pages;
mod protocol;
mod replicas;
mod support;
