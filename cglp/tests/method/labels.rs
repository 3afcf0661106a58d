//! Every label against the LP.

use cglp::*;

/// Whether generator `index` is implied by the others, which voids Corollary 5 for it.
fn is_redundant(cone: &Cone, index: usize) -> bool {
    use good_lp::{Expression, ProblemVariables, SolverModel, variable};
    let generators: Vec<Vec<f64>> = cone.generators().collect();
    let mut variables = ProblemVariables::new();
    let weights = variables.add_vector(variable().min(0), generators.len());
    let mut model = variables
        .minimise(0)
        .using(good_lp::highs)
        .set_threads(1)
        .with(Expression::from(weights[index]).eq(0));
    for column in 0..cone.columns() {
        let sum: Expression =
            weights.iter().zip(&generators).map(|(&weight, generator)| generator[column] * weight).sum();
        model.add_constraint(sum.eq(generators[index][column]));
    }
    model.solve().is_ok()
}

#[test]
fn training_labels_agree_with_the_lp_where_their_corollary_applies() {
    let mut exempt = 0;
    for seed in 0..12 {
        let cone = Cone::random(8, 12, seed)
            .unwrap()
            .with_redundancy(if seed < 6 { 0.0 } else { 0.3 }, seed)
            .unwrap();
        let training = Training {
            recipe: [Recipe::Tables, Recipe::Text][seed as usize % 2],
            shift: [Shift::All, Shift::Nonnegative, Shift::Nonpositive][seed as usize % 3],
            negation: [Negation::Single, Negation::Combination][seed as usize / 2 % 2],
            size: 8,
            epsilon: if seed < 6 { 0.01 } else { 0.001 },
            ..Training::default()
        };
        let generators = cone.rows() + cone.columns();
        let examples: Vec<_> = training.examples(&cone, seed).unwrap().iter().collect();
        assert_eq!(examples.len(), 8 * generators);
        assert_eq!(examples.iter().filter(|example| example.1 == Class::One).count(), 4 * generators);
        for (number, (vector, label)) in examples.iter().enumerate() {
            assert!((vector.iter().map(|value| value * value).sum::<f64>() - 1.0).abs() < 1e-12);
            assert!(
                !examples[..number].iter().any(|earlier| earlier.0 == *vector),
                "seed {seed}: vector {number} repeats"
            );
            if cone.solve_cglp(vector).unwrap() != *label {
                // The fifth and seventh vectors of each generator are its shifts.
                let is_shift = [4, 6].contains(&(number / generators));
                assert!(is_shift && is_redundant(&cone, number % generators), "seed {seed}: vector {number}");
                exempt += 1;
            }
        }
    }
    assert!(exempt > 0, "the shifts of redundant rows keep the label 1, right or not");
}

#[test]
fn test_labels_agree_with_the_lp() {
    for (seed, test_set) in (0..6).zip(
        [TestSet::Random, TestSet::Boundary { margin: 0.05 }, TestSet::Boundary { margin: 0.001 }]
            .iter()
            .cycle(),
    ) {
        // The narrower cones make some uniform vectors class 0.
        let cone = Cone::random(6, 7 + 3 * seed as usize, seed).unwrap();
        for (vector, label) in test_set.examples(&cone, 30, seed).unwrap().iter() {
            assert_eq!(cone.solve_cglp(&vector).unwrap(), label, "seed {seed}, {test_set:?}");
        }
    }
}

#[test]
fn redundant_rows_are_the_stated_share_and_leave_the_cone_as_it_is() {
    let cone = Cone::random(12, 30, 0).unwrap();
    let described = cone.with_redundancy(0.4, 0).unwrap();
    assert_eq!(described.rows(), 20);
    assert!(described.generators().take(12).eq(cone.generators().take(12)));
    assert!((12..20).all(|row| is_redundant(&described, row)));
}

#[test]
fn a_cone_that_holds_only_the_origin_is_refused() {
    assert!(matches!(Cone::new(&[vec![2.0, -1.0], vec![-1.0, 2.0]]), Err(Error::TrivialCone(_))));
    assert!(Cone::new(&[vec![1.0, -1.0], vec![-1.0, 1.0]]).is_ok());
    assert!(matches!(Cone::random(60, 3, 0), Err(Error::TrivialCone(_))));
}

#[test]
fn a_training_set_past_the_limit_is_refused_from_its_size() {
    let training = Training { size: 100, ..Training::default() };
    assert!(matches!(training.examples(&Cone::random(1, 2000, 0).unwrap(), 0), Err(Error::TooLarge { .. })));
}

#[test]
fn the_inside_factor_lengthens_the_step_of_class_zero_alone() {
    let cone = Cone::random(6, 20, 0).unwrap();
    let vectors = |epsilon, inside_factor, class| -> Vec<Vec<f64>> {
        let training = Training { epsilon, inside_factor, ..Training::default() };
        let examples = training.examples(&cone, 3).unwrap();
        examples.iter().filter(|example| example.1 == class).map(|example| example.0).collect()
    };
    // A power of two scales exactly.
    assert_eq!(vectors(0.001, 8.0, Class::Zero), vectors(0.008, 1.0, Class::Zero));
    assert_ne!(vectors(0.001, 8.0, Class::Zero), vectors(0.001, 1.0, Class::Zero));
    assert_eq!(vectors(0.001, 8.0, Class::One), vectors(0.001, 1.0, Class::One));
}
