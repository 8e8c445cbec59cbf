//! Enough of a domain controller for the tests. It sends two entries to a page, and two members to a range.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;

use ldap3::asn1::{PL, StructureTag, parse_tag};

pub const READER: &str = "cn=wardkey,dc=clinic,dc=test";
pub const READER_PASSWORD: &str = "pale-harbor-63";
/// Everyone else's.
pub const DOMAIN_PASSWORD: &str = "brisk-heron-77";
const PAGED: &str = "1.2.840.113556.1.4.319";

#[derive(Clone)]
pub struct StandIn {
    pub url: String,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
pub struct State {
    pub entries: Vec<Entry>,
    pub fault: Option<Fault>,
    /// The names and passwords of all binds but the service account's.
    pub binds: Vec<(String, String)>,
    pub connections: usize,
    /// Connections that get no answer.
    pub stalled: Vec<TcpStream>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fault {
    Silent,
    Garbled,
    /// These strike at the second page.
    HangsUp,
    SizeLimit,
    Referral,
    /// The second page begins an entry late or early, as when the directory changes meanwhile.
    Skips,
    Repeats,
    /// It sends only the first range of a group's members.
    LosesRange,
}

#[derive(Clone)]
pub struct Entry {
    pub dn: String,
    attributes: Vec<(String, Vec<u8>)>,
}

pub fn dn(name: &str) -> String {
    format!("cn={name},ou=Staff,dc=clinic,dc=test")
}

impl StandIn {
    pub fn with(names: &[&str]) -> StandIn {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let stand_in = StandIn {
            url: format!("ldap://{}", listener.local_addr().unwrap()),
            state: Arc::default(),
        };
        names.iter().for_each(|name| stand_in.add_person(name));
        let own = stand_in.clone();
        thread::spawn(move || {
            for socket in listener.incoming() {
                let own = own.clone();
                thread::spawn(move || own.serve(socket.unwrap()));
            }
        });
        stand_in
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub fn add_person(&self, name: &str) {
        let (upn, mail) = (
            format!("{name}.upn@clinic.test"),
            format!("{name}@clinic.example"),
        );
        let texts = [
            ("objectClass", "user"),
            ("objectCategory", "person"),
            ("sAMAccountName", name),
            ("userPrincipalName", &upn),
            ("mail", &mail),
            ("userAccountControl", "512"),
        ];
        self.add(&dn(name), &texts);
        self.set(name, "objectGUID", uuid::Uuid::new_v4().as_bytes());
    }

    pub fn add_group(&self, name: &str, members: &[&str]) {
        let members = Vec::from_iter(members.iter().map(|it| dn(it).to_uppercase()));
        let mut texts = vec![("objectClass", "group"), ("sAMAccountName", name)];
        texts.extend(members.iter().map(|it| ("member", it.as_str())));
        self.add(&dn(name), &texts);
    }

    pub fn add(&self, dn: &str, texts: &[(&str, &str)]) {
        let attributes = texts
            .iter()
            .map(|(name, it)| (name.to_string(), it.as_bytes().to_vec()));
        let (dn, attributes) = (dn.to_owned(), attributes.collect());
        self.state().entries.push(Entry { dn, attributes });
    }

    /// The made-up attribute `refusal` is the sub-code with which a bind is refused.
    pub fn set(&self, name: &str, attribute: &str, value: impl AsRef<[u8]>) {
        self.replace(name, attribute, Some(value.as_ref().into()));
    }

    pub fn hide(&self, name: &str, attribute: &str) {
        self.replace(name, attribute, None);
    }

    fn replace(&self, name: &str, attribute: &str, value: Option<Vec<u8>>) {
        let mut state = self.state();
        let entry = state
            .entries
            .iter_mut()
            .find(|it| it.dn == dn(name))
            .unwrap();
        entry.attributes.retain(|(it, _)| it != attribute);
        entry
            .attributes
            .extend(value.map(|it| (attribute.into(), it)));
    }

    pub fn remove(&self, name: &str) {
        self.state().entries.retain(|it| it.dn != dn(name));
    }

    fn serve(&self, mut socket: TcpStream) {
        self.state().connections += 1;
        if self.state().fault == Some(Fault::Silent) {
            return self.state().stalled.push(socket);
        }
        let (mut received, mut buffer) = (Vec::new(), [0; 4096]);
        while let Ok(length @ 1..) = socket.read(&mut buffer) {
            received.extend(&buffer[..length]);
            let Ok((_, message)) = parse_tag(&received) else {
                continue;
            };
            received.clear();
            let Some(replies) = self.state().answer(parts(&message)) else {
                return;
            };
            let id = tagged(0x02, bytes(&parts(&message)[0]));
            let framed = replies
                .iter()
                .flat_map(|it| tagged(0x30, [&id[..], it].concat()));
            let _ = socket.write_all(&Vec::from_iter(framed));
        }
    }
}

impl State {
    fn answer(&mut self, message: &[StructureTag]) -> Option<Vec<Vec<u8>>> {
        match message[1].id {
            _ if self.fault == Some(Fault::Garbled) => Some(vec![tagged(0x61, [])]),
            0 => Some(vec![self.bind(parts(&message[1]))]),
            3 => self.search(parts(&message[1]), message.get(2)),
            _ => None,
        }
    }

    fn bind(&mut self, request: &[StructureTag]) -> Vec<u8> {
        let (name, password) = (text(&request[1]), text(&request[2]));
        if (&*name, &*password) == (READER, READER_PASSWORD) {
            return result(0x61, 0, "");
        }
        self.binds.push((name.clone(), password.clone()));
        let entry = self.entries.iter().find(|it| it.dn == name);
        let refusal = entry.and_then(|it| it.values("refusal").next());
        let code = match refusal.map(|it| str::from_utf8(it).unwrap()) {
            _ if password.is_empty() => return result(0x61, 0, ""),
            Some("775") => "775",
            _ if entry.is_none() || password != DOMAIN_PASSWORD => "52e",
            Some(code) => code,
            None => return result(0x61, 0, ""),
        };
        result(
            0x61,
            49,
            &format!("80090308: LdapErr: comment: error, data {code}, v4563"),
        )
    }

    fn search(
        &self,
        request: &[StructureTag],
        controls: Option<&StructureTag>,
    ) -> Option<Vec<Vec<u8>>> {
        let (base, asked) = (
            text(&request[0]),
            Vec::from_iter(parts(&request[7]).iter().map(text)),
        );
        let is_found = |it: &&Entry| {
            it.dn.to_lowercase().ends_with(&base.to_lowercase()) && it.matches(&request[6])
        };
        let all = Vec::from_iter(self.entries.iter().filter(is_found));
        let cookie = controls.map(|it| {
            let (_, value) = parse_tag(bytes(parts(&parts(it)[0]).last().unwrap())).unwrap();
            text(&parts(&value)[1])
        });
        let start: usize = cookie.and_then(|it| it.parse().ok()).unwrap_or(0);
        let start = match self.fault {
            Some(Fault::Skips) if start == 2 => 3,
            Some(Fault::Repeats) if start == 2 => 1,
            _ => start,
        };
        let code = match self.fault {
            Some(Fault::HangsUp) if start > 0 => return None,
            Some(Fault::SizeLimit) if start > 0 => 4,
            Some(Fault::Referral) if start > 0 => 10,
            Some(Fault::LosesRange) if asked[0].contains(';') => {
                return Some(vec![result(0x65, 0, "")]);
            }
            _ => 0,
        };
        let next = Some(start + 2).filter(|it| *it < all.len() && code == 0);
        let next = next.map(|it| it.to_string()).unwrap_or_default();
        let value = tagged(0x30, [tagged(0x02, [0]), tagged(0x04, next)].concat());
        let control = tagged(0x30, [tagged(0x04, PAGED), tagged(0x04, value)].concat());
        let mut replies =
            Vec::from_iter(all.iter().skip(start).take(2).map(|it| it.encode(&asked)));
        replies.push(tagged(0x73, tagged(0x04, "ldap://zones.invalid/dc=zones")));
        replies.push([result(0x65, code, ""), tagged(0xa0, control)].concat());
        Some(replies)
    }
}

impl Entry {
    fn values(&self, attribute: &str) -> impl Iterator<Item = &Vec<u8>> {
        let own =
            (self.attributes.iter()).filter(move |(name, _)| name.eq_ignore_ascii_case(attribute));
        own.map(|(_, value)| value)
    }

    /// RFC 4511 §4.5.1.7.
    fn matches(&self, filter: &StructureTag) -> bool {
        match filter.id {
            0 => parts(filter).iter().all(|it| self.matches(it)),
            1 => parts(filter).iter().any(|it| self.matches(it)),
            2 => !self.matches(&parts(filter)[0]),
            3 => (self.values(&text(&parts(filter)[0])))
                .any(|it| it.eq_ignore_ascii_case(bytes(&parts(filter)[1]))),
            7 => self.values(&text(filter)).next().is_some(),
            // A wildcard, or the test for a security group.
            _ => true,
        }
    }

    fn encode(&self, asked: &[String]) -> Vec<u8> {
        let attribute = |asked: &String| {
            let (name, range) = asked.split_once(";range=").unwrap_or((asked, "0-*"));
            let start: usize = range.trim_end_matches("-*").parse().unwrap();
            let rest = Vec::from_iter(self.values(name).skip(start));
            let label = match rest.len() {
                3.. => format!("{name};range={start}-{}", start + 1),
                _ => asked.clone(),
            };
            let values = Vec::from_iter(rest.iter().take(2).flat_map(|it| tagged(0x04, it)));
            tagged(0x30, [tagged(0x04, label), tagged(0x31, values)].concat())
        };
        let attributes = tagged(0x30, Vec::from_iter(asked.iter().flat_map(attribute)));
        tagged(0x64, [tagged(0x04, &self.dn), attributes].concat())
    }
}

fn result(tag: u8, code: u8, words: &str) -> Vec<u8> {
    tagged(
        tag,
        [tagged(0x0a, [code]), tagged(0x04, ""), tagged(0x04, words)].concat(),
    )
}

fn tagged(tag: u8, content: impl AsRef<[u8]>) -> Vec<u8> {
    let length = u32::try_from(content.as_ref().len()).unwrap();
    [&[tag, 0x84][..], &length.to_be_bytes(), content.as_ref()].concat()
}

fn parts(tag: &StructureTag) -> &[StructureTag] {
    match &tag.payload {
        PL::C(parts) => parts,
        PL::P(_) => &[],
    }
}

fn bytes(tag: &StructureTag) -> &[u8] {
    match &tag.payload {
        PL::P(bytes) => bytes,
        PL::C(_) => &[],
    }
}

fn text(tag: &StructureTag) -> String {
    String::from_utf8_lossy(bytes(tag)).into_owned()
}
