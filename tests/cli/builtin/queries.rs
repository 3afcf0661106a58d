//! The user's own points and queries in `chm`.

use serde_json::json;

use crate::harness::{Row, Sandbox};

/// The first trial's row, and the heading and the rows of its `queries.csv`.
fn answers(sandbox: &Sandbox) -> (Row, String, Vec<Vec<f64>>) {
    sandbox.run("run sweep.yaml --out out").exits(0);
    let row = sandbox.rows().remove(0);
    let text = sandbox.read(&format!("out/trials/{}/queries.csv", row["trial_id"].as_str().unwrap()));
    let numbers = |line: &str| line.split(',').filter_map(|cell| cell.parse().ok()).collect();
    (row, text.lines().next().unwrap().to_owned(), text.lines().skip(1).map(numbers).collect())
}

/// Each class is as expected, and each inequality holds for all of `members` and not for its query.
fn check(rows: &[Vec<f64>], members: &[[f64; 2]], queries: &[([f64; 2], u8)]) {
    assert_eq!(rows.len(), queries.len());
    for ((number, row), &(query, class)) in (1..).zip(rows).zip(queries) {
        assert_eq!(
            (&row[..2], row.len()),
            (&[f64::from(number), class.into()][..], 3 + 3 * usize::from(class))
        );
        if let [_, _, _, a, b, bound] = row[..] {
            let excess = |point: &[f64; 2]| a * point[0] + b * point[1] - bound;
            assert!(excess(&query) > 0.0 && members.iter().all(|member| excess(member) <= 1e-12), "{row:?}");
        }
    }
}

#[test]
fn queries_are_in_the_hull_or_get_an_inequality_that_separates_them() {
    let sandbox = Sandbox::with_sweep("{pipeline: chm, parameters: {points: p.csv, queries: q.csv}}");
    sandbox.write("p.csv", ",east,north\n0,2,1\n1,6,1\n2,6,3\n3,2,3\n4,4,2\n");
    // Below and to the left of the rectangle is outside too, which it would not be in the points' own cone.
    sandbox.write("q.csv", "name;North;East\na;2;3\nb;3;6\nc;0,5;1\nd;2;6,001\ne;1;4\nf;-40;4\n");
    let (row, heading, rows) = answers(&sandbox);
    assert_eq!(heading, "row,class,guess,a_east,a_north,b");
    let queries = [
        ([3.0, 2.0], 0),
        ([6.0, 3.0], 0),
        ([1.0, 0.5], 1),
        ([6.001, 2.0], 1),
        ([4.0, 1.0], 0),
        ([4.0, -40.0], 1),
    ];
    check(&rows, &[[2.0, 1.0], [6.0, 1.0], [6.0, 3.0], [2.0, 3.0]], &queries);
    for (metric, cells) in [("tn", [0.0, 0.0]), ("fp", [0.0, 1.0]), ("fn", [1.0, 0.0]), ("tp", [1.0, 1.0])] {
        assert_eq!(
            row[&format!("test_{metric}")],
            json!(rows.iter().filter(|row| row[1..3] == cells).count())
        );
    }
    sandbox.write("q.csv", "3,2\n");
    sandbox
        .run("plan sweep.yaml --out out")
        .exits(0)
        .says("1 new")
        .says("p.csv: 5 points of 2 coordinates (east, north)");
}

#[test]
fn queries_over_a_cone_are_its_test_set() {
    let sandbox = Sandbox::with_sweep("{pipeline: chm, parameters: {instance: cone.csv, queries: q.csv}}");
    sandbox.write("cone.csv", "1,-1\n");
    sandbox.write("q.csv", "2,-2\n-1,-5\n1,-0.5\n-9,1e-3\n0,0\n");
    let (_, heading, rows) = answers(&sandbox);
    assert_eq!(heading, "row,class,guess,a_1,a_2,b");
    let queries = [([2.0, -2.0], 0), ([-1.0, -5.0], 0), ([1.0, -0.5], 1), ([-9.0, 1e-3], 1), ([0.0, 0.0], 0)];
    check(&rows, &[[1.0, -1.0], [-1.0, 0.0], [0.0, -1.0]], &queries);
}

#[test]
fn one_file_as_a_cone_and_as_points_gives_two_trials() {
    let sandbox = Sandbox::with_sweep("{pipeline: chm, cases: [{instance: p.csv}, {points: p.csv}]}");
    sandbox.write("p.csv", "1,-1,-3\n-2,1,-1\n");
    sandbox.run("run sweep.yaml --out out").exits(0);
    assert_eq!(sandbox.rows().len(), 2);
}

#[test]
fn files_that_do_not_go_together_are_refused_by_plan() {
    for (parameters, cause) in [
        ("points: p.csv, queries: q.csv", "q.csv: its rows have 3 coordinates, but the points have 2"),
        ("m: 2, n: [3, 4], queries: q.csv", "q.csv: its rows have 3 coordinates, but the cone has 4"),
        ("instance: p.csv, points: p.csv", "`instance` or `points`, not both"),
        ("points: p.csv, queries: r.csv", "r.csv: its headings (weight (kg), price) are not those"),
        ("points: q.csv", "q.csv: a hull needs two different points"),
    ] {
        let sandbox = Sandbox::with_sweep(&format!("{{pipeline: chm, parameters: {{{parameters}}}}}"));
        sandbox.write("p.csv", "price,weight\n1,-1\n-2,1\n");
        sandbox.write("r.csv", "weight (kg),price\n1,-1\n");
        sandbox.write("q.csv", "5,6,7\n");
        sandbox.run("plan sweep.yaml").exits(2).says(cause);
    }
}

#[test]
fn headings_that_differ_or_may_be_a_row_are_refused() {
    let points = "10.5,1.0\n20.5,1.0\n15.5,3.0\n";
    for (of_points, of_queries, cause) in [
        ("price,weight", "weight (kg),price (EUR)", "are not those of the other file"),
        ("price,weight", "a,b", "are not those of the other file"),
        ("2019,2020", "a,b", "may be headings, such as years"),
    ] {
        let sandbox =
            Sandbox::with_sweep("{pipeline: chm, parameters: {points: points.csv, queries: queries.csv}}");
        sandbox.write("points.csv", format!("{of_points}\n{points}"));
        sandbox.write("queries.csv", format!("{of_queries}\n1.5,15.5\n"));
        sandbox.run("plan sweep.yaml").exits(2).says(cause);
    }
}
