//! A density over the unit cube: one kernel around each of some points, and a flat one.

use std::f64::consts::{SQRT_2, TAU};

use rand::{Rng, RngExt};

/// The values that one parameter can take, laid out from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Dimension {
    Continuous,
    /// This many values in order, each in the middle of an equal interval.
    Ordered(usize),
    /// Laid out like `Ordered`, but no two values are neighbours.
    Categories(usize),
}

/// A place from 0 to 1 in each dimension. `None` where the point does not use the parameter.
pub(crate) type Position = Vec<Option<f64>>;

/// No kernel is narrower than this share of a step between ordered values.
const MIN_WIDTH_IN_STEPS: f64 = 0.4;

/// One kernel in one dimension.
#[derive(Clone, Copy)]
enum Kernel {
    Flat,
    /// Cut off at 0 and 1.
    Normal {
        centre: f64,
        width: f64,
    },
    /// `leak` of its weight is spread over all `count` categories.
    Category {
        centre: f64,
        leak: f64,
        count: f64,
    },
}

pub(super) struct Density<'a> {
    dimensions: &'a [Dimension],
    components: Vec<Component>,
}

struct Component {
    /// The weights add up to 1.
    weight: f64,
    /// The logarithm of the weight, with the factors that scale its normal kernels.
    offset: f64,
    kernels: Vec<Kernel>,
}

impl Dimension {
    /// The middle of the interval that holds `place`.
    pub fn snap(self, place: f64) -> f64 {
        match self {
            Self::Continuous => place,
            Self::Ordered(count) | Self::Categories(count) => {
                ((place * count as f64).floor().min(count as f64 - 1.0) + 0.5) / count as f64
            }
        }
    }
}

/// The kernels of `points` in one dimension. Each is as wide as the larger gap to its neighbours, so they
/// narrow where points gather. None is below `narrowest`, as a share of the range.
fn kernels(points: &[&Position], index: usize, dimension: Dimension, narrowest: f64) -> Vec<Kernel> {
    let mut kernels = vec![Kernel::Flat; points.len()];
    let mut places: Vec<(f64, usize)> =
        points.iter().enumerate().filter_map(|(owner, point)| Some((point[index]?, owner))).collect();
    places.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    for (rank, &(centre, owner)) in places.iter().enumerate() {
        let below = rank.checked_sub(1).map(|rank| centre - places[rank].0);
        let above = places.get(rank + 1).map(|next| next.0 - centre);
        let gap = below.into_iter().chain(above).reduce(f64::max).unwrap_or(0.25);
        let width = gap.max(narrowest);
        kernels[owner] = match dimension {
            Dimension::Continuous => Kernel::Normal { centre, width },
            Dimension::Ordered(count) => {
                Kernel::Normal { centre, width: width.max(MIN_WIDTH_IN_STEPS / count as f64) }
            }
            Dimension::Categories(count) => {
                let leak = count as f64 / (count + places.len()) as f64;
                Kernel::Category { centre, leak, count: count as f64 }
            }
        };
    }
    kernels
}

impl<'a> Density<'a> {
    /// The flat kernel weighs as much as an average one of `points`.
    pub fn new(dimensions: &'a [Dimension], points: &[&Position], weights: &[f64], narrowest: f64) -> Self {
        let sum = weights.iter().sum::<f64>();
        let flat = 1.0 / (points.len() + 1) as f64;
        let component = |weight: f64| Component { weight, offset: weight.ln(), kernels: Vec::new() };
        let mut components: Vec<_> =
            weights.iter().map(|weight| component((1.0 - flat) * weight / sum)).collect();
        for (index, &dimension) in dimensions.iter().enumerate() {
            for (component, kernel) in components.iter_mut().zip(kernels(points, index, dimension, narrowest))
            {
                if let Kernel::Normal { centre, width } = kernel {
                    let within = |distance: f64| libm::erf(distance / (width * SQRT_2)) / 2.0;
                    component.offset -= (width * TAU.sqrt() * (within(centre) + within(1.0 - centre))).ln();
                }
                component.kernels.push(kernel);
            }
        }
        components.push(Component { kernels: vec![Kernel::Flat; dimensions.len()], ..component(flat) });
        Self { dimensions, components }
    }

    pub fn sample(&self, random: &mut impl Rng) -> Position {
        let mut left = random.random::<f64>();
        let mut chosen = 0;
        while chosen + 1 < self.components.len() && left >= self.components[chosen].weight {
            left -= self.components[chosen].weight;
            chosen += 1;
        }
        let kernels = self.components[chosen].kernels.iter().zip(self.dimensions);
        kernels.map(|(kernel, dimension)| Some(dimension.snap(kernel.sample(random)))).collect()
    }

    pub fn logarithm_at(&self, point: &Position) -> f64 {
        let mut terms = Vec::with_capacity(self.components.len());
        for component in &self.components {
            let mut exponent = component.offset;
            let mut factor = 1.0;
            for (kernel, &place) in component.kernels.iter().zip(point) {
                match (*kernel, place) {
                    (Kernel::Normal { centre, width }, Some(place)) => {
                        exponent -= 0.5 * ((place - centre) / width).powi(2)
                    }
                    (Kernel::Category { centre, leak, count }, Some(place)) => {
                        factor *= if place == centre { leak + (1.0 - leak) * count } else { leak }
                    }
                    (Kernel::Flat, _) | (_, None) => {}
                }
            }
            terms.push((exponent, factor));
        }
        // Taken out of the sum, which could otherwise overflow.
        let largest = terms.iter().map(|term| term.0).fold(f64::NEG_INFINITY, f64::max);
        largest + terms.iter().map(|(exponent, factor)| factor * (exponent - largest).exp()).sum::<f64>().ln()
    }
}

impl Kernel {
    fn sample(self, random: &mut impl Rng) -> f64 {
        match self {
            // No width is above 1, so at least a third of the draws fall within the ends.
            Self::Normal { centre, width } => loop {
                let place = centre + width * random.sample::<f64, _>(rand_distr::StandardNormal);
                if (0.0..1.0).contains(&place) {
                    return place;
                }
            },
            Self::Category { centre, leak, .. } if !random.random_bool(leak) => centre,
            Self::Category { .. } | Self::Flat => random.random(),
        }
    }
}
