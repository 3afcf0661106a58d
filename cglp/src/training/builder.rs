//! Turns one generator into one labelled vector.

use rand::RngExt;
use rand::distr::uniform::{UniformInt, UniformSampler};

use super::examples::scale_entries;
use super::{Examples, Recipe, Shift, Training};
use crate::kernels::{add_scaled, set_length};
use crate::random::Rng;
use crate::vectors::{Entry, Vector};
use crate::{Class, Cone};

/// The rule that makes a vector from a generator `a`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Perturbation {
    /// `a - inside_factor epsilon v`, of class 0.
    Inside,
    /// `a + epsilon (1, ..., 1)`
    Shift,
    /// `a + epsilon u`, `u` in `[0.5, 1.5]^n`
    FreshShift,
    /// `-a`
    Negated,
    /// `-a + epsilon u`, `u` in `[0, 1]^n`
    FreshNegated,
    /// A negated combination of all generators.
    NegatedCombination,
}

impl Perturbation {
    pub fn is_random(self) -> bool {
        !matches!(self, Self::Shift | Self::Negated)
    }
}

/// One entry of `v`.
#[inline(always)]
fn inside_draw(rng: &mut Rng) -> u16 {
    UniformInt::<u16>::sample_single_inclusive(0, 10_000, rng).expect("the range is not empty")
}

pub(super) struct ExampleBuilder<'a> {
    training: &'a Training,
    cone: &'a Cone,
    /// What the recipe multiplies each generator by.
    scales: Vec<f64>,
    rng: Rng,
    pub examples: Examples,
}

impl<'a> ExampleBuilder<'a> {
    pub fn new(training: &'a Training, cone: &'a Cone, rng: Rng) -> Self {
        let scales = match training.recipe {
            Recipe::Tables => vec![1.0; cone.rows() + cone.columns()],
            Recipe::Text => cone.unit_scales(),
        };
        Self { training, cone, scales, rng, examples: Examples::new(cone.columns()) }
    }

    pub fn is_sparse(&self, generator: usize, perturbation: Perturbation) -> bool {
        !perturbation.is_random() && matches!(self.cone.generator(generator), Vector::Sparse { .. })
    }

    pub fn add(&mut self, generator: usize, perturbation: Perturbation, weight: f64) {
        let scale = self.scales[generator];
        match self.cone.generator(generator) {
            Vector::Sparse { entries, .. } if !perturbation.is_random() => {
                self.add_sparse(entries, scale, perturbation, weight)
            }
            Vector::Sparse { entries, .. } if perturbation == Perturbation::Inside => {
                self.add_inside(entries, scale, weight)
            }
            vector => {
                let mut values = vec![0.0; self.cone.columns()];
                vector.add_to(scale, &mut values);
                self.perturb(&mut values, perturbation);
                self.examples.push_dense(
                    &mut values,
                    Class::one_if(perturbation != Perturbation::Inside),
                    weight,
                );
            }
        }
    }

    fn add_inside(&mut self, generator: &[Entry], scale: f64, weight: f64) {
        let mut entries = generator.to_vec();
        scale_entries(&mut entries, scale);
        let mut draws = vec![0; self.cone.columns()];
        for draw in draws.iter_mut() {
            *draw = inside_draw(&mut self.rng);
        }
        let mut step = -self.training.inside_factor * self.training.epsilon;
        if self.training.recipe == Recipe::Text {
            let squared = Vector::Drawn { entries: &[], step: 1.0, draws: &draws }.squared_norm(draws.len());
            step /= squared.max(1.0).sqrt();
        }
        self.examples.push_drawn(&mut entries, step, &draws, Class::Zero, weight);
    }

    fn shifts(&self, value: f64) -> bool {
        match self.training.shift {
            Shift::All => true,
            Shift::Nonnegative => value >= 0.0,
            Shift::Nonpositive => value <= 0.0,
        }
    }

    fn add_sparse(&mut self, generator: &[Entry], scale: f64, perturbation: Perturbation, weight: f64) {
        let mut entries = generator.to_vec();
        scale_entries(&mut entries, scale);
        let mut step = 0.0;
        if perturbation == Perturbation::Negated {
            scale_entries(&mut entries, -1.0);
        } else {
            let shifted = self.cone.columns() - entries.iter().filter(|entry| !self.shifts(entry.1)).count();
            step = match self.training.recipe {
                Recipe::Tables => self.training.epsilon,
                Recipe::Text => self.training.epsilon / (shifted.max(1) as f64).sqrt(),
            };
            // The step becomes the vector's constant, so unshifted entries take it back.
            for entry in entries.iter_mut().filter(|entry| !self.shifts(entry.1)) {
                entry.1 -= step;
            }
        }
        self.examples.push_sparse(&mut entries, step, Class::One, weight);
    }

    fn perturb(&mut self, values: &mut Vec<f64>, perturbation: Perturbation) {
        if perturbation == Perturbation::NegatedCombination {
            *values = self.cone.combination(self.scales.iter().map(|scale| -scale), &mut self.rng);
            return;
        }
        if matches!(perturbation, Perturbation::Negated | Perturbation::FreshNegated) {
            for value in values.iter_mut() {
                *value = -*value;
            }
        }
        let mut direction: Vec<f64> = values
            .iter()
            .map(|&value| match perturbation {
                Perturbation::Inside => -f64::from(inside_draw(&mut self.rng)),
                Perturbation::Shift if self.shifts(value) => 1.0,
                Perturbation::FreshShift if self.shifts(value) => self.rng.random_range(0.5..=1.5),
                Perturbation::FreshNegated => self.rng.random(),
                _ => 0.0,
            })
            .collect();
        if self.training.recipe == Recipe::Text {
            set_length(&mut direction, 1.0);
        }
        let factor = if perturbation == Perturbation::Inside { self.training.inside_factor } else { 1.0 };
        add_scaled(values, factor * self.training.epsilon, &direction);
    }
}
