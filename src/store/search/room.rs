//! The memory that one page of resources may fill. Their number alone does not bound it.

use std::cell::Cell;

use crate::memory;
use crate::model::Resource;
use crate::model::document::count_values;
use crate::model::search::SearchError;

const VALUES_PER_GIBIBYTE: usize = 200_000;
/// A page of one, with the resource that shows whether there is a next page, always fits.
const ALWAYS: usize = 2;

#[derive(Default)]
pub(in crate::store) struct Room {
    resources: Cell<usize>,
    values: Cell<usize>,
}

impl Room {
    /// Once this says no, stop reading.
    pub fn takes(&self, resource: &Resource) -> bool {
        let values: usize = resource.body.values().map(count_values).sum();
        self.values.update(|it| it + values);
        self.resources.update(|it| it + 1);
        self.limit_passed().is_none()
    }

    /// Puts a refusal in the place of a page that was cut short.
    pub fn checked<T>(&self, page: Result<T, SearchError>) -> Result<T, SearchError> {
        match self.limit_passed() {
            Some(limit) => Err(SearchError::Invalid {
                name: "_count".into(),
                fault: format!("must be lower, because a page may hold {limit} values"),
            }),
            None => page,
        }
    }

    fn limit_passed(&self) -> Option<usize> {
        memory::limit_passed(self.values.get(), VALUES_PER_GIBIBYTE)
            .filter(|_| self.resources.get() > ALWAYS)
    }
}
