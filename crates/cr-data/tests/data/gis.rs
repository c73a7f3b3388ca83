//! Polygons and rasters as GDAL writes them.

use cr_data::{Error, Identity, Mask, Point};

use crate::support::*;

fn mask(keys: &str) -> Result<Mask, Error> {
    let files =
        ["land.shp", "land.shx", "land.dbf", "land.prj", "land.geojson", "height.tif", "class.tif", "degrees.tif"];
    let folder = files.iter().fold(Folder::new(), |folder, name| folder.with(name, fixture(name)));
    folder.put("wgs.geojson", r#"{"type":"Polygon","coordinates":[[[172.1,-43.1],[172.2,-43.1],[172.2,-43.2]]]}"#);
    folder.loader(&format!("[mask]\n{keys}"), Identity::WithinSession).mask_around(&[])
}

#[test]
fn polygons_have_holes_and_attributes() {
    for file in ["land.shp", "land.geojson"] {
        let layers = format!("covariates = {{ cover = '{file}', years = {{ file = '{file}', field = 'age' }} }}");
        let mask = mask(&format!("habitat = '{file}'\nspacing = 10\n{layers}")).unwrap();
        assert_eq!(mask.len(), 9);
        assert!(!mask.points().contains(&Point::new(500_015.0, 6_000_015.0)));
        assert_eq!(values(mask.covariates(), "cover")[2..5], ["forêt", "bog", "forêt"]);
        assert_eq!(values(mask.covariates(), "years")[2..5], ["80", "2.5", "80"]);
    }
}

#[test]
fn a_geotiff_is_a_mask_or_a_covariate() {
    let mask = mask("file = 'height.tif'\ncovariates = { class = 'class.tif' }").unwrap();
    assert_eq!((mask.points()[0], mask.spacing()), (Point::new(500_005.0, 6_000_005.0), 10.0));
    assert_eq!(values(mask.covariates(), "height").join(" "), "9 10 11 12 5 7 8 1.5 2 3 4");
    assert_eq!(values(mask.covariates(), "class").join(" "), "9 10 11 12 5 7 8 1 2 3 4");
}

#[test]
fn degrees_and_unknown_attributes_are_refused() {
    assert_refused(mask("file = 'degrees.tif'"), &["degrees.tif", "degrees of longitude"]);
    assert_refused(mask("file = 'height.tif'\nexclude = 'wgs.geojson'"), &["wgs.geojson", "degrees of longitude"]);
    assert_refused(
        mask("file = 'height.tif'\ncovariates = { soil = 'land.shp' }"),
        &["no attribute soil", "age, cover"],
    );
}
