//! The clinic's time zone, from the system's zone files.

use std::env;
use std::str::FromStr;
use std::sync::Arc;

use tz::TimeZone;

use crate::text::{Text, dates};
use crate::time::{LocalTime, Timestamp};

/// The name that stands for the machine's own zone.
pub const MACHINE: &str = "local";

#[derive(Clone, Debug)]
pub struct Zone {
    name: String,
    rules: Arc<TimeZone>,
}

impl Zone {
    /// As the setting gives it.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn at(&self, instant: Timestamp) -> LocalTime {
        // A zone has no rule only for years that no clock shows.
        let rule = self.rules.find_local_time_type(instant.secs());
        let offset = rule.map_or(0, |it| it.ut_offset().into());
        LocalTime { instant, offset }
    }

    /// The instant as the clinic's wall clock shows it, with the zone's abbreviation.
    pub fn written(&self, instant: Timestamp) -> Text {
        let rule = self.rules.find_local_time_type(instant.secs());
        let abbreviation = rule.ok().map(|it| it.time_zone_designation());
        let abbreviation = abbreviation.filter(|it| !it.is_empty());
        dates::date_time(self.at(instant), abbreviation.unwrap_or("UTC"))
    }
}

impl FromStr for Zone {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Zone, &'static str> {
        let rules = match text.trim() {
            MACHINE => {
                let named = env::var("TZ").ok().and_then(|it| TimeZone::from_posix_tz(&it).ok());
                named.or_else(|| TimeZone::local().ok()).unwrap_or_else(TimeZone::utc)
            }
            "UTC" => TimeZone::utc(),
            // The colon admits only a file's name. As a rule, `UTC+2` would mean two hours behind.
            name => TimeZone::from_posix_tz(&format!(":{name}")).map_err(|_| {
                "write a zone's name, such as Europe/Berlin; the package tzdata must be installed"
            })?,
        };
        Ok(Zone {
            name: text.trim().to_owned(),
            rules: Arc::new(rules),
        })
    }
}
