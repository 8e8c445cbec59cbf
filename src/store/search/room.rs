//! The memory that one page of resources may fill. Their number alone does not bound it.

use std::cell::Cell;

use crate::model::Resource;
use crate::model::document::count_values;
use crate::model::search::SearchError;

const MAX_VALUES: usize = 200_000;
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
        !self.is_overrun()
    }

    /// Puts a refusal in the place of a page that was cut short.
    pub fn checked<T>(&self, page: Result<T, SearchError>) -> Result<T, SearchError> {
        match self.is_overrun() {
            true => Err(SearchError::Invalid {
                name: "_count".into(),
                fault: format!("must be lower, because a page may hold {MAX_VALUES} values"),
            }),
            false => page,
        }
    }

    fn is_overrun(&self) -> bool {
        self.values.get() > MAX_VALUES && self.resources.get() > ALWAYS
    }
}
