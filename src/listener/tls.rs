//! The server's certificate. Its files are read at each handshake, so a renewal needs no restart;
//! while they do not hold a matching pair, the last good pair is served.

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, fs, io};

use rustls::crypto::aws_lc_rs;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::{ClientHello, ResolvesServerCert};
use rustls::sign::CertifiedKey;
use rustls::{Error, ServerConfig};

use super::{ListenError, TlsFiles};

pub fn config(files: TlsFiles) -> Result<Arc<ServerConfig>, ListenError> {
    let pem = Pem::read(&files)?;
    let state = Mutex::new(State {
        pair: pem.parse(&files)?,
        seen: Some(pem),
    });
    let mut config = ServerConfig::builder_with_provider(aws_lc_rs::default_provider().into())
        .with_safe_default_protocol_versions()
        .map_err(io::Error::other)?
        .with_no_client_auth()
        .with_cert_resolver(Arc::new(Reloading { files, state }));
    config.alpn_protocols = vec![b"http/1.1".to_vec(), b"http/1.0".to_vec()];
    Ok(Arc::new(config))
}

/// The files' contents. Comparing them costs little beside a handshake, and unlike a modification
/// time misses no change.
#[derive(PartialEq)]
struct Pem {
    certificate: Vec<u8>,
    key: Vec<u8>,
}

impl Pem {
    fn read(files: &TlsFiles) -> Result<Pem, ListenError> {
        let read = |path: &Path| {
            fs::read(path).map_err(|cause| ListenError::TlsUnreadable(path.into(), cause))
        };
        Ok(Pem {
            certificate: read(&files.certificate)?,
            key: read(&files.key)?,
        })
    }

    /// The parsers' own errors are dropped, because they can quote the key file.
    fn parse(&self, files: &TlsFiles) -> Result<Arc<CertifiedKey>, ListenError> {
        let bad_certificate = || ListenError::TlsCertificate(files.certificate.clone());
        let chain: Result<_, _> = CertificateDer::pem_slice_iter(&self.certificate).collect();
        let chain = chain.map_err(|_| bad_certificate())?;
        let key = PrivateKeyDer::from_pem_slice(&self.key).ok();
        let key = key.and_then(|key| aws_lc_rs::sign::any_supported_type(&key).ok());
        let key = key.ok_or_else(|| ListenError::TlsKey(files.key.clone()))?;
        let pair = CertifiedKey::new(chain, key);
        match pair.keys_match() {
            Ok(()) => Ok(Arc::new(pair)),
            Err(Error::InconsistentKeys(_)) => Err(ListenError::TlsMismatch(files.clone())),
            Err(_) => Err(bad_certificate()),
        }
    }
}

struct State {
    pair: Arc<CertifiedKey>,
    /// What the files last held, `None` if unreadable; so each change is parsed and logged once.
    seen: Option<Pem>,
}

struct Reloading {
    files: TlsFiles,
    state: Mutex<State>,
}

impl ResolvesServerCert for Reloading {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let pem = Pem::read(&self.files);
        if pem.as_ref().ok() != state.seen.as_ref() {
            state.seen = None;
            match pem.and_then(|pem| state.seen.insert(pem).parse(&self.files)) {
                Ok(pair) => {
                    tracing::info!("serving a new TLS certificate");
                    state.pair = pair;
                }
                Err(cause) => tracing::warn!("keeping the old TLS certificate: {cause}"),
            }
        }
        Some(state.pair.clone())
    }
}

impl fmt::Debug for Reloading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.files.fmt(f)
    }
}
