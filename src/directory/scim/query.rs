//! Reading and searching (RFC 7644 §3.4). A filter that names a resource uses an index. Any other
//! goes through the client's resources, on a connection that no sign-in needs and for a limited time.

use std::time::Instant;

use serde_json::{Value, json};

use super::filter::Filter;
use super::{Provisioner, ScimError, Selection, Shown, TIME_LIMIT, document, schema};
use crate::audit::{self, Event, Interaction};
use crate::model::Kind;
use crate::store::Db;
use crate::store::scim::{Lookup, Record, ResourceType};

pub const LARGEST_PAGE: usize = 1000;
const USUAL_PAGE: usize = 100;
/// A page ends early once it is this long.
const PAGE_BYTES: usize = 8 << 20;

pub struct Query {
    filter: Option<String>,
    skipped: usize,
    count: usize,
    selection: Selection,
}

/// The page of a query, as it fills.
struct Page<'a> {
    query: &'a Query,
    began: Instant,
    total: usize,
    bytes: usize,
    resources: Vec<Value>,
}

impl Query {
    /// From the parameters of an address, or the body of a search request.
    pub fn read(parameters: &Value) -> Result<Query, ScimError> {
        let given = |name| document::part(parameters, name).filter(|it| !it.is_null());
        // RFC 7644 §3.4.2.4: a number below the least counts as the least.
        let number = |name| {
            let read = |value: &Value| {
                let number = value
                    .as_i64()
                    .or_else(|| value.as_str()?.trim().parse().ok());
                let fault = || ScimError::InvalidValue(format!("{name} must be a whole number"));
                Ok::<_, ScimError>(usize::try_from(number.ok_or_else(fault)?).unwrap_or(0))
            };
            given(name).map(read).transpose()
        };
        let filter = match given("filter") {
            Some(Value::String(text)) => Some(text.clone()),
            Some(_) => return Err(ScimError::InvalidFilter("The filter must be text".into())),
            None => None,
        };
        Ok(Query {
            filter,
            skipped: number("startIndex")?.unwrap_or(1).saturating_sub(1),
            count: number("count")?.unwrap_or(USUAL_PAGE).min(LARGEST_PAGE),
            selection: Selection::read(parameters)?,
        })
    }

    /// The filter for each type. Among several, one for which it cannot be read has no match.
    fn filters(
        &self,
        types: &[ResourceType],
    ) -> Result<Vec<(ResourceType, Option<Filter>)>, ScimError> {
        let (mut filters, mut fault) = (Vec::new(), None);
        let roots = Vec::from_iter(types.iter().copied().map(schema::root));
        for (&resource_type, root) in types.iter().zip(&roots) {
            let parse = |text| Filter::parse_among(root, &roots, text);
            match self.filter.as_deref().map(parse).transpose() {
                Ok(filter) => filters.push((resource_type, filter)),
                Err(cause) => fault = fault.or(Some(cause)),
            }
        }
        match fault {
            Some(cause) if filters.is_empty() => Err(ScimError::InvalidFilter(cause)),
            _ => Ok(filters),
        }
    }
}

pub fn list_response(resources: Vec<Value>, total: usize, skipped: usize) -> Value {
    let mut list = json!({
        "schemas": ["urn:ietf:params:scim:api:messages:2.0:ListResponse"],
        "totalResults": total,
        "startIndex": skipped + 1,
        "itemsPerPage": resources.len(),
    });
    list["Resources"] = resources.into();
    list
}

impl Provisioner<'_> {
    pub fn get(
        &self,
        resource_type: ResourceType,
        id: &str,
        selection: &Selection,
    ) -> Result<Shown, ScimError> {
        let shown = self.present(resource_type, id, selection)?;
        if resource_type == ResourceType::User {
            audit::record_alone(
                self.cx,
                &Event::rest(Interaction::Read, Kind::User, Some(id)),
            )?;
        }
        Ok(shown)
    }

    /// The same for the reply to a write, which has an AuditEvent of its own.
    pub fn present(
        &self,
        resource_type: ResourceType,
        id: &str,
        selection: &Selection,
    ) -> Result<Shown, ScimError> {
        self.look(resource_type, |db| {
            Ok(self.show(db, &self.find(db, resource_type, id)?, selection)?)
        })
    }

    pub fn search(&self, types: &[ResourceType], query: &Query) -> Result<Value, ScimError> {
        let filters = query.filters(types)?;
        let page = self.cx.store.search(|db| {
            let mut page = Page {
                query,
                began: Instant::now(),
                total: 0,
                bytes: 0,
                resources: Vec::new(),
            };
            for (resource_type, filter) in &filters {
                match filter {
                    Some(filter) => self.add_matches(db, &mut page, *resource_type, filter)?,
                    None => self.add_all(db, &mut page, *resource_type)?,
                }
            }
            Ok::<_, ScimError>(page)
        })?;
        if types.contains(&ResourceType::User) {
            audit::record_alone(self.cx, &Event::rest(Interaction::Search, Kind::User, None))?;
        }
        Ok(list_response(page.resources, page.total, query.skipped))
    }

    fn add_all(
        &self,
        db: &Db,
        page: &mut Page,
        resource_type: ResourceType,
    ) -> Result<(), ScimError> {
        let skipped = page.query.skipped.saturating_sub(page.total);
        page.total += db.scim_count(&self.source, resource_type, Lookup::All)?;
        db.visit_scim(
            &self.source,
            resource_type,
            Lookup::All,
            skipped,
            |record| self.add(db, page, &record),
        )
    }

    fn add_matches(
        &self,
        db: &Db,
        page: &mut Page,
        resource_type: ResourceType,
        filter: &Filter,
    ) -> Result<(), ScimError> {
        let members = filter.members();
        db.visit_scim(&self.source, resource_type, lookup(resource_type, filter), 0, |record| {
            if page.began.elapsed() > TIME_LIMIT {
                let message = "The filter takes too long; ask for an id, userName, externalId or displayName with eq";
                return Err(ScimError::TooMany(message.into()));
            }
            if filter.matches(&self.resource(db, &record, members.as_deref())?) {
                page.total += 1;
                if page.total > page.query.skipped {
                    self.add(db, page, &record)?;
                }
            }
            Ok(true)
        })
    }

    /// Says whether the page had room.
    fn add(&self, db: &Db, page: &mut Page, record: &Record) -> Result<bool, ScimError> {
        let has_room = page.resources.len() < page.query.count && page.bytes < PAGE_BYTES;
        if has_room {
            let resource = self.show(db, record, &page.query.selection)?.body;
            page.bytes += resource.to_string().len();
            page.resources.push(resource);
        }
        Ok(has_room)
    }
}

/// An indexed look-up that finds every match, and perhaps more.
fn lookup(resource_type: ResourceType, filter: &Filter) -> Lookup<'_> {
    let mut indexed = filter.equalities().into_iter().filter_map(|(name, value)| {
        let value = value.as_str()?;
        match (name, resource_type) {
            ("id", _) => Some(Lookup::Id(value)),
            ("externalId", _) => Some(Lookup::ExternalId(value)),
            ("userName", _) | ("displayName", ResourceType::Group) => Some(Lookup::Name(value)),
            ("displayName", _) => Some(Lookup::DisplayName(value)),
            _ => None,
        }
    });
    indexed.next().unwrap_or(Lookup::All)
}
