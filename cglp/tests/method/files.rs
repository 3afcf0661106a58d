//! Reading MPS, LP and OPB files. Each expected optimum is worked out beside its program.

use cglp::{Program, Pruner, Reference, Search, Simplex};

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

/// Maximise x + 5y + 7z under these rows. With at most one of them it is 7, and with at most two 12.
fn lp_with(rows: &str) -> String {
    format!("Maximize\n obj: x + 5 y + 7 z\nSubject To\n {rows}\nBinary\n x y z\nEnd\n")
}

/// The same program with at most two of them.
const PLAIN: &str = "NAME t\nOBJSENSE\n MAX\nROWS\n N obj\n L cap\nCOLUMNS\n x obj 1 cap 1\n y obj 5 cap 1\n z obj 7 cap 1\n\
                     RHS\n rhs cap 2\nBOUNDS\n BV b x\n BV b y\n BV b z\nENDATA\n";

#[test]
fn a_name_may_be_any_keyword() {
    for name in "name NAME OBJSENSE ROWS RHS RANGES BOUNDS ENDATA MARKER QSECTION SOS MAX N BV $y".split(' ')
    {
        for (old, indent) in
            [" y", " cap", " obj", " rhs"].into_iter().flat_map(|old| [(old, "\n "), (old, "\n")])
        {
            let text = PLAIN.replace(old, &format!(" {name}")).replace("\n ", indent);
            assert_eq!(optimum(&text), Some(12.0), "{text}");
        }
    }
    for name in
        "bin Binary gen end End st bounds max min free inf infinity nan subject such semi sos e1 E".split(' ')
    {
        for text in [
            format!("max\n obj: x + 5 y + 7 {name}\nst\n c: x + y + {name} + 1 <= 2\nbin\n x y {name}\nend"),
            format!(
                "max\n obj: x + 5 y + 7\n {name}\ns.t.\n {name} + x + y <= 1\nbounds\n {name} <= 1\nbin\n {name}\n x\n y\nend"
            ),
            format!(
                "MAX\n{name}: 7 {name} + x + 5 y\nST\n{name}: x + y +\n{name} <= 1\nBINARIES\nx\n{name}\ny\nEND"
            ),
        ] {
            assert_eq!(optimum(&text), Some(7.0), "{text}");
        }
    }
}

#[test]
fn every_form_of_an_lp_row_is_read() {
    for rows in [
        "bound: x + y + z + 1 <= 2",
        "1 + x + y + z - 3 =< -1",
        "1 >= x + y + z",
        "empty: = +0\n x + y + z <= 1",
        "2nd-shift : -5 <= x + y + z <= 1",
        "r[a, -1]: 2 * x + 2y + z + z < 3",
        "x + y <= 1 \\ a note\nLazy Constraints\n \u{2212}x - z >= -1 c: y + z <= 1",
    ] {
        assert_eq!(optimum(&lp_with(rows)), Some(7.0), "{rows}");
    }
    let program = Program::parse(&lp_with("x + y + z <= 2").replace(" y", " y[1,-2][b]")).unwrap();
    assert_eq!(program.ones(&[false, true, true]), ["y[1,-2][b]", "z"]);
}

#[test]
fn every_form_of_an_mps_file_is_read() {
    let spare =
        PLAIN.replace(" L cap", " L cap\n N other").replace("x obj 1 cap 1", "x obj 1 cap 1\n x other 100");
    for (text, expected) in [
        (spare.replace("rhs cap 2", "rhs cap 2 other 7"), 12.0),
        (
            spare
                .replace("ROWS", "OBJNAME\n other\nROWS")
                .replace("rhs cap 2", "rhs other -3 obj 9\n rhs cap 2"),
            103.0,
        ),
        (
            spare.replace("ROWS", "OBJNAME other\nROWS").replace("cap 2\n", "cap 2\nRANGES\n r other 1\n"),
            100.0,
        ),
        (PLAIN.replace("OBJSENSE\n MAX\n", "").replace("COLUMNS", "OBJSENSE MAXIMIZE\nCOLUMNS"), 12.0),
        (PLAIN.replace("BV b z", "BV z 1"), 12.0),
        (PLAIN.replace("BV b z", "LO b z 0\n BV b z"), 12.0),
        (PLAIN.replace("BV b z", "BV b z\n UP b z 0"), 6.0),
        (PLAIN.replace("BV b z", "UI b z 1"), 12.0),
        (PLAIN.replace(" L cap", "LAZYCONS\n L cap"), 12.0),
        (PLAIN.replace("rhs cap 2", "rhs cap 1\n second cap 3 obj 5"), 7.0),
        (PLAIN.replace("z obj 7 cap 1", "z obj 7 $ in no row"), 13.0),
        (PLAIN.replace("ENDATA", "SOS\nENDATA"), 12.0),
        (
            PLAIN
                .replace(" L cap", " E cap")
                .replace("cap 2\n", "cap 2\nRANGES\n cap -1\n")
                .replace("MAX", "MIN"),
            1.0,
        ),
        (PLAIN.replace(" L cap", " E cap").replace("cap 2\n", "cap 2\nRANGES\n cap 1\n"), 13.0),
    ] {
        assert_eq!(optimum(&text), Some(expected), "{text}");
    }
}

#[test]
fn a_continuous_constant_slack_or_objective_is_substituted() {
    let with = |objective: &str, rows: &str| lp_with(rows).replacen("x + 5 y + 7 z", objective, 1);
    let plus_k = "x + 5 y + 7 z + 10 k";
    for (text, expected) in [
        (with(plus_k, "x + y + z + k <= 4.5\nBounds\n k = 2.5"), Some(37.0)),
        (with(plus_k, "x + y + z + k <= 4\nBounds\n k = 3\nGeneral\n k"), Some(37.0)),
        (with(plus_k, "x + y + z <= 2\n k = 1"), Some(22.0)),
        (with(plus_k, "x + y + z + k <= 3\n 2 k >= 4\n k <= 2"), Some(27.0)),
        (with(plus_k, "x + y + z <= 2\n 3 k = 0.3\nBounds\n k = 0.1"), Some(13.0)),
        (with(plus_k, "x + y + z <= 2\n k = 2\nBounds\n k <= 1"), None),
        (lp_with("x + y + z - s = 0\nBounds\n s <= 2"), Some(12.0)),
        (lp_with("x + y + z + 2 s + t = 3\nBounds\n s >= 1"), Some(7.0)),
        (with("v", "2 v - x - 5 y - 7 z = 4\n x + y + z <= 2\nBounds\n v free"), Some(8.0)),
        (with("v", "v - x - 5 y - 7 z = 0\n v + x <= 10"), Some(8.0)),
        (with("v", "v - x - 5 y - 7 z <= 0\n x + y + z <= 2"), Some(12.0)),
        (with("- v", "v + x + 5 y + 7 z >= 13\n x + y + z <= 2"), Some(-1.0)),
        (with("v", "v - u - 7 z = 0\n u - x - 5 y = 0\n x + y + z <= 2"), Some(12.0)),
    ] {
        assert_eq!(optimum(&text), expected, "{text}");
        assert_eq!(Program::parse(&text).unwrap().variables(), 3, "{text}");
    }
}

/// Minimise x1 + 5 x2 + 7 (1 - x10) with two of x1, x2 and 1 - x10: x1, x2 and x10, for 6.
#[test]
fn opb_is_read_with_its_negations() {
    let text =
        "* #variable= 3 #constraint= 1\nmin: +7 ~x10 +1 x1\n 5 x2;\n* a note\n+1 x2 +1*x1 + 1 ~x10>=2 ;\n";
    let program = Program::parse(text).unwrap();
    let report = Search::default().run(&program).unwrap();
    assert_eq!(
        (report.objective, program.ones(&report.solution.unwrap()).join(" ")),
        (Some(6.0), "x1 x2 x10".into())
    );
    assert_eq!(optimum("+1 a +1 b = 1;"), Some(0.0));
    assert_eq!(optimum("+1 a +1 b >= 3;"), None);
}

/// With 2a + 3b + c <= 5, a and b give 9, and the first integral point is worse.
#[test]
fn the_objective_s_scale_does_not_change_the_solution() {
    for (scale, rest) in
        [(1e-3, ""), (1e-7, ""), (1e-7, "+ 1"), (1e-7, "- d"), (1e-12, ""), (1e-30, ""), (1e12, "")]
    {
        let [a, b, c] = [5.0, 4.0, 3.0].map(|cost| cost * scale);
        let text =
            format!("max\n {a:e} a + {b:e} b + {c:e} c {rest}\nst\n 2a + 3b + c <= 5\nbin\n a b c d\nend");
        let program = Program::parse(&text).unwrap();
        let best = program.evaluate(&[true, true, false, false]);
        assert_eq!(program.reference(None).unwrap(), Reference::Optimal(best.unwrap()), "{text}");
        for (simplex, pruner) in
            [(Simplex::Dense, Pruner::None), (Simplex::Highs, Pruner::None), (Simplex::Dense, Pruner::Cglp)]
        {
            let search = Search {
                simplex,
                pruner,
                objective_row: true,
                cutoff: best.filter(|_| pruner == Pruner::Cglp),
                ..Search::default()
            };
            assert_eq!(search.run(&program).unwrap().objective, best, "{text}");
        }
    }
}

#[test]
fn a_truncated_or_non_binary_program_is_refused_with_its_cause() {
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
        (FREE.replace("BOUNDS", "SOS"), "line 23: the program has special ordered sets"),
        (FREE.replace("BOUNDS", "BONDS"), "line 22: `BONDS` is not a section"),
        ("min\n obj: x\nst\n x >= 1\n".to_owned(), "`End` line"),
        ("min\n obj: [ 2 x^2 ]/2\nbinary\n x\nend".to_owned(), "quadratic"),
        ("min\n obj: x\nst\n x >= >= 1\nend".to_owned(), "line 4: expected a number, found `>=`"),
        (lp_with("x + y <= 1 + z"), "line 4: expected the end of the line"),
        (lp_with("x + 2,5y <= 1"), "line 4: found a comma"),
        (lp_with("x + y <= 1,5"), "line 4: found a comma"),
        (lp_with("2 (x + y) <= 2"), "line 4: the format has no parentheses"),
        (lp_with("x + Y <= 1"), "`Y` is continuous"),
        (lp_with("x <= 1").replace("5 y", "5 Y"), "`Y` is continuous"),
        (lp_with("x <= 1\nBounds\n x >= 2"), "`x` must be at least 2 and at most 1"),
        (lp_with("x <= 1") + " y <= 0", "line 7: the program goes on"),
        (lp_with("x y <= 1"), "line 4: expected `+`, `-`"),
        (lp_with("x * y <= 1"), "line 4: this term is quadratic"),
        (lp_with("x = 1 -> y <= 0"), "line 4: this is an indicator"),
        (lp_with("0 <= x + y >= 1"), "line 4: a range needs"),
        (lp_with("1e15 x <= 1"), "line 4: the row has the coefficient 1e15 for `x`"),
        (lp_with("x <= 1\nend\n y <= 0"), "line 5: the program goes on"),
        (lp_with("x + s <= 1\n y + s >= 1"), "`s` is continuous"),
        ("min\n s\nst\n s - x + 2 y >= 0\nbin\n x y\nend".to_owned(), "`s` is continuous"),
        ("max\n x + s\nbin\n x\nend".to_owned(), "`s` is continuous"),
        (lp_with("x + s <= 1\nbounds\n 1 <= s <= 1\nsemi\n s"), "`s` is semi-continuous"),
        (
            "max\n x + gen + y\nbin\nx\ngen\ngen\ny\nend".to_owned(),
            "line 6: `gen` may be a heading or a variable",
        ),
        (FREE.replace(" RHS span 2", " RHS span 2 pick 3"), "line 19: line 18 gives another value"),
        (FREE.replace(" FX B d 1", " FX B d 1\n BV B d"), "line 24: some solvers let BV undo"),
        ("min: +1 x1 x2 ;".to_owned(), "line 1: this term is a product"),
        ("min: +1 x1 ;\n+1 x1 >= 1".to_owned(), "line 2: the file ends without `;`"),
        ("* #variable= 1 #constraint= 2\n+1 x1 >= 1;".to_owned(), "says it has 2 rows and has 1"),
        ("soft: 6 ;\n[2] +1 x1 >= 1;".to_owned(), "line 1: the program has soft rows"),
        (String::new(), "neither an MPS file"),
    ] {
        let error = Program::parse(&text).unwrap_err().to_string();
        assert!(error.contains(cause), "{cause}: {error}");
    }
}
