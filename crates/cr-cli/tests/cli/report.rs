//! `cr report`.

use crate::support::*;

fn report(folder: &Folder, args: &[&str]) -> (String, Vec<String>) {
    let written = folder.json(&[&["report", "--out", "r.html", "--files", "f"], args].concat());
    let names = written["files"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(|path| path.as_str()?.strip_prefix("f"))
        .map(|name| name[1..].to_owned());
    let page = folder.read("r.html");
    ["<script", "src=", "href=\"http", "url(", "NaN", "inf "]
        .iter()
        .for_each(|text| assert!(!page.contains(text), "{text}"));
    (page, names.collect())
}

#[test]
fn labels_stay_text_in_the_page_the_figures_and_the_tables() {
    let folder = Folder::new();
    let rows =
        ["111,9", "110,7", "101,4", "100,12", "011,6", "010,8"].map(|row| format!("{row},<script>&\n{row}1,=1+1\n"));
    folder.put("c.csv", format!("ch,freq,kind\n{}", rows.concat()));
    folder.put("job.toml", "[data]\ncaptures = 'c.csv'\n[model]\ntype = 'CJS'\nformulas = ['phi ~ kind']\n");
    let (page, _) = report(&folder, &["job.toml", "--title", "<b>Voles"]);
    assert_holds(&page, &["<h1>&lt;b&gt;Voles</h1>", "<td>&lt;script&gt;&amp;</td>"]);
    assert_holds(&folder.read("f/phi.svg"), &[">&lt;script&gt;&amp;</text>"]);
    assert_holds(&folder.read("f/estimates.csv"), &[",'=1+1,"]);
}

#[test]
fn a_saved_fit_gives_the_page_of_its_job_and_the_tables_hold_its_estimates() {
    let folder = Folder::example("cjs");
    let fit = folder.json(&["fit", "job.toml", "--save", "fit.json"]);
    assert_eq!(report(&folder, &["job.toml"]), report(&folder, &["fit.json"]));
    let first = &fit["coefficients"][0];
    assert_holds(
        &folder.read("f/coefficients.csv"),
        &[&format!("{},{},{}", first["name"].as_str().unwrap(), first["estimate"], first["se"])],
    );
}

#[test]
fn several_models_are_ranked_and_the_best_described() {
    let folder = Folder::new();
    folder.put("c.inp", "111 50;\n110 5;\n100 60;\n011 50;\n010 4;\n101 3;");
    folder.put(
        "job.toml",
        "[data]\ncaptures = 'c.inp'\n[model]\ntype = 'CJS'\n[compare]\nplain = []\nyearly = ['phi ~ t']\n",
    );
    let (page, files) = report(&folder, &["job.toml"]);
    assert_holds(&page, &["describes the best, yearly", "<dd>phi ~ t</dd>"]);
    assert_holds(&files.join(" "), &["models.csv", "phi.svg", "profile-p.svg"]);
}

#[test]
fn a_spatial_model_gets_the_figures_that_suit_it() {
    let closed = report(&Folder::example("closed"), &["job.toml", "--profile", "none"]).1.join(" ");
    assert_holds(&closed, &["map-density.svg", "D-by-cover.svg", "detection.svg", "movements.svg"]);
    assert!(!closed.contains("kernel") && !closed.contains("connectivity"));
    assert_holds(
        &report(&Folder::example("least-cost"), &["job.toml"]).1.join(" "),
        &["map-connectivity.svg", "map-cost.svg"],
    );
}
