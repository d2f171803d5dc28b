use super::channel::*;
use crate::{
    mesh::testing::distorted,
    parallel::testing::on_ranks,
    solver::{Condition, Problem},
    space::Vector,
};

#[test]
fn each_condition_holds_a_subspace_and_is_open_if_that_lacks_the_normal() {
    let (normal, vector) = (Vector::new(0.6, 0.8, 0.0), Vector::new(1.0, -2.0, 0.5));
    for (condition, openness) in [
        (Condition::Wall, 0.0),
        (Condition::Slip, 0.0),
        (Condition::Outflow(formula("1")), 1.0),
        (Condition::Pressure(formula("1")), 1.0),
        (Condition::Velocity(vec![Some(formula("1")), None]), 0.64),
    ] {
        let held = condition.constrained(normal, vector);
        assert!((condition.constrained(normal, held) - held).norm() < 1e-15, "{condition:?}");
        assert!(held.dot(&(vector - held)).abs() < 1e-15, "{condition:?}");
        assert!((condition.openness(normal) - openness).abs() < 1e-15, "{condition:?}");
        assert_eq!(condition.is_open(), openness > 0.0);
    }
}

#[test]
fn a_region_without_an_opening_is_closed() {
    on_ranks(3, |world| {
        let walls = Problem { conditions: vec![Condition::Wall; 4], ..channel() };
        for (problem, is_closed) in [(channel(), false), (walls, true)] {
            let discrete = discretize(world, problem, distorted(2, 3, 1));
            assert_eq!(discrete.fixed.closed_regions(), [is_closed]);
            assert!((discrete.fixed.volume - 1.0).abs() < 1e-13);
        }
    });
}

#[test]
fn gravity_and_a_pressure_level_leave_no_load() {
    on_ranks(3, |world| {
        let mut problem = Problem { force: vec![formula("0"), formula("-9.81")], ..channel() };
        problem.conditions[1] = Condition::Outflow(formula("1e5 - 9.81 * y"));
        let discrete = discretize(world, problem, distorted(2, 3, 1));
        let mut loads = vec![0.0; discrete.fixed.space.length()];
        discrete.data.loads.subtract_from(&mut loads);
        assert!(world.norm(&loads) < 1e-10);
        assert!((discrete.hydrostatic(0.0).at(0, [0.3, 0.5, 0.0]) - (1e5 - 4.905)).abs() < 1e-9);
    });
}
