//! What the LP-feasible points found at a node say about its variables.

use super::Fixing;

/// A point has a variable at 0 or 1 when it is this close to that value.
pub(crate) const BOUND_TOLERANCE: f64 = 1e-9;

/// The integral parts of feasible points. Each shows that any assignment it agrees with is feasible.
pub(crate) struct Witnesses {
    /// The points, concatenated.
    points: Vec<Fixing>,
    /// For each variable, whether some point has it at 0, and at 1.
    shown: Vec<[bool; 2]>,
    /// For each variable, its least and its greatest value in any point.
    ranges: Vec<[f64; 2]>,
    latest: Vec<f64>,
}

impl Witnesses {
    pub fn new(variables: usize) -> Self {
        Self {
            points: Vec::new(),
            shown: vec![[false; 2]; variables],
            ranges: vec![[1.0, 0.0]; variables],
            latest: vec![0.0; variables],
        }
    }

    pub fn clear(&mut self) {
        self.points.clear();
        self.shown.fill([false; 2]);
        self.ranges.fill([1.0, 0.0]);
    }

    #[inline(always)]
    pub fn add(&mut self, point: &[f64]) {
        let integral = |&value: &f64| {
            (value <= BOUND_TOLERANCE || value >= 1.0 - BOUND_TOLERANCE).then_some(value > 0.5)
        };
        self.latest.copy_from_slice(point);
        self.points.extend(point.iter().map(integral));
        for ((&value, shown), range) in point.iter().zip(&mut self.shown).zip(&mut self.ranges) {
            shown[0] |= value <= BOUND_TOLERANCE;
            shown[1] |= value >= 1.0 - BOUND_TOLERANCE;
            *range = [range[0].min(value), range[1].max(value)];
        }
    }

    /// Whether some point has the variable at this value.
    #[inline(always)]
    pub fn has_value(&self, variable: usize, value: bool) -> bool {
        self.shown[variable][usize::from(value)]
    }

    /// Counts the value as shown until the next fixing, with or without a point.
    pub fn accept(&mut self, variable: usize, value: bool) {
        self.shown[variable][usize::from(value)] = true;
    }

    /// Whether some point has all these variables at 0 or 1.
    pub fn has_integral(&self, variables: &[usize]) -> bool {
        let mut points = self.points.chunks_exact(self.shown.len());
        points.any(|point| variables.iter().all(|&variable| point[variable].is_some()))
    }

    /// How far the variable is from this value in the latest point.
    pub fn latest_distance(&self, variable: usize, value: bool) -> f64 {
        (self.latest[variable] - f64::from(value)).abs()
    }

    /// How far the variable has stayed from this value in all points, including those that a fixing ruled out.
    pub fn distance(&self, variable: usize, value: bool) -> f64 {
        let [least, greatest] = self.ranges[variable];
        if value { 1.0 - greatest } else { least }
    }

    /// Keeps the points that have the variable at this value.
    pub fn fix(&mut self, variable: usize, value: bool) {
        let variables = self.shown.len();
        self.shown.fill([false; 2]);
        let mut kept = 0;
        for start in (0..self.points.len()).step_by(variables) {
            if self.points[start + variable] != Some(value) {
                continue;
            }
            for (shown, fixing) in self.shown.iter_mut().zip(&self.points[start..]) {
                shown[0] |= *fixing == Some(false);
                shown[1] |= *fixing == Some(true);
            }
            self.points.copy_within(start..start + variables, kept);
            kept += variables;
        }
        self.points.truncate(kept);
    }
}
