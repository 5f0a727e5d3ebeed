//! Reaches a PostgreSQL server, and secures the connection as libpq's `sslmode` says.

use std::io;
use std::sync::Arc;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use tokio_rustls::rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use tokio_rustls::rustls::crypto::{self, WebPkiSupportedAlgorithms};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use tokio_rustls::rustls::server::ParsedCertificate;
use tokio_rustls::rustls::{ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

use super::postgres_url::Host;
use crate::store::error::{Result, StoreError};

/// The protocol's SSLRequest: its length, and its code.
const TLS_REQUEST: [u8; 8] = [0, 0, 0, 8, 4, 210, 22, 47];

#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub enum TlsMode {
    Disable,
    #[default]
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

/// Each file is a path, or the PEM text itself. They are read for each connection, so they can be renewed.
#[derive(Clone, Default)]
pub struct TlsOptions {
    pub mode: TlsMode,
    pub roots: Option<String>,
    pub certificate: Option<String>,
    pub key: Option<String>,
}

pub trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

pub async fn connect(host: &Host, options: &TlsOptions) -> Result<Box<dyn Stream>> {
    let unreachable = |error| StoreError::Unavailable(format!("error connecting to the server: {error}"));
    let mut stream = open_socket(host).await.map_err(unreachable)?;
    if options.mode == TlsMode::Disable {
        return Ok(stream);
    }
    stream.write_all(&TLS_REQUEST).await?;
    match stream.read_u8().await? {
        b'S' => {}
        b'N' if options.mode == TlsMode::Prefer => return Ok(stream),
        _ => return Err(StoreError::Unavailable("the server does not support TLS".into())),
    }
    // A socket's folder is no name, and then only `verify-full` needs one.
    let name = match ServerName::try_from(host.name.clone()) {
        Err(_) if options.mode < TlsMode::VerifyFull => ServerName::try_from("localhost"),
        name => name,
    };
    let name = name.map_err(|_| StoreError::Url("a certificate cannot be checked against this host".into()))?;
    let secured = TlsConnector::from(Arc::new(options.client_config()?)).connect(name, stream).await;
    Ok(Box::new(secured.map_err(|error| StoreError::Unavailable(with_remedy(error.to_string())))?))
}

async fn open_socket(host: &Host) -> io::Result<Box<dyn Stream>> {
    #[cfg(unix)]
    if host.address.is_none() && host.name.starts_with('/') {
        return Ok(Box::new(tokio::net::UnixStream::connect(format!("{}/.s.PGSQL.{}", host.name, host.port)).await?));
    }
    let stream = match host.address {
        Some(address) => TcpStream::connect((address, host.port)).await?,
        None => TcpStream::connect((host.name.as_str(), host.port)).await?,
    };
    stream.set_nodelay(true)?;
    Ok(Box::new(stream))
}

fn unusable(parameter: &str, cause: impl std::fmt::Display) -> StoreError {
    StoreError::Url(format!("`{parameter}` cannot be used: {cause}"))
}

fn read_pem<T: PemObject>(parameter: &str, source: &str) -> Result<Vec<T>> {
    let text = match source.contains("-----BEGIN") {
        true => source.into(),
        false => std::fs::read(source).map_err(|error| unusable(parameter, error))?,
    };
    T::pem_slice_iter(&text).collect::<Result<_, _>>().map_err(|_| unusable(parameter, "it is not in the PEM format"))
}

impl TlsOptions {
    fn client_config(&self) -> Result<ClientConfig> {
        let mut roots = RootCertStore::from_iter(webpki_roots::TLS_SERVER_ROOTS.iter().cloned());
        if self.mode >= TlsMode::VerifyCa
            && let Some(source) = &self.roots
        {
            roots.add_parsable_certificates(read_pem::<CertificateDer>("sslrootcert", source)?);
        }
        #[allow(deprecated, reason = "the other provider needs a long build of its own")]
        let provider = Arc::new(crypto::ring::default_provider());
        let verifier = Verifier { mode: self.mode, roots, algorithms: provider.signature_verification_algorithms };
        let builder = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
        let builder = builder.map_err(|error| StoreError::Unavailable(error.to_string()))?;
        let builder = builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier));
        match (&self.certificate, &self.key) {
            (None, None) => Ok(builder.with_no_client_auth()),
            (Some(certificate), Some(key)) => {
                let key: Option<PrivateKeyDer> = read_pem("sslkey", key)?.pop();
                let key = key.ok_or_else(|| unusable("sslkey", "it holds no private key"))?;
                let chain = read_pem("sslcert", certificate)?;
                builder.with_client_auth_cert(chain, key).map_err(|error| unusable("sslcert", error))
            }
            _ => Err(StoreError::Url("`sslcert` and `sslkey` must be given together".into())),
        }
    }
}

/// Checks as much of a certificate as the mode asks for.
#[derive(Debug)]
struct Verifier {
    mode: TlsMode,
    roots: RootCertStore,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer,
        chain: &[CertificateDer],
        name: &ServerName,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let own = ParsedCertificate::try_from(own)?;
        if self.mode >= TlsMode::VerifyCa {
            verify_server_cert_signed_by_trust_anchor(&own, &self.roots, chain, now, self.algorithms.all)?;
        }
        if self.mode == TlsMode::VerifyFull {
            verify_server_name(&own, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(message, certificate, signed, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(message, certificate, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

/// What to do about the certificates that libpq takes and rustls does not.
fn with_remedy(cause: String) -> String {
    let remedy = if cause.contains("UnsupportedCertVersion") {
        "the server's certificate is X.509 version 1; issue it again with a subjectAltName, which makes it version 3, \
         or connect without TLS by sslmode=disable"
    } else if cause.contains("CaUsedAsEndEntity") {
        "the server's certificate is marked as an authority; issue it again with `-addext basicConstraints=CA:FALSE \
         -addext subjectAltName=DNS:HOST`, or encrypt without checking it by sslmode=require and no sslrootcert"
    } else if cause.contains("UnknownIssuer") || cause.contains("BadSignature") {
        "no trusted authority signed the server's certificate; name the one that did with sslrootcert=FILE"
    } else if cause.contains("not valid for name") || cause.contains("NotValidForName") {
        "the certificate needs the host in its subjectAltName, as its common name is not read"
    } else {
        return cause;
    };
    format!("{cause}: {remedy}")
}
