use pao_core::{Counts, Request, Sampler, Selectivity, Unknown};
use pao_sim::{Shape, Simulator, generate};

fn simulator(unknown: &Unknown, truth: f64, seed: u64) -> Simulator {
    Simulator::new([(unknown.clone(), Selectivity::new(truth).unwrap())], seed)
}

#[test]
fn draws_have_the_right_mean_and_variance() {
    for (population, truth, n) in [
        (None, 0.3, 50_u64),
        (None, 1e-9, 1_000_000_000_000),
        (Some(40), 0.25, 30),
        (Some(1000), 0.1, 1),
        (Some(1_000_000_000_000), 0.5, 900_000_000_000),
        (Some(1_000_000_000_000), 0.01, 200),
    ] {
        let unknown = population.into_iter().fold(Unknown::new("p"), Unknown::with_population);
        let request = [Request::new(0, n, Counts::default())];
        let unseen = population.map_or(1.0, |items| (items - n) as f64 / (items - 1) as f64);
        let deviation = (n as f64 * truth * (1.0 - truth) * unseen).sqrt();
        let scores: Vec<f64> = (0..10_000)
            .map(|seed| simulator(&unknown, truth, seed).sample(&request).unwrap()[0])
            .map(|matches| (matches as f64 - n as f64 * truth) / deviation)
            .collect();
        let mean = scores.iter().sum::<f64>() / 1e4;
        let variance = scores.iter().map(|z| z * z).sum::<f64>() / 1e4;
        assert!(mean.abs() < 0.04 && (variance - 1.0).abs() < 0.1, "{n}: {mean} {variance}");
    }
}

#[test]
fn a_population_is_drawn_once_and_observed_items_are_left_out() {
    let unknown = Unknown::new("p").with_population(100).with_observed(Counts::new(10, 9));
    for seed in 0..50 {
        let mut simulator = simulator(&unknown, 0.2, seed);
        let mut taken = unknown.observed();
        for n in [1, 30, 59] {
            let matches = simulator.sample(&[Request::new(0, n, taken)]).unwrap()[0];
            taken = Counts::new(taken.samples() + n, taken.matches() + matches);
        }
        assert_eq!(taken, Counts::new(100, 20));
        assert!(simulator.sample(&[Request::new(0, 1, taken)]).is_err());
    }
    assert_eq!(simulator(&unknown, 0.0, 0).truth().unwrap()[0], 0.09);
}

#[test]
fn generated_queries_have_their_shape_and_the_published_distribution() {
    for (&shape, joins) in Shape::ALL.iter().zip([5, 5, 6, 15]) {
        let file = generate(shape, 6, 4, 7).unwrap();
        assert_eq!((file.query().predicates().len(), file.unknowns().len()), (joins, 4));
        assert_eq!(file.to_json(), generate(shape, 6, 4, 7).unwrap().to_json());
        assert!(generate(shape, 6, joins + 1, 7).is_err() && generate(shape, 0, 0, 7).is_err());
    }
    let files: Vec<_> = (0..500).map(|seed| generate(Shape::Chain, 10, 9, seed).unwrap()).collect();
    let mut truths: Vec<f64> =
        files.iter().flat_map(|f| f.simulator(0).truth().unwrap().as_slice().to_vec()).collect();
    truths.sort_by(f64::total_cmp);
    assert!((0.0027..0.0037).contains(&truths[truths.len() / 2]), "{}", truths[truths.len() / 2]);
    let tables = files.iter().flat_map(|file| file.query().tables());
    let large = tables.filter(|table| table.rows() >= 10_000.0).count();
    assert!((900..1100).contains(&large), "{large} of 5000");
}
