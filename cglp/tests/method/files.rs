//! Reading MPS and LP files. Each expected optimum is worked out beside its program.

use cglp::{Program, Search};

/// Maximise 3a + 2b + 4c + d + 10 with a + b + c = 2, 1 <= a + c + d <= 2, d = 1: b and c, for 17.
const FREE: &str = "NAME t\nOBJSENSE\n MAX\nROWS\n N obj\n E pick\n L span\nCOLUMNS\n m 'MARKER' 'INTORG'\n \
                    a obj 3 pick 1\n a span 1\n b obj 2 pick 1\n c obj 4 pick 1\n c span 1\n d obj 1 span 1\n m 'MARKER' 'INTEND'\n\
                    RHS\n RHS obj -10 pick 2\n RHS span 2\nRANGES\n r span 1\nBOUNDS\n FX B d 1\nENDATA\n";

fn optimum(text: &str) -> Option<f64> {
    Search::default().run(&Program::parse(text).unwrap()).unwrap().objective
}

#[test]
fn equalities_ranges_fixed_variables_and_the_constant_are_read() {
    assert_eq!(optimum(FREE), Some(17.0));
    assert_eq!(optimum(&FREE.replace("MAX", "MIN")), Some(16.0));
    assert_eq!(optimum(&format!("*SENSE:Maximize\n{}", FREE.replace("OBJSENSE\n MAX\n", ""))), Some(17.0));
    assert_eq!(
        optimum("max\n x + y\nst\n 1e-1 x + 1E+1y <= 10\n -x >= -1\n - y >= - 1\nbin\n x y\nend"),
        Some(1.0)
    );
    let lp = "\\ the same\nMAXIMIZE\n obj: 3 a + 2 b + 4 c + d + 10\nsubject to\n pick: a + b + c = 2\n a + c + d <= 2\n\
              bounds\n d = 1\nbinary\n a b c\nEND";
    assert_eq!(optimum(lp), Some(17.0));
}

/// Minimise -a - 2b with a + b <= 1: b, for -2.
#[test]
fn the_fixed_format_may_have_spaces_in_names() {
    let text = [
        "NAME          FIXED",
        "ROWS",
        " N  COST",
        " L  ROW 1",
        "COLUMNS",
        "    VAR A     COST               -1.   ROW 1               1.",
        "    VAR B     COST               -2.   ROW 1               1.",
        "RHS",
        "    RHS       ROW 1               1.",
        "BOUNDS",
        " BV BND       VAR A",
        " BV BND       VAR B",
        "ENDATA",
    ];
    assert_eq!(optimum(&text.join("\n")), Some(-2.0));
}

#[test]
fn what_is_not_a_whole_0_1_program_is_refused_with_its_cause() {
    for (text, cause) in [
        (FREE.replace(" FX B d 1", " UP B c 5"), "variable `c` is a general integer in [0, 5]"),
        (
            FREE.replace(" m 'MARKER' 'INTORG'\n", "").replace(" m 'MARKER' 'INTEND'\n", ""),
            "variable `a` is continuous",
        ),
        (FREE[..FREE.find("RANGES").unwrap()].to_owned(), "line 19: the file ends without ENDATA"),
        (FREE.replace("obj 3 pick", "obj 3,5 pick"), "line 10: expected a number"),
        (FREE.replace("c span 1", "c span one"), "line 14: expected a number"),
        (FREE.replace("c span 1", "c spam 1"), "line 14: the row `spam` is not defined"),
        (FREE.replace("c span 1", "c pick 1"), "duplicate"),
        (FREE.replace("BOUNDS", "SOS"), "line 22: `SOS` is not a section"),
        ("min\n obj: x\nst\n x >= 1\n".to_owned(), "`End` line"),
        ("min\n obj: [ 2 x^2 ]/2\nbinary\n x\nend".to_owned(), "quadratic"),
        ("min\n obj: x\nst\n x >= >= 1\nend".to_owned(), "not a valid LP file"),
        ("max\n obj: x + 5\nst\n x + 1 <= 1\nbin\n x\nend".to_owned(), "line 4: the constant 1"),
        (String::new(), "neither an MPS file"),
    ] {
        let error = Program::parse(&text).unwrap_err().to_string();
        assert!(error.contains(cause), "{cause}: {error}");
    }
}
