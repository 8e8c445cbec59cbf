//! A form's answer as it is kept for a repeat, and what must still be true to give it out again.

use std::borrow::Cow;
use std::io::Read;

use rouille::{Response, ResponseBody};

use crate::account::authenticate;
use crate::crypto::{Digest, Secret};
use crate::failure::Failure;
use crate::model::token::Purpose;
use crate::sessions::Activity;
use crate::web::call::Call;
use crate::web::{cookies, credentials};

pub struct Answer {
    status: u16,
    headers: Vec<(Cow<'static, str>, Cow<'static, str>)>,
    body: Vec<u8>,
    /// The Session cookies that the form came with.
    presented: Digest,
    /// The cookie of the Session that the browser had once it was answered. A form that ended its own
    /// Session, such as Sign out, has none.
    session: Option<Secret>,
    /// The authorization code that it takes to an app.
    code: Option<Secret>,
}

impl Answer {
    pub fn of(call: &Call, response: Response) -> Result<Answer, Failure> {
        let session = match cookies::set_by(&response, credentials::COOKIE) {
            Some("") => None,
            Some(new) => Some(Secret::new(new)),
            // One that cannot be checked now is kept, and so is checked before a repeat.
            None => own_cookie(call).filter(|it| is_live(call, it).unwrap_or(true)),
        };
        let (mut reader, _) = response.data.into_reader_and_size();
        let mut body = Vec::new();
        reader.read_to_end(&mut body).map_err(Failure::internal)?;
        Ok(Answer {
            status: response.status_code,
            headers: response.headers,
            body,
            presented: presented(call),
            session,
            code: call.repeat.code().cloned(),
        })
    }

    pub fn response(&self) -> Response {
        Response {
            status_code: self.status,
            headers: self.headers.clone(),
            data: ResponseBody::from_data(self.body.clone()),
            upgrade: None,
        }
    }

    pub fn is_refusal(&self) -> bool {
        self.status >= 400
    }

    pub fn bytes(&self) -> usize {
        let headers = self.headers.iter();
        self.body.len()
            + headers
                .map(|(name, value)| name.len() + value.len())
                .sum::<usize>()
    }

    /// Whether a repeat from the same browser may have this answer. The data file is asked each
    /// time, so it does not matter where or how a Session has ended.
    pub fn holds_for(&self, call: &Call) -> Result<bool, Failure> {
        // The second click comes with the cookies from before the answer, or with those that it set.
        let is_as_before = presented(call) == self.presented;
        let is_same_browser = match (&self.session, own_cookie(call)) {
            _ if is_as_before => true,
            (Some(session), Some(own)) => session.same_as(&own),
            (None, None) => cookies::set_by(&self.response(), credentials::COOKIE).is_some(),
            _ => false,
        };
        Ok(is_same_browser
            && self
                .session
                .as_ref()
                .map_or(Ok(true), |it| is_live(call, it))?
            && self
                .code
                .as_ref()
                .map_or(Ok(true), |it| is_unused(call, it))?)
    }
}

fn presented(call: &Call) -> Digest {
    let values: Vec<&str> = cookies::values(call.request, credentials::COOKIE).collect();
    Digest::of(values.join(";"))
}

/// The cookie by which the guard has recognised the caller.
fn own_cookie(call: &Call) -> Option<Secret> {
    let token = call.caller.token.as_ref()?;
    let mut values = cookies::values(call.request, credentials::COOKIE).map(Secret::new);
    values.find(|value| value.digest() == token.key.digest())
}

fn is_live(call: &Call, cookie: &Secret) -> Result<bool, Failure> {
    Ok(authenticate::by_cookie(&call.cx, cookie, Activity::None)?.is_some())
}

/// RFC 6749 §4.1.2: an app that is sent a code again redeems it again, which ends its Session.
fn is_unused(call: &Call, code: &Secret) -> Result<bool, Failure> {
    let cx = &call.cx;
    let holder = cx
        .store
        .read(|db| authenticate::by_token(db, cx, code, Purpose::Code))?;
    let token = holder.and_then(|it| it.token);
    Ok(token.is_some_and(|it| it.spent.is_none()))
}
