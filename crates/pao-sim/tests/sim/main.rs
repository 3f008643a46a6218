//! Query files, the generator and the simulator, through the public API.

mod files;
mod random;
