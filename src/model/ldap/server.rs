//! The address of one of a directory's servers, and how the connection to it is protected.

use std::fmt;
use std::net::IpAddr;

use url::Url;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Server {
    /// An IPv6 address keeps its brackets.
    pub host: String,
    pub port: u16,
    pub encryption: Encryption,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encryption {
    Ldaps,
    StartTls,
    None,
}

impl Server {
    /// Unless `start_tls` says otherwise, `ldap://` means StartTLS anywhere but on this machine.
    pub fn parse(text: &str, start_tls: Option<bool>) -> Result<Server, &'static str> {
        let unfit = "must be ldaps://HOST or ldap://HOST, with a port at most";
        let url = Url::parse(text.trim()).map_err(|_| unfit)?;
        let is_bare = matches!(url.path(), "" | "/")
            && !url.authority().contains('@')
            && url.query().or(url.fragment()).is_none();
        let host = url.host_str().filter(|it| is_bare && !it.is_empty());
        let host = host.ok_or(unfit)?.to_ascii_lowercase();
        let (port, encryption) = match url.scheme() {
            "ldaps" => (636, Encryption::Ldaps),
            "ldap" if start_tls.unwrap_or(!is_loopback(&host)) => (389, Encryption::StartTls),
            "ldap" => (389, Encryption::None),
            _ => return Err(unfit),
        };
        // The LDAP client would look for the brackets in the server's certificate.
        if host.starts_with('[') && encryption != Encryption::None {
            return Err("must have a host name in place of the IPv6 address, to be encrypted");
        }
        Ok(Server {
            host,
            port: url.port().unwrap_or(port),
            encryption,
        })
    }

    /// Whether passwords cross the network readable.
    pub fn is_exposed(&self) -> bool {
        self.encryption == Encryption::None && !is_loopback(&self.host)
    }
}

impl fmt::Display for Server {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let scheme = match self.encryption {
            Encryption::Ldaps => "ldaps",
            Encryption::StartTls | Encryption::None => "ldap",
        };
        write!(out, "{scheme}://{}:{}", self.host, self.port)
    }
}

fn is_loopback(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    address.map_or(host == "localhost", |it| it.to_canonical().is_loopback())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_explicit_choice_sends_passwords_over_the_network_readable() {
        for (url, start_tls, port, encryption, is_exposed) in [
            (
                "ldaps://dc1.clinic.example",
                Some(false),
                636,
                Encryption::Ldaps,
                false,
            ),
            (
                " LDAP://DC1.clinic.example/ ",
                None,
                389,
                Encryption::StartTls,
                false,
            ),
            (
                "ldap://localhost.example",
                None,
                389,
                Encryption::StartTls,
                false,
            ),
            ("ldap://dc1:3268", Some(false), 3268, Encryption::None, true),
            ("ldap://127.0.0.1", None, 389, Encryption::None, false),
            ("ldap://[::1]:1389", None, 1389, Encryption::None, false),
            (
                "ldap://localhost",
                Some(true),
                389,
                Encryption::StartTls,
                false,
            ),
        ] {
            let it = Server::parse(url, start_tls).unwrap();
            let found = (it.port, it.encryption, it.is_exposed());
            assert_eq!(found, (port, encryption, is_exposed), "{url}");
        }
        for url in [
            "dc1",
            "dc1:389",
            "ldap://",
            "ldapi://x",
            "ldaps://[2001:db8::1]",
            "ldap://a:b@dc1",
            "ldap://dc1/dc=a",
        ] {
            assert!(Server::parse(url, None).is_err(), "{url}");
        }
    }
}
