//! Sealed letters, each a file in `mailbox/`, until they expire.
//!
//! A file's name is `ADDRESS.NUMBER.EXPIRY.ID`, and its time is when its box was last read, so one
//! listing brings the index back. Nothing here is on the ledger, and the node runs on if it is lost.

use std::{
    collections::HashMap,
    fs::{self, File},
    io,
    path::PathBuf,
    time::{Duration, UNIX_EPOCH},
};

use tapestry_evidence::letter::{
    LONGEST_UNREAD, Letter, MAX_BOX_BYTES, MAX_BOX_LETTERS, MAX_LETTER_BYTES,
};
use tapestry_files::Readers;
use tapestry_ledger::{Hash, PublicKey, Time, Verified};

const VERSION: u8 = 1;
/// The least that a file takes of a disk. It also bounds the number of letters.
const BLOCK_BYTES: u64 = 4096;
/// Readings are noted no more exactly than this, which spares the disk.
const READING_PRECISION: Duration = Duration::from_hours(24);

pub(crate) struct Mailbox {
    folder: PathBuf,
    /// Each box's letters, oldest first.
    boxes: HashMap<PublicKey, Vec<Kept>>,
    used: u64,
    room: u64,
}

/// Why a letter was not kept.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("the letter has expired; check your clock")]
    Expired,
    #[error("its box is full; ask for a new link, or send a file")]
    BoxFull,
    #[error("this node's mailbox is full; try again later")]
    Full,
    #[error("this node cannot keep letters now ({})", .0.kind())]
    Disk(#[from] io::Error),
}

struct Kept {
    number: u64,
    expires: Time,
    id: Hash,
    bytes: usize,
    last_read: Time,
}

impl Mailbox {
    /// Files of other names are left alone.
    pub(crate) fn open(folder: PathBuf, room: u64) -> io::Result<Self> {
        tapestry_files::make_private_folder(&folder)?;
        let mut mailbox = Self { folder, boxes: HashMap::new(), used: 0, room };
        for (address, kept) in fs::read_dir(&mailbox.folder)?.flatten().filter_map(Kept::of_file) {
            mailbox.used += on_disk(kept.bytes);
            mailbox.boxes.entry(address).or_default().push(kept);
        }
        mailbox.boxes.values_mut().for_each(|letters| letters.sort_by_key(|kept| kept.number));
        Ok(mailbox)
    }

    /// On `Ok` the letter is on disk.
    pub(crate) fn keep(&mut self, letter: &Verified<Letter>, now: Time) -> Result<(), Refusal> {
        let Letter { expires, sealed } = &letter.body;
        let earlier = self.boxes.get(&letter.signer).map_or(&[][..], Vec::as_slice);
        let box_bytes = earlier.iter().map(|kept| kept.bytes).sum::<usize>() + sealed.len();
        if *expires <= now {
            return Err(Refusal::Expired);
        } else if earlier.iter().any(|kept| kept.id == letter.id()) {
            return Ok(());
        } else if earlier.len() >= MAX_BOX_LETTERS || box_bytes > MAX_BOX_BYTES {
            return Err(Refusal::BoxFull);
        } else if self.used + on_disk(sealed.len()) > self.room {
            return Err(Refusal::Full);
        }
        let kept = Kept {
            number: earlier.last().map_or(0, |last| last.number.saturating_add(1)),
            expires: *expires,
            id: letter.id(),
            bytes: sealed.len(),
            last_read: now,
        };
        let path = self.folder.join(kept.name(letter.signer));
        tapestry_files::write(&path, Readers::Owner, &[&[VERSION], &sealed[..]].concat())?;
        self.used += on_disk(kept.bytes);
        self.boxes.entry(letter.signer).or_default().push(kept);
        Ok(())
    }

    /// Up to `most` letters after the first `skip`, and whether there are more.
    pub(crate) fn collect(
        &mut self,
        address: PublicKey,
        skip: usize,
        most: usize,
        now: Time,
    ) -> (Vec<Vec<u8>>, bool) {
        let letters = self.boxes.get_mut(&address).into_iter().flatten();
        let mut live = letters.filter(|kept| kept.is_live(now)).skip(skip).peekable();
        let mut page = Vec::new();
        let mut bytes = 0;
        while let Some(kept) = live.next_if(|kept| {
            page.len() < most && (page.is_empty() || bytes + kept.bytes <= MAX_LETTER_BYTES)
        }) {
            let path = self.folder.join(kept.name(address));
            if now.since(kept.last_read) > READING_PRECISION {
                kept.last_read = now;
                // If this fails, the letter is only thought older after a restart.
                let time = UNIX_EPOCH + Duration::from_millis(now.0);
                let _ = File::open(&path).and_then(|file| file.set_modified(time));
            }
            // One that cannot be read keeps its place, and opens for nobody. Other nodes have it.
            let file = fs::read(path).unwrap_or_default();
            page.push(file.strip_prefix(&[VERSION]).unwrap_or_default().to_vec());
            bytes += kept.bytes;
        }
        (page, live.peek().is_some())
    }

    /// Removes what has expired. A file that will not go is tried again the next time.
    pub(crate) fn sweep(&mut self, now: Time) {
        self.boxes.retain(|address, letters| {
            letters.retain(|kept| {
                let remove = || match fs::remove_file(self.folder.join(kept.name(*address))) {
                    Err(error) => error.kind() == io::ErrorKind::NotFound,
                    Ok(()) => true,
                };
                let is_gone = !kept.is_live(now) && remove();
                self.used -= if is_gone { on_disk(kept.bytes) } else { 0 };
                !is_gone
            });
            !letters.is_empty()
        });
    }
}

/// What a letter of so many bytes is charged as.
pub(crate) fn on_disk(bytes: usize) -> u64 {
    (bytes as u64 + 1).next_multiple_of(BLOCK_BYTES)
}

impl Kept {
    fn name(&self, address: PublicKey) -> String {
        format!("{}.{}.{}.{}", Hash(address.0), self.number, self.expires.0, self.id)
    }

    fn of_file(file: fs::DirEntry) -> Option<(PublicKey, Self)> {
        let name = file.file_name().into_string().ok()?;
        let [address, number, expires, id] = *Vec::from_iter(name.split('.')) else { return None };
        let metadata = file.metadata().ok()?;
        let kept = Self {
            number: number.parse().ok()?,
            expires: Time(expires.parse().ok()?),
            id: id.parse().ok()?,
            bytes: usize::try_from(metadata.len()).ok()?.saturating_sub(1),
            last_read: metadata.modified().ok()?.into(),
        };
        let address = PublicKey(address.parse::<Hash>().ok()?.0);
        (kept.bytes <= MAX_LETTER_BYTES).then_some((address, kept))
    }

    fn is_live(&self, now: Time) -> bool {
        now < self.expires.min(self.last_read.plus(LONGEST_UNREAD))
    }
}

#[cfg(test)]
mod tests;
