//! An evaluation as text and as one HTML page. Its JSON is its `Serialize`.

mod grid;
mod html;
mod plots;
mod svg;
mod text;
mod words;

pub use html::html;
pub use text::text;
