//! The front end through its public interface. One binary, since linking dominates the time.

mod accepted;
mod c1;
mod encodings;
mod fuzz;
mod limits;
mod loading;
mod lowering;
mod objects;
mod refused;
mod rendering;
mod specifications;
mod support;
mod warnings;
