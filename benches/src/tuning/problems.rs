//! Standard problems with several goals, all of which are minimised.

use std::f64::consts::{FRAC_PI_2, PI};

pub struct Problem {
    pub name: &'static str,
    pub variables: usize,
    pub range: (f64, f64),
    pub goals: fn(&[f64]) -> Vec<f64>,
    /// The corner from which the hypervolume is measured.
    pub reference: &'static [f64],
}

pub const ALL: [Problem; 4] = [
    Problem {
        name: "ZDT1, 8 variables",
        variables: 8,
        range: (0.0, 1.0),
        goals: zdt1,
        reference: &[1.1, 5.0],
    },
    Problem {
        name: "ZDT3, 6 variables",
        variables: 6,
        range: (0.0, 1.0),
        goals: zdt3,
        reference: &[1.1, 5.0],
    },
    Problem {
        name: "Kursawe, 3 variables",
        variables: 3,
        range: (-5.0, 5.0),
        goals: kursawe,
        reference: &[-10.0, 5.0],
    },
    Problem {
        name: "DTLZ2, 7 variables, 3 goals",
        variables: 7,
        range: (0.0, 1.0),
        goals: dtlz2,
        reference: &[1.5; 3],
    },
];

/// How far a point of Zitzler, Deb and Thiele's problems is from their fronts, on which this is 1.
pub fn distance(x: &[f64]) -> f64 {
    1.0 + 9.0 * x[1..].iter().sum::<f64>() / (x.len() - 1) as f64
}

fn zdt1(x: &[f64]) -> Vec<f64> {
    vec![x[0], distance(x) * (1.0 - (x[0] / distance(x)).sqrt())]
}

fn zdt3(x: &[f64]) -> Vec<f64> {
    vec![x[0], zdt1(x)[1] - x[0] * (10.0 * PI * x[0]).sin()]
}

fn kursawe(x: &[f64]) -> Vec<f64> {
    let first = x.windows(2).map(|pair| -10.0 * (-0.2 * pair[0].hypot(pair[1])).exp());
    vec![first.sum(), x.iter().map(|x| x.abs().powf(0.8) + 5.0 * x.powi(3).sin()).sum()]
}

fn dtlz2(x: &[f64]) -> Vec<f64> {
    let radius = 1.0 + x[2..].iter().map(|x| (x - 0.5).powi(2)).sum::<f64>();
    let (up, around) = (x[0] * FRAC_PI_2, x[1] * FRAC_PI_2);
    vec![radius * up.cos() * around.cos(), radius * up.cos() * around.sin(), radius * up.sin()]
}

/// The volume that the points dominate below `reference`, slice by slice along its last goal.
pub fn hypervolume(points: &[Vec<f64>], reference: &[f64]) -> f64 {
    let Some((&end, others)) = reference.split_last() else { return 1.0 };
    let last = others.len();
    let mut inside = Vec::from_iter(points.iter().filter(|point| point[last] < end).cloned());
    inside.sort_by(|one, other| one[last].total_cmp(&other[last]));
    let mut volume = 0.0;
    for (place, point) in inside.iter().enumerate() {
        let next = inside.get(place + 1).map_or(end, |next| next[last]);
        volume += (next - point[last]) * hypervolume(&inside[..=place], others);
    }
    volume
}
