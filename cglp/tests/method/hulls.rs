//! Convex hulls whose members can be told by arithmetic.

use cglp::Class;
use cglp::hull::Hull;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The corners `±4 e_j` span the points whose entries add up to at most 4 in size. An affine map keeps that so.
#[test]
fn the_hull_and_its_cone_agree_with_the_l1_norm() {
    type Map = fn(&[f64]) -> Vec<f64>;
    let maps: [Map; 4] = [
        |p| p.to_vec(),
        |p| vec![p[0] + p[1] - 7.0, 3.0 * p[1] - p[2], 9.0 - p[2]],
        |p| vec![1e9 + 1e3 * p[0], 1e-9 * p[1], -p[2]],
        // A flat hull in five dimensions.
        |p| vec![p[0], p[1], 2.5, p[0] - p[2], p[2]],
    ];
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let mut points = vec![vec![1.0, 1.0, 0.0], vec![0.0; 3]];
    for (axis, value) in (0..3).flat_map(|axis| [(axis, 4.0), (axis, -4.0)]) {
        points.push((0..3).map(|other| if other == axis { value } else { 0.0 }).collect());
    }
    let queries: Vec<Vec<f64>> =
        (0..150).map(|_| (0..3).map(|_| f64::from(rng.random_range(-3..=3))).collect()).collect();
    for map in maps {
        let [own, asked] =
            [&points, &queries].map(|list| Vec::from_iter(list.iter().map(|point| map(point))));
        let hull = Hull::new(own.clone()).unwrap();
        let cone = hull.cone().unwrap();
        for ((query, mapped), inequality) in queries.iter().zip(&asked).zip(hull.separate(&asked).unwrap()) {
            let is_outside = query.iter().map(|value| value.abs()).sum::<f64>() > 4.0;
            assert_eq!(inequality.is_some(), is_outside, "{mapped:?}");
            let class = cone.solve_cglp(&hull.vector(mapped).unwrap().unwrap()).unwrap();
            assert_eq!(class == Class::One, is_outside, "{mapped:?}");
            if let Some(cut) = inequality {
                assert!(dot(&cut.coefficients, mapped) > cut.bound);
                assert!(
                    own.iter()
                        .all(|point| dot(&cut.coefficients, point) <= cut.bound + 1e-14 * cut.bound.abs())
                );
            }
        }
    }
}

#[test]
fn a_point_beside_a_flat_hull_is_outside() {
    let hull = Hull::new(vec![vec![0.0, 0.0], vec![2.0, 2.0]]).unwrap();
    let queries = [vec![1.0, 1.0], vec![1.0, 1.001], vec![3.0, 3.0], vec![-1e14, 1e14]];
    let outside: Vec<bool> = hull.separate(&queries).unwrap().iter().map(Option::is_some).collect();
    assert_eq!(outside, [false, true, true, true]);
    assert_eq!(queries.map(|query| hull.vector(&query).unwrap().is_some()), [true, false, true, false]);
    assert!(Hull::new(vec![vec![1.0], vec![1.0]]).is_err());
}
