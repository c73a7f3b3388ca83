//! The parts that columns play, and the headings by which they are known.

use super::sheet::Row;
use crate::labels::dictionary_key;

/// A column that a reader looks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Session,
    /// The session in a table whose `site` or `year` would be a predictor.
    SessionKey,
    Animal,
    Occasion,
    Date,
    Detector,
    /// The label in a file of detectors, where `id` and `site` can mean nothing else.
    DetectorLabel,
    X,
    Y,
    History,
    Frequency,
    /// Only a job can name these two.
    Count,
    Lost,
}

impl Role {
    /// The role in the words of a message, and as a key of `columns`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Session | Self::SessionKey => "session",
            Self::Animal => "id",
            Self::Occasion => "occasion",
            Self::Date => "date",
            Self::Detector | Self::DetectorLabel => "detector",
            Self::X => "x",
            Self::Y => "y",
            Self::History => "ch",
            Self::Frequency => "freq",
            Self::Count => "count",
            Self::Lost => "lost",
        }
    }

    /// The known headings, best first, as [`key_of`] reduces them.
    fn headings(self) -> &'static str {
        match self {
            Self::Session => "session sessionid sessionno sess primarysession primary site year",
            Self::SessionKey => "session sessionid sessionno sess primarysession primary",
            Self::Animal => {
                "id animalid animal individualid individual indid ind indiv animalno tag tagid tagno tagnumber eartag pittag ringno ringnumber ring bandnumber band"
            }
            Self::Occasion => "occasion occasionno occasionnumber occasionid occ secondary visit trapnight night",
            Self::Date => "date datetime timestamp datetimeoriginal capturedate detectiondate",
            Self::Detector => {
                "detector detectorid trap trapid trapno trapnumber trapname station stationid camera cameraid cameratrap"
            }
            Self::DetectorLabel => {
                "detector detectorid trap trapid trapno trapnumber trapname station stationid camera cameraid cameratrap id name label site"
            }
            Self::X => {
                "x easting eastings east xcoord xcoordinate coordsx pointx utmx xutm utme utmeasting longitude lon long"
            }
            Self::Y => {
                "y northing northings north ycoord ycoordinate coordsy pointy utmy yutm utmn utmnorthing latitude lat"
            }
            Self::History => "ch history capturehistory encounterhistory",
            Self::Frequency => "freq frequency",
            Self::Count | Self::Lost => "",
        }
    }

    /// Whether a row has a heading for this role.
    pub fn heads(self, row: Row) -> bool {
        row.filled().take(500).any(|cell| cell.starts_with(|c: char| !c.is_ascii_digit()) && self.rank(cell).is_some())
    }

    /// How well a heading names this role: 0 is best.
    pub fn rank(self, heading: &str) -> Option<usize> {
        let key = key_of(heading);
        self.headings().split_whitespace().position(|known| known == key)
    }
}

/// A heading in lower case, without accents, spaces, punctuation or a unit in brackets.
pub(crate) fn key_of(heading: &str) -> String {
    let name = heading.split(['(', '[']).next().unwrap_or(heading);
    dictionary_key(name).chars().filter(|c| c.is_alphanumeric()).collect()
}
