//! The certificate authorities that every outbound TLS client trusts: the system's, and those of
//! `WARDKEY_EXTRA_CA`.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::UTF_8;
use rustls::pki_types::CertificateDer;
use rustls::{ClientConfig, RootCertStore};

use crate::crypto::pem;

/// A whole system's roots take about 200 KiB.
const LARGEST_FILE: u64 = 4 << 20;

type Certificate = CertificateDer<'static>;

#[derive(Debug, thiserror::Error)]
#[error("no root certificates: install ca-certificates or set WARDKEY_EXTRA_CA")]
pub struct NoRoots;

#[derive(Clone, Debug, Default)]
pub struct Roots {
    extra: Arc<[Certificate]>,
}

impl Roots {
    /// The system's roots and these.
    pub fn with(extra: Vec<Certificate>) -> Roots {
        Roots {
            extra: extra.into(),
        }
    }

    /// The system's roots and those in a file. The error names the file and the cause.
    pub fn with_file(path: &Path) -> Result<Roots, String> {
        read(path).map(Roots::with)
    }

    /// Every root; a `RootCertStore` takes each of them. It reads the system's files each time.
    pub fn certificates(&self) -> Result<Vec<Certificate>, NoRoots> {
        let mut all = rustls_native_certs::load_native_certs().certs;
        all.retain(is_usable);
        all.extend(self.extra.iter().cloned());
        Some(all).filter(|all| !all.is_empty()).ok_or(NoRoots)
    }

    /// The same, for a client that is given a rustls configuration.
    pub fn store(&self) -> Result<RootCertStore, NoRoots> {
        let mut store = RootCertStore::empty();
        store.add_parsable_certificates(self.certificates()?);
        Ok(store)
    }
}

/// The TLS settings of a client that trusts these roots, and has no certificate of its own.
pub(super) fn client_config(roots: RootCertStore) -> Result<Arc<ClientConfig>, rustls::Error> {
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let config = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots)
        .with_no_client_auth();
    Ok(Arc::new(config))
}

/// The certificates in the file at `path`. The error names the file and the cause.
pub fn read(path: &Path) -> Result<Vec<Certificate>, String> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|it| it.take(LARGEST_FILE + 1).read_to_end(&mut bytes));
    let found = match read {
        Ok(length) if length as u64 > LARGEST_FILE => Err("it is larger than 4 MiB".into()),
        Ok(_) => parse(&bytes),
        Err(cause) => Err(cause.to_string()),
    };
    found.map_err(|cause| format!("cannot use {}: {cause}", path.display()))
}

/// The certificates in a file: any number in PEM, or one in DER, as Windows exports it.
pub fn parse(bytes: &[u8]) -> Result<Vec<Certificate>, String> {
    let binary = Certificate::from(bytes.to_vec());
    if is_usable(&binary) {
        return Ok(vec![binary]);
    }
    // A byte-order mark overrules the encoding: PowerShell writes UTF-16.
    let (text, ..) = UTF_8.decode(bytes);
    let starts = text.match_indices("-----BEGIN CERTIFICATE-----");
    let read = |(index, (start, _)): (usize, (usize, &str))| {
        let block = text[start..].split_inclusive("-----END ").next();
        let der = pem::decode(block.unwrap_or_default(), "CERTIFICATE").ok();
        let certificate = der.map(Certificate::from).filter(is_usable);
        certificate.ok_or_else(|| format!("certificate {} in it is damaged", index + 1))
    };
    let found: Vec<_> = starts.enumerate().map(read).collect::<Result<_, _>>()?;
    let none = "it holds no certificate in PEM or DER; a .p7b or .pfx file must be converted first";
    Some(found).filter(|it| !it.is_empty()).ok_or(none.into())
}

fn is_usable(certificate: &Certificate) -> bool {
    RootCertStore::empty().add(certificate.clone()).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::outbound::stand_in::Identity;

    #[test]
    fn a_file_is_read_however_it_was_saved() {
        let both = ["a.test", "b.test"].map(|name| Identity::of(name).certificate);
        let [a, b] = both.clone().map(|it| pem::encode(&it, "CERTIFICATE"));
        let text = format!("subject=CN=Klinik Süd\n{a}\n{b}");
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let utf_16 = Vec::from_iter(windows.encode_utf16().flat_map(u16::to_le_bytes));
        for bytes in [text.as_bytes(), windows.as_bytes(), &utf_16] {
            assert_eq!(parse(bytes).unwrap(), both);
        }
        assert_eq!(parse(&both[0]).unwrap(), both[..1]);

        for (text, cause) in [
            (String::new(), "no certificate"),
            (a.replace("CERTIFICATE", "PRIVATE KEY"), "no certificate"),
            (format!("{a}{}", &b[..200]), "certificate 2"),
            (format!("{}\n{b}", &a[..200]), "certificate 1"),
            (pem::encode(b"other", "CERTIFICATE"), "certificate 1"),
        ] {
            let error = parse(text.as_bytes()).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }

    #[test]
    fn extra_roots_add_to_those_of_the_system() {
        let of_system = Roots::default().store().map_or(0, |it| it.len());
        let roots = Roots::with(vec![Identity::of("a.test").certificate]);
        assert_eq!(roots.store().unwrap().len(), of_system + 1);
    }
}
