//! What all pages are made of. They work without JavaScript, and load nothing from other sites
//! unless the theme asks.

pub mod assets;
pub mod destination;
mod frame;
pub mod language;
pub mod message;
pub mod notice;
mod phrase;
pub mod qr;
pub mod stamp;
pub mod theme;

pub use frame::Frame;
pub use message::{problem, unrouted};
