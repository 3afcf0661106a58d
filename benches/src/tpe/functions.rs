//! Standard test functions, with their known minima. None of them was used to choose `tpe`'s constants.

use std::f64::consts::PI;

#[derive(Clone, Copy)]
pub enum Parameter {
    Real(f64, f64),
    Log(f64, f64),
    Integer(i64, i64),
    /// So many. The function gets the number of one.
    Category(usize),
}

pub struct Function {
    pub name: &'static str,
    pub parameters: Vec<Parameter>,
    pub value: fn(&[f64]) -> f64,
    pub minimum: f64,
}

pub fn all() -> Vec<Function> {
    use Parameter::{Category, Integer, Log, Real};
    let function = |name, parameters: &[Parameter], value, minimum| Function {
        name,
        parameters: parameters.to_vec(),
        value,
        minimum,
    };
    vec![
        function("Branin", &[Real(-5.0, 10.0), Real(0.0, 15.0)], branin, 0.397_887_357_7),
        function("Six-hump camel", &[Real(-3.0, 3.0), Real(-2.0, 2.0)], camel, -1.031_628_453_5),
        function("Hartmann 6", &[Real(0.0, 1.0); 6], hartmann, -3.322_368_011_4),
        function("Rosenbrock 4", &[Real(-5.0, 10.0); 4], rosenbrock, 0.0),
        function("Styblinski-Tang 5", &[Real(-5.0, 5.0); 5], styblinski_tang, -39.166_165_703_8 * 5.0),
        function("Rosenbrock 3, on logs", &[Log(0.001, 10.0); 3], rosenbrock, 0.0),
        function(
            "Pressure vessel: 2 integers, 2 floats",
            &[Integer(1, 99), Integer(1, 99), Real(10.0, 200.0), Real(10.0, 200.0)],
            pressure_vessel,
            6_059.714_335,
        ),
        function(
            "Func-2C: 2 categories, 2 floats",
            &[Category(3), Category(5), Real(-1.0, 1.0), Real(-1.0, 1.0)],
            func_2c,
            -0.206_325_690_7,
        ),
    ]
}

fn branin(x: &[f64]) -> f64 {
    let valley = x[1] - 5.1 / (4.0 * PI * PI) * x[0] * x[0] + 5.0 / PI * x[0] - 6.0;
    valley * valley + 10.0 * (1.0 - 1.0 / (8.0 * PI)) * x[0].cos() + 10.0
}

fn camel(x: &[f64]) -> f64 {
    let (a, b) = (x[0] * x[0], x[1] * x[1]);
    (4.0 - 2.1 * a + a * a / 3.0) * a + x[0] * x[1] + (4.0 * b - 4.0) * b
}

fn hartmann(x: &[f64]) -> f64 {
    const WELLS: [(f64, [f64; 6], [f64; 6]); 4] = [
        (1.0, [10.0, 3.0, 17.0, 3.5, 1.7, 8.0], [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886]),
        (1.2, [0.05, 10.0, 17.0, 0.1, 8.0, 14.0], [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991]),
        (3.0, [3.0, 3.5, 1.7, 10.0, 17.0, 8.0], [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650]),
        (3.2, [17.0, 8.0, 0.05, 10.0, 0.1, 14.0], [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381]),
    ];
    let mut value = 0.0;
    for (depth, steepness, centre) in WELLS {
        let distance: f64 = (0..6).map(|axis| steepness[axis] * (x[axis] - centre[axis]).powi(2)).sum();
        value -= depth * (-distance).exp();
    }
    value
}

fn rosenbrock(x: &[f64]) -> f64 {
    x.windows(2).map(|pair| 100.0 * (pair[1] - pair[0] * pair[0]).powi(2) + (1.0 - pair[0]).powi(2)).sum()
}

fn styblinski_tang(x: &[f64]) -> f64 {
    x.iter().map(|x| (x.powi(4) - 16.0 * x * x + 5.0 * x) / 2.0).sum()
}

/// Sandgren's design problem, with a penalty for each constraint that is broken.
fn pressure_vessel(x: &[f64]) -> f64 {
    let (shell, head, radius, length) = (x[0] / 16.0, x[1] / 16.0, x[2], x[3]);
    let cost = 0.6224 * shell * radius * length
        + 1.7781 * head * radius * radius
        + shell * shell * (3.1661 * length + 19.84 * radius);
    let volume = PI * radius * radius * (length + 4.0 / 3.0 * radius);
    let excesses = [0.0193 * radius - shell, 0.00954 * radius - head, 1.0 - volume / 1_296_000.0];
    cost + 1e6 * excesses.iter().map(|excess| excess.max(0.0)).sum::<f64>()
}

/// From Ru et al. (2020): each category picks one of three functions, and the two are added.
fn func_2c(x: &[f64]) -> f64 {
    let (a, b) = (2.0 * x[2], 2.0 * x[3]);
    let beale =
        (1.5 - a + a * b).powi(2) + (2.25 - a + a * b * b).powi(2) + (2.625 - a + a * b.powi(3)).powi(2);
    let choices = [rosenbrock(&[a, b]) / 300.0, camel(&[a, b]) / 10.0, beale / 50.0];
    choices[x[0] as usize] + choices[(x[1] as usize).min(2)]
}
