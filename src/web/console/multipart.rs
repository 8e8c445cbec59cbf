//! Forms that carry a file (RFC 7578).

use std::io::Read;

use rouille::Request;
use rouille::input::multipart::get_multipart_input;

use crate::model::params::{self, Params};
use crate::web::call::Call;
use crate::web::problem::Problem;

const MAX_PARTS: usize = 30;
/// RFC 2046 §5.1.1.
const MAX_BOUNDARY: usize = 70;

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
        let refusal = |cause: &str| Problem::new(400, format!("The form {cause}"));
        let boundary = boundary(call).ok_or_else(|| refusal("names no valid boundary"))?;
        // The parser ends as quietly at a fault as at the last part, so the parts are counted here.
        let (body, delimiter) = (call.body().trim_ascii_end(), format!("--{boundary}"));
        let Some(parts) = body.strip_suffix(format!("{delimiter}--").as_bytes()) else {
            return Err(refusal(
                "did not arrive whole: its closing boundary is missing",
            ));
        };
        let starts = parts.windows(delimiter.len());
        let count = starts.filter(|it| *it == delimiter.as_bytes()).count();
        if count > MAX_PARTS {
            return Err(refusal(&format!("has over {MAX_PARTS} parts")));
        }
        Upload::read(call, boundary, count).ok_or_else(|| refusal("has a part that cannot be read"))
    }

    /// The listener has held the body to its limit.
    fn read(call: &Call, boundary: &str, parts: usize) -> Option<Upload> {
        let media_type = format!("multipart/form-data; boundary={boundary}");
        let headers = vec![("Content-Type".into(), media_type)];
        let request = Request::fake_http("POST", "/", headers, call.body().to_vec());
        let mut form = get_multipart_input(&request).ok()?;
        let (mut fields, mut file) = (Vec::new(), None);
        for _ in 0..parts {
            let mut part = form.next()?;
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

fn boundary<'a>(call: &'a Call) -> Option<&'a str> {
    let mut parameters = call.request.header("Content-Type")?.split(';');
    let value = parameters.find_map(|it| it.trim().strip_prefix("boundary="))?;
    Some(value.trim_matches('"')).filter(|it| (1..=MAX_BOUNDARY).contains(&it.len()))
}
