//! A figure as PDF, with the letters that it needs of the built-in font.

use std::io;
use std::sync::{Arc, LazyLock};

use svg2pdf::usvg::fontdb::{Database, Source};
use svg2pdf::usvg::{Options, Tree};
use svg2pdf::{ConversionOptions, PageOptions};

use super::font;

pub(super) const PIXELS_PER_INCH: f32 = 96.0;

static FONTS: LazyLock<Arc<Database>> = LazyLock::new(|| {
    let mut fonts = Database::new();
    fonts.load_font_source(Source::Binary(Arc::new(font::bytes())));
    Arc::new(fonts)
});

pub(crate) fn to_pdf(svg: &str) -> io::Result<Vec<u8>> {
    let tree = Tree::from_str(svg, &Options { fontdb: FONTS.clone(), ..Options::default() })
        .map_err(io::Error::other)?;
    let pdf = svg2pdf::to_pdf(&tree, ConversionOptions::default(), PageOptions { dpi: PIXELS_PER_INCH });
    pdf.map(|pdf| with_sorted_resources(&pdf)).map_err(|error| io::Error::other(error.to_string()))
}

/// svg2pdf lists a page's resources in the order of a hash map, one on each line. Sorting them moves no object.
fn with_sorted_resources(pdf: &[u8]) -> Vec<u8> {
    let is_resource = |line: &[u8]| line.starts_with(b"      /") && line.ends_with(b" 0 R\n");
    let mut lines = Vec::from_iter(pdf.split_inclusive(|&byte| byte == b'\n'));
    for run in lines.chunk_by_mut(|one, next| is_resource(one) && is_resource(next)) {
        run.sort_unstable();
    }
    lines.concat()
}
