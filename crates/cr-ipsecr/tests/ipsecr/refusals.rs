use cr_data::Dataset;
use cr_ipsecr::{BoxType, Model, ProxySet, Sizes, Tuning};
use cr_sim::DetectionFunction::{HHN, HHR};
use cr_sim::{DetectorKind, Interference};

use crate::{curve, single_catch, survey};

#[track_caller]
fn assert_refused(model: &Model, data: &Dataset, tune: impl FnOnce(&mut Tuning), word: &str) {
    let mut tuning = Tuning::default();
    tune(&mut tuning);
    let message = model.check(data, &tuning).unwrap_err().to_string();
    assert!(message.contains(word), "{message}");
}

#[test]
fn faults_of_the_model_and_the_tuning_are_named() {
    let (data, plain) = (single_catch(), Model::new(HHN));
    let with = |formula: &str| plain.clone().formula(formula.parse().unwrap());
    assert_eq!(with("D ~ x").coefficient_names(&data).unwrap(), ["D", "D.x", "lambda0", "sigma"]);
    for (model, word) in [
        (Model::new(HHR), "HHR"),
        (with("lambda0 ~ bk"), "`bk`"),
        (with("g0 ~ x"), "`g0`"),
        (with("sigma ~ x").fixed("sigma", 20.0), "fixed"),
        (plain.clone().extra_parameter("mu", 5.0), "3 proxies cannot determine 4"),
        (plain.clone().start("D", -1.0), "cannot start"),
        (plain.clone().start_coefficient("D.z", 1.0), "`D.z`"),
        (plain.clone().interference(Interference::Erased), "`nontarget`"),
    ] {
        assert_refused(&model, &data, |_| (), word);
    }
    assert_refused(&plain, &data, |tuning| tuning.box_size_first = Sizes::Each(vec![0.2; 2]), "box_size_first");
    assert_refused(&plain, &data, |tuning| tuning.box_size_later = Sizes::All(0.0), "box_size_later");
    assert_refused(&plain, &data, |tuning| tuning.min_simulations = 0, "min_simulations");
    assert_refused(&with("D ~ x"), &data, |tuning| tuning.box_type = BoxType::Relative, "`D.x`");
    assert_refused(&with("D ~ x"), &data, |tuning| tuning.proxy = ProxySet::Proxyfn1, "proxyfn1");
}

#[test]
fn faults_of_the_data_are_named() {
    let sedentary = survey(DetectorKind::Multi, &[|_| 200.0], &curve(2.0, 2.0), None);
    assert_refused(&Model::new(HHN), &sedentary, |_| (), "logRPSV");
    let disturbed = curve(0.3, 22.0).with_interference(0.5).unwrap();
    let data = survey(DetectorKind::Proximity, &[|_| 10.0], &disturbed, Some(Interference::Independent));
    assert_refused(&Model::new(HHN).interference(Interference::Exclusive), &data, |_| (), "`proximity`");
    assert_refused(&Model::new(HHN).interference(Interference::Erased), &data, |_| (), "`erased`");
}
