//! Made-up solvers, shaped as Pushak and Hoos (2018) found real ones: few parameters matter, and most have one valley.
//!
//! The logarithm of a run's time is its instance's hardness, plus each parameter's effect, plus noise.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde_json::json;

use super::scenario::{Domain, Parameter, Scenario, Setting, Solver};

#[derive(Clone, Copy)]
pub struct Shape {
    pub parameters: usize,
    /// The shares of them that are categories, and that have a condition.
    pub categorical: f64,
    pub conditional: f64,
    /// The standard deviations of an instance's hardness, and of a run's noise, in logarithms.
    pub spread: f64,
    pub noise: f64,
    /// How far an instance moves each valley.
    pub variety: f64,
    /// The depth of the side valleys, and how far each valley moves with another parameter.
    pub ripples: f64,
    pub coupling: f64,
    /// As multiples of the default's mean time.
    pub cutoff: f64,
    pub budget: f64,
}

struct Effect {
    name: String,
    domain: Domain,
    weight: f64,
    /// The valley's place from 0 to 1; for words, each one's cost.
    valley: Vec<f64>,
}

struct Synthetic {
    shape: Shape,
    seed: u64,
    effects: Vec<Effect>,
}

fn normal(random: &mut ChaCha8Rng) -> f64 {
    random.sample(StandardNormal)
}

impl Solver for Synthetic {
    fn run(&self, setting: &Setting, instance: u64, seed: u64, limit: f64) -> Option<f64> {
        let Shape { spread, noise, variety, ripples, coupling, .. } = self.shape;
        let mut of_instance = ChaCha8Rng::seed_from_u64(self.seed << 32 | instance);
        let (mut logarithm, mut previous) = (spread * normal(&mut of_instance), 0.0);
        // A solver is chaotic: the least change to its setting gives another run.
        let mut chaos = seed << 32 | instance;
        for Effect { name, domain, weight, valley } in &self.effects {
            let shift = variety * normal(&mut of_instance);
            let Some(value) = setting.get(name) else { continue };
            let number = value.as_f64().unwrap_or(0.0);
            let place = match *domain {
                Domain::Real(low, high) => (number - low) / (high - low),
                Domain::Log(low, high) => (number / low).ln() / (high / low).ln(),
                Domain::LogInteger(low, high) => (number / low as f64).ln() / (high as f64 / low as f64).ln(),
                Domain::Words(ref words) => words.iter().position(|word| value == word).unwrap() as f64,
            };
            chaos = (chaos ^ place.to_bits()).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29);
            if matches!(domain, Domain::Words(_)) {
                logarithm += weight * (valley[place as usize] + shift * (2.0 * place).cos());
                continue;
            }
            let distance = place - valley[0] - shift - coupling * previous;
            logarithm +=
                weight * ((1.0 + 12.0 * distance * distance).ln() - ripples * (25.0 * distance).cos() - 0.6);
            previous = place - valley[0];
        }
        let time = (logarithm + noise * normal(&mut ChaCha8Rng::seed_from_u64(chaos))).exp();
        (time <= limit).then_some(time)
    }
}

pub fn scenario(name: &str, shape: Shape, seed: u64) -> Scenario {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let (mut parameters, mut effects) = (Vec::<Parameter>::new(), Vec::new());
    for number in 0..shape.parameters {
        let (domain, default) = match number % 3 {
            _ if number == 0 || random.random_bool(shape.categorical) => (
                Domain::Words((0..random.random_range(2..=4)).map(|word| format!("w{word}")).collect()),
                json!("w0"),
            ),
            0 => (Domain::Real(0.0, 1.0), json!(0.5)),
            1 => (Domain::Log(0.01, 100.0), json!(1.0)),
            _ => (Domain::LogInteger(1, 1000), json!(30)),
        };
        let parents = Vec::from_iter(parameters.iter().filter(|parameter| parameter.default.is_string()));
        let when = (number == 1 || number > 1 && random.random_bool(shape.conditional)).then(|| {
            (
                parents[random.random_range(0..parents.len())].name.clone(),
                format!("w{}", random.random_range(0..2)),
            )
        });
        let weight = 0.6 * normal(&mut random).exp().min(3.0) / (shape.parameters as f64).sqrt();
        let valley = (0..4).map(|_| random.random_range(0.05..0.95)).collect();
        effects.push(Effect { name: format!("p{number}"), domain: domain.clone(), weight, valley });
        parameters.push(Parameter { name: format!("p{number}"), domain, default, when });
    }
    let solver = Box::new(Synthetic { shape, seed, effects });
    let name = format!("{name}, {} parameters", shape.parameters);
    let mut scenario = Scenario { name, parameters, solver, cutoff: f64::INFINITY, budget: 0.0 };
    let usual = scenario.held_out_par2(&scenario.default_setting());
    (scenario.cutoff, scenario.budget) =
        ((1000.0 * shape.cutoff * usual).round() / 1000.0, shape.budget * usual);
    scenario
}
