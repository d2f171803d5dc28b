use super::*;
use proptest::{prelude::*, test_runner::RngSeed};

fn parse(text: &str) -> Result<Formula, ParseError> {
    Formula::parse(
        text,
        &Names {
            parameters: [("Re", 100.0), ("ν", 0.5)]
                .map(|(name, value)| (name.into(), Formula::constant(value).program))
                .into(),
            tables: Default::default(),
            fields: Vec::new(),
            functions: vec![
                Function::new("wave", true, |[x, ..], t| (x - t).sin()),
                Function::new("height", false, |[_, y, _], _| y),
            ],
        },
    )
}

#[test]
fn reads_as_mathematics_does() {
    let cases = [
        ("-x^2", -9.0),
        ("2^3^2", 512.0),
        ("2**3**2", 512.0),
        ("2^-1", 0.5),
        ("x^(1+1)^2", 81.0),
        ("1/2", 0.5),
        ("1e-3", 1e-3),
        (".5E+1", 5.0),
        ("8/4/2 - 1 - 1", -1.0),
        ("1/Re + ν", 0.51),
        ("x*y - z + t", 14.0),
        ("1 < x < 2", 0.0),
        ("1 < x <= 3 < y", 1.0),
        ("x > 5 or y > 3 and z == 5", 1.0),
        ("min(y, x, z) + max(1, 2)", 5.0),
        ("if(x < 0, sqrt(-x), cos(pi))", -1.0),
    ];
    for (text, expected) in cases {
        assert_eq!(parse(text).unwrap().at([3.0, 4.0, 5.0], 7.0), expected, "{text}");
    }
}

#[test]
fn knows_what_it_depends_on() {
    assert_eq!(parse("2*Re").unwrap().as_constant(), Some(200.0));
    let (in_time, in_place) = (parse("sin(t)").unwrap(), parse("z").unwrap());
    assert!(in_time.depends_on_time() && !in_time.depends_on_place());
    assert!(!in_place.depends_on_time() && in_place.depends_on_place());
}

#[test]
fn does_not_hide_a_nan() {
    for text in ["min(sqrt(-x), 1)", "max(1, sqrt(-x))", "sqrt(-x) < 1", "if(sqrt(-x), 1, 2)"] {
        assert!(parse(text).unwrap().at([1.0; 3], 0.0).is_nan(), "{text}");
    }
}

#[test]
fn names_the_fault_and_its_place() {
    let deep = "(".repeat(10_000);
    let long = "1+".repeat(60_000);
    let doubling = (0..60).fold("x".to_owned(), |inner, _| format!("(0 < {inner} < 1)"));
    let cases = [
        ("1/re", "did you mean `Re`"),
        ("2x", "needs its `*`"),
        ("0,5", "decimals take a point"),
        ("sin(x", "expected `)`"),
        ("atan2(x)", "takes 2 arguments"),
        ("1.2.3", "not a number"),
        ("", "ends where"),
        (&deep, "nests deeper"),
        (&long, "longer than"),
        (&doubling, "chained"),
    ];
    for (text, expected) in cases {
        assert!(parse(text).unwrap_err().message.contains(expected), "{expected}");
    }
    assert_eq!(parse("ν + foo").unwrap_err().column, 5);
}

/// A formula with every operation in parentheses, and its value at x = 0.7.
fn expressions() -> impl Strategy<Value = (String, f64)> {
    let leaf = prop_oneof![
        Just(("x".to_owned(), 0.7)),
        (0.1..9.0).prop_map(|value: f64| (format!("{value:e}"), value))
    ];
    leaf.prop_recursive(6, 40, 2, |inner| {
        (inner.clone(), inner, 0..5).prop_map(|((a, x), (b, y), operation)| match operation {
            0 => (format!("({a} + {b})"), x + y),
            1 => (format!("({a}-{b})"), x - y),
            2 => (format!("({a}*{b})"), x * y),
            3 => (format!("(-{a}^2)"), -(x * x)),
            _ => (format!("atan2({a}, {b})"), x.atan2(y)),
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn evaluates_as_rust_does((text, expected) in expressions()) {
        let mut values = [0.0; 300];
        parse(&text).unwrap().evaluate(&[[0.7; 3]; 300], 0.0, &mut values);
        prop_assert_eq!(values, [expected; 300]);
    }

    #[test]
    fn any_text_is_evaluated_or_refused_within_its_length(text in "([-+*/^()<>=,. 0-9ext]|min|sin|if|and|ν|−){0,24}") {
        match parse(&text) {
            Ok(formula) => drop(formula.at([0.3; 3], 0.1)),
            Err(error) => prop_assert!(error.column <= text.chars().count() + 1),
        }
    }
}

#[test]
fn a_closure_is_a_formula_of_the_place_and_perhaps_the_time() {
    let points: Vec<_> = (0..300).map(|index| [0.1 * f64::from(index), 0.5, 0.0]).collect();
    let [with_closures, plain] = ["2 * wave + height", "2 * sin(x - t) + y"].map(|text| {
        let mut values = vec![0.0; points.len()];
        parse(text).unwrap().evaluate(&points, 0.7, &mut values);
        values
    });
    assert_eq!(with_closures, plain);
    let [wave, height] = ["0 + wave", "0 + height"].map(|text| parse(text).unwrap());
    assert!(wave.depends_on_time() && !height.depends_on_time());
    assert!(height.depends_on_place() && height.as_constant().is_none());
    assert!(parse("wave(x, t)").unwrap_err().message.contains("without arguments"));
    assert!(parse("heigth").unwrap_err().message.contains("height"));
}

#[test]
fn a_table_is_linear_between_its_rows_and_level_beyond_them() {
    let mut names = Names::default();
    names.tables.insert("f".into(), Table::new(vec![[-1.0, 2.0], [0.0, 4.0], [4.0, 0.0]]).unwrap().into());
    names.add_parameter("g", Formula::parse("f(x) + t", &names).unwrap());
    let (points, mut values) =
        ([-9.0, -1.0, -0.5, -0.5, 0.0, 3.0, 4.0, f64::INFINITY].map(|x| [x, 0.0, 0.0]), [0.0; 8]);
    Formula::parse("2 * g", &names).unwrap().evaluate(&points, 1.0, &mut values);
    assert_eq!(values, [6.0, 6.0, 8.0, 8.0, 10.0, 4.0, 2.0, 2.0]);
    assert_eq!(Formula::parse("f(1)", &names).unwrap().as_constant(), Some(3.0));
    assert!(Formula::parse("f(sqrt(x))", &names).unwrap().at([-1.0; 3], 0.0).is_nan());
}

#[test]
fn fields_are_read_at_each_point_and_parameters_hide_them() {
    let mut names = Names { fields: ["shear_rate", "T", "c"].map(String::from).into(), ..Names::default() };
    names.add_parameter("c", Formula::constant(3.0));
    let formula =
        Formula::parse("c * T + shear_rate^2", &names).unwrap().plus(&Formula::parse("x", &names).unwrap());
    assert_eq!(formula.fields().collect::<Vec<_>>(), [1, 0]);
    let count = 300;
    let points: Vec<[f64; 3]> = (0..count).map(|index| [index as f64, 0.0, 0.0]).collect();
    let fields: Vec<f64> = (0..2 * count).map(|index| index as f64).collect();
    let mut values = vec![0.0; count];
    formula.evaluate_with(&points, 0.0, &fields, &mut values);
    for (index, value) in values.into_iter().enumerate() {
        assert_eq!(value, (3 * (count + index) + index * index + index) as f64);
    }
}
