use super::default_method::equations;
use crate::{
    mesh::testing::noise,
    operator::OnFace,
    physics::{
        Equations, FaceKind,
        boundary::boundary_terms,
        jet::Jet,
        subgrid::{SubgridModel, eddy_stress},
        terms::CONVECTION,
        weights::crossing_time,
    },
    simd::{Lanes, Number, Scalar},
    space::{Matrix3, Vector},
};
use nalgebra::Rotation3;

/// For a unit mixing length.
fn stress(model: SubgridModel, gradient: Matrix3) -> Matrix3 {
    let velocity_gradient = [0, 1, 2].map(|i| [0, 1, 2].map(|j| Scalar::of(gradient[(i, j)])));
    let (flow, mut flux) = (Jet::<Scalar, 3> { velocity_gradient, ..Jet::zero() }, Jet::zero());
    eddy_stress(model, Scalar::of(1.0), &flow, &flow, &mut flux);
    Matrix3::from_fn(|i, j| flux.velocity_gradient[i][j].reals()[0])
}

#[test]
fn in_pure_shear_smagorinsky_s_stress_is_prandtl_s_and_wale_s_vanishes() {
    let shear = Vector::x() * Vector::y().transpose() * 3.0;
    assert!((stress(SubgridModel::Smagorinsky, shear)[(0, 1)] - 9.0).abs() < 1e-13);
    assert!(stress(SubgridModel::Wale, shear).norm() < 1e-13);
}

#[test]
fn eddy_stresses_take_energy_and_turn_with_the_flow() {
    let turn = Rotation3::from_euler_angles(0.3, -1.1, 2.0).into_inner();
    for (model, seed) in [SubgridModel::Smagorinsky, SubgridModel::Wale].into_iter().cycle().zip(0..40) {
        let gradient = Matrix3::from_fn(|i, j| noise((seed, i, j)));
        let (own, turned) = (stress(model, gradient), stress(model, turn * gradient * turn.transpose()));
        assert!(own.dot(&gradient) > 0.0);
        assert!((turned - turn * own * turn.transpose()).norm() < 1e-12);
    }
}

#[test]
fn backflow_brings_no_energy_in_through_an_outflow_but_does_through_a_traction() {
    let (normal, velocity) = (Vector::x(), Vector::new(-2.0, 1.0, 0.0));
    for skewness in [0.0, 0.5] {
        let equations = Equations { skewness, implicitness: 1.0, ..equations() };
        let carried_in = |kind: FaceKind| {
            let point = OnFace {
                tabulated: None,
                base_surface_gradient: Default::default(),
                label: kind.label(),
                normal,
                trial: velocity,
                base: velocity,
                surface_gradient: Matrix3::zeros(),
                coefficient: None,
            };
            // What the term in the cells leaves on the boundary, and the face's own.
            let of_cells = (0.5 - skewness) * velocity.dot(&normal) * velocity.norm_squared();
            -of_cells - boundary_terms(&point, CONVECTION, &equations, false).dot(&velocity)
        };
        assert_eq!([FaceKind::Outflow, FaceKind::Open].map(carried_in), [0.0, 5.0]);
    }
}

#[test]
fn the_crossing_time_is_a_time_in_any_units() {
    let (metre, second, own) = (1e3, 60.0, equations());
    let converted = Equations {
        viscosity: own.viscosity * metre * metre / second,
        reference_speed: own.reference_speed * metre / second,
        ..own
    };
    assert!((crossing_time(&converted, 0.1 * metre) / crossing_time(&own, 0.1) - second).abs() < 1e-12);
}
