//! The state at a recent final block, in pages: giving it, taking it, and filling in the past.
//!
//! Nothing is set aside for a reader, since that would keep erased bytes alive. Trees only grow, so
//! the state at an earlier block is read out of the present one.

mod adoption;
mod pages;
mod past;

pub use self::{
    adoption::Adoption,
    pages::{LeafPage, PlacementPage},
};
