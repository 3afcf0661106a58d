//! The files that users give.

mod compression;
pub(crate) mod cone_csv;
pub(crate) mod input;
mod library;
mod orlib;
mod row_index;
mod table_csv;
mod text;

pub use input::{Input, every_problem};
pub use library::DataFolder;
pub use table_csv::{NamedTable, TableError, read_table};
pub(crate) use text::MAX_INPUT_BYTES;
pub use text::read_text;
