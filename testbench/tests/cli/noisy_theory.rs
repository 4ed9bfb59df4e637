//! The `theory` commands of the kinds that program under noise.

use crate::support::Folder;
use serde_json::Value;

const PULSES: &str = "--target 6 --step 1 --epsilon 0.4 --delta 0.6";

#[track_caller]
fn assert_near(value: &Value, known: f64) {
    assert!((value.as_f64().unwrap() - known).abs() < 1e-6, "{value}");
}

#[test]
fn expected_cost_gives_its_value_and_exports_its_policy() {
    let folder = Folder::new();
    let command = format!("theory expected-cost --cost mlc --power 2 {PULSES}");
    let answer = folder.json(&format!("{command} --rounds 3 --aim 3 --csv policy.csv"));
    assert_near(&answer["expected_cost"], 0.145585);
    assert_eq!(answer["aim_pieces"].as_array().unwrap().len(), 9);
    let policy = String::from_utf8(folder.read("policy.csv")).unwrap();
    assert!(policy.ends_with("\n3,1,5.41212121212,,0,0\n"), "{policy}");

    let refused = folder.run(&format!("{command} --rounds 1000"));
    refused.exits(2).says("`rounds` must be from 1 to 32");
}

#[test]
fn ispp_stands_beside_the_optimum_of_as_many_rounds() {
    let answer = Folder::new().json(&format!("theory ispp {PULSES} --rounds 5"));
    assert_eq!(answer["increment"], 2.0);
    assert_near(&answer["optimum"]["expected_cost"], 0.568602);
    assert_eq!(answer["optimum"]["rounds_to_match"], 3);
}

#[test]
fn a_wanted_probability_gives_the_least_rounds() {
    let folder = Folder::new();
    let open_loop = "theory open-loop --target 1 --tolerance 0.2 --hardness 1 --sigma 0.2";
    let answer = folder.json(&format!("{open_loop} --rounds 1 --probability 0.95"));
    assert_near(&answer["probability"], 0.692064);
    assert!((0.9..1.0).contains(&answer["voltage"].as_f64().unwrap()));
    assert_eq!(answer["least_rounds"], 4);

    let feedback = "theory feedback --target 1 --tolerance 0.02 --under 0.4 --over 0.6";
    let answer = folder.json(&format!("{feedback} --probability 0.7"));
    assert_near(&answer["probability"], 0.722933);
    assert_eq!(answer["rounds"], 3);
    folder.run(feedback).exits(2).says("add --rounds");
}
