//! Dates in place of occasions.

use crate::support::*;

fn occasions(dates: &[&str], keys: &str) -> Result<String, cr_data::Error> {
    let rows: String = dates.iter().map(|date| format!("a;A1;{date}\n")).collect();
    let dataset = Folder::new()
        .with("c.csv", format!("tag;camera;timestamp\n{rows}"))
        .closed(&format!("{SPATIAL}detector = 'proximity'\n{keys}"))?;
    Ok(dataset.survey().animals()[0]
        .detections()
        .iter()
        .map(|d| (d.occasion + 1).to_string())
        .collect::<Vec<_>>()
        .join(" "))
}

#[test]
fn every_way_of_writing_a_date_counts_the_leap_day() {
    for dates in [
        ["2024-02-27", "2024-03-02"],
        ["2024-02-27T23:59:59Z", "2024-03-02T00:00:01+01:00"],
        ["2024:02:27 23:59:59", "2024:03:02 00:01:00"],
        ["27/02/2024 23:59", "02/03/2024 00:01"],
        ["2/27/24 11:59 PM", "3/2/24 12:01 AM"],
        ["27.02.2024", "2.3.2024"],
        ["27-Feb-24", "2-Mar-24"],
        ["February 27, 2024", "March 2, 2024"],
        ["20240227", "20240302"],
        ["45349.99", "45353"],
    ] {
        assert_eq!(occasions(&dates, "").unwrap(), "1 5", "{dates:?}");
    }
}

#[test]
fn occasions_start_on_the_first_day_and_repeats_within_one_merge() {
    let dates = ["2024-03-07", "2024-03-08", "2024-03-14", "2024-03-15"];
    assert_eq!(occasions(&dates, "occasion_days = 7\nfirst_day = 2024-03-01").unwrap(), "1 2 3");
    assert_eq!(occasions(&dates, "occasion_days = 7").unwrap(), "1 2");
    assert_refused(occasions(&dates, "first_day = '2024-03-08'"), &["line 2", "before `first_day`"]);
    assert_refused(occasions(&dates, "occasion_days = 0"), &["occasion_days"]);
}

#[test]
fn an_order_that_the_dates_cannot_settle_needs_the_key() {
    let dates = ["01/02/2024", "02/02/2024"];
    assert_refused(occasions(&dates, ""), &["line 2", "date_order"]);
    assert_eq!(occasions(&dates, "date_order = 'dmy'").unwrap(), "1 2");
    assert_eq!(occasions(&dates, "date_order = 'mdy'").unwrap(), "1 32");
    assert_refused(occasions(&["13/02/2024", "02/13/2024"], ""), &["month first", "day first"]);
    assert_refused(occasions(&["2024-02-30"], ""), &["line 2", "2024-02-30"]);
}
