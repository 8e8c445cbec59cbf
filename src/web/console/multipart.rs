//! Forms that carry a file (RFC 7578).

use std::io::Read;

use rouille::Request;
use rouille::input::multipart::get_multipart_input;

use crate::model::params::{self, Params};
use crate::web::call::Call;
use crate::web::problem::Problem;

const MAX_PARTS: usize = 30;

pub struct Upload {
    pub fields: Params,
    /// The name and the content of the file, if one was chosen.
    pub file: Option<(String, Vec<u8>)>,
}

impl Upload {
    /// A plain form counts as one without a file.
    pub fn of(call: &Call) -> Result<Upload, Problem> {
        if !call.media_type().starts_with("multipart/") {
            let fields = call.form()?.clone();
            return Ok(Upload { fields, file: None });
        }
        Upload::read(call).ok_or_else(|| Problem::new(400, "The form did not arrive whole"))
    }

    /// The listener has held the body to its limit.
    fn read(call: &Call) -> Option<Upload> {
        let media_type = call.request.header("Content-Type")?;
        let headers = vec![("Content-Type".into(), media_type.into())];
        let request = Request::fake_http("POST", "/", headers, call.body().to_vec());
        let mut form = get_multipart_input(&request).ok()?;
        let (mut fields, mut file) = (Vec::new(), None);
        for _ in 0..MAX_PARTS {
            let Some(mut part) = form.next() else { break };
            let mut content = Vec::new();
            part.data.read_to_end(&mut content).ok()?;
            match part.headers.filename {
                Some(name) if name.is_empty() && content.is_empty() => {}
                Some(name) => file = Some((name, content)),
                None => fields.push((part.headers.name, String::from_utf8(content).ok()?)),
            }
        }
        let pairs = fields.iter().map(|(name, value)| (&**name, value.as_str()));
        let fields = Params::parse(params::encode(pairs));
        Some(Upload { fields, file })
    }
}
