//! Compresses the bytes of a result as they come.

use std::io::{self, Write};

use flate2::write::GzEncoder;

use crate::sql::format::Packing;

pub(super) enum Packer {
    Plain,
    Gzip(Box<GzEncoder<Vec<u8>>>),
    Zstd(zstd::Encoder<'static, Vec<u8>>),
}

impl Packer {
    pub(super) fn new(packing: Option<Packing>) -> io::Result<Self> {
        Ok(match packing {
            None => Self::Plain,
            Some(Packing::Gzip) => {
                Self::Gzip(GzEncoder::new(Vec::new(), Default::default()).into())
            }
            Some(Packing::Zstd) => {
                let mut encoder = zstd::Encoder::new(Vec::new(), zstd::DEFAULT_COMPRESSION_LEVEL)?;
                encoder.include_checksum(true)?;
                Self::Zstd(encoder)
            }
        })
    }

    /// Takes in `bytes`, and gives what is ready.
    pub(super) fn pack(&mut self, bytes: Vec<u8>) -> io::Result<Vec<u8>> {
        match self {
            Self::Plain => Ok(bytes),
            Self::Gzip(out) => out.write_all(&bytes).map(|()| std::mem::take(out.get_mut())),
            Self::Zstd(out) => out.write_all(&bytes).map(|()| std::mem::take(out.get_mut())),
        }
    }

    /// Takes in the last `bytes`, and gives all that is left.
    pub(super) fn finish(self, bytes: Vec<u8>) -> io::Result<Vec<u8>> {
        match self {
            Self::Plain => Ok(bytes),
            Self::Gzip(mut out) => out.write_all(&bytes).and_then(|()| out.finish()),
            Self::Zstd(mut out) => out.write_all(&bytes).and_then(|()| out.finish()),
        }
    }
}
