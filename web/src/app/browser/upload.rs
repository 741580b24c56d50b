//! A file that the user chose, read in pieces, so that an archive need not fit in memory.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use send_wrapper::SendWrapper;

use super::bridge::{HeldFile, message};

/// Each read is a trip to another process.
const PIECE_BYTES: usize = 256 << 10;

pub(in crate::app) struct Upload {
    /// Some exports are recognised by it.
    pub name: String,
    file: SendWrapper<HeldFile>,
}

struct Reader<'a> {
    file: &'a HeldFile,
    position: u64,
}

impl Upload {
    pub(super) fn new(file: HeldFile) -> Self {
        Self { name: file.name(), file: SendWrapper::new(file) }
    }

    pub(in crate::app) fn open(&self) -> io::Result<impl Read + Seek> {
        Ok(BufReader::with_capacity(PIECE_BYTES, Reader { file: &self.file, position: 0 }))
    }
}

impl Read for Reader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.position as f64;
        let piece = self.file.slice(start, start + buffer.len() as f64);
        let length =
            piece.map_err(|why| io::Error::other(message(&why)))?.as_slice().read(buffer)?;
        self.position += length as u64;
        Ok(length)
    }
}

impl Seek for Reader<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
            SeekFrom::End(offset) => (self.file.size() as u64).checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
