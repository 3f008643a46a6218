//! Arrays of words that share some pages of memory, and spill the rest.

use crate::error::{EngineError, Error, Result};

/// The size of what a [`Storage`] is asked to write or read.
pub const PAGE_BYTES: usize = 4096;
const PAGE: u64 = (PAGE_BYTES / size_of::<u32>()) as u64;
/// Memory is asked for in steps of this many pages. The first step is taken even if it is refused.
const STEP: usize = 64;
const NONE: u32 = u32::MAX;

/// Where a lineage gets memory, and puts what does not fit.
pub trait Storage: Send {
    /// Whether this many more bytes may be held in memory.
    fn reserve(&mut self, bytes: usize) -> bool;

    /// This many bytes are no longer held.
    fn release(&mut self, bytes: usize);

    /// Keeps a page. Slots are numbered from 0, and may be written again.
    fn write(&mut self, slot: u64, page: &[u8; PAGE_BYTES])
    -> std::result::Result<(), EngineError>;

    /// Fetches the page that was last written to this slot.
    fn read(
        &mut self,
        slot: u64,
        page: &mut [u8; PAGE_BYTES],
    ) -> std::result::Result<(), EngineError>;
}

/// An endless array of words, which are 0 until they are set.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Array(usize);

/// An array with a length.
#[derive(Debug)]
pub(crate) struct List {
    pub(crate) array: Array,
    pub(crate) len: u64,
}

pub(crate) struct Pages {
    /// Without storage all pages stay in memory.
    storage: Option<Box<dyn Storage>>,
    tables: Vec<Vec<Place>>,
    frames: Vec<Frame>,
    /// The frames that have been paid for.
    reserved: usize,
    /// The hand of the clock that picks a frame to evict.
    hand: usize,
    slots: u32,
    free_arrays: Vec<usize>,
    free_frames: Vec<u32>,
    free_slots: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Place {
    frame: u32,
    slot: u32,
}

struct Frame {
    words: Box<[[u8; 4]; PAGE as usize]>,
    /// The array and page that it holds.
    owner: (usize, usize),
    is_recent: bool,
    is_dirty: bool,
}

impl Pages {
    pub(crate) fn new(storage: Option<Box<dyn Storage>>) -> Self {
        Self {
            storage,
            tables: Vec::new(),
            frames: Vec::new(),
            reserved: 0,
            hand: 0,
            slots: 0,
            free_arrays: Vec::new(),
            free_frames: Vec::new(),
            free_slots: Vec::new(),
        }
    }

    pub(crate) fn array(&mut self) -> Array {
        Array(self.free_arrays.pop().unwrap_or_else(|| {
            self.tables.push(Vec::new());
            self.tables.len() - 1
        }))
    }

    pub(crate) fn list(&mut self) -> List {
        List { array: self.array(), len: 0 }
    }

    pub(crate) fn free(&mut self, array: Array) {
        for page in 0..self.tables[array.0].len() {
            self.discard_page(array, page);
        }
        self.tables[array.0] = Vec::new();
        self.free_arrays.push(array.0);
    }

    /// Gives up the page before `index`, if that is where one ends.
    pub(crate) fn discard_before(&mut self, array: Array, index: u64) {
        if index > 0 && index.is_multiple_of(PAGE) {
            self.discard_page(array, (index / PAGE - 1) as usize);
        }
    }

    #[inline]
    pub(crate) fn get(&mut self, array: Array, index: u64) -> Result<u32> {
        Ok(u32::from_le_bytes(self.frame(array, index)?.words[(index % PAGE) as usize]))
    }

    #[inline]
    pub(crate) fn set(&mut self, array: Array, index: u64, word: u32) -> Result<()> {
        self.set_record(array, index, [word])
    }

    /// The `index`th record of `N` words. `N` must divide a page.
    #[inline]
    pub(crate) fn record<const N: usize>(&mut self, array: Array, index: u64) -> Result<[u32; N]> {
        let start = index * N as u64;
        let words = &self.frame(array, start)?.words[(start % PAGE) as usize..][..N];
        Ok(std::array::from_fn(|i| u32::from_le_bytes(words[i])))
    }

    #[inline]
    pub(crate) fn set_record<const N: usize>(
        &mut self,
        array: Array,
        index: u64,
        record: [u32; N],
    ) -> Result<()> {
        let start = index * N as u64;
        let frame = self.frame(array, start)?;
        frame.is_dirty = true;
        frame.words[(start % PAGE) as usize..][..N].copy_from_slice(&record.map(u32::to_le_bytes));
        Ok(())
    }

    #[inline]
    pub(crate) fn push(&mut self, list: &mut List, word: u32) -> Result<()> {
        list.len += 1;
        self.set(list.array, list.len - 1, word)
    }

    /// Appends bytes, filled up to a whole word.
    pub(crate) fn extend(&mut self, list: &mut List, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let frame = self.frame(list.array, list.len)?;
            let room = frame.words[(list.len % PAGE) as usize..].as_flattened_mut();
            let (part, rest) = bytes.split_at(bytes.len().min(room.len()));
            room[..part.len()].copy_from_slice(part);
            frame.is_dirty = true;
            list.len += part.len().div_ceil(4) as u64;
            bytes = rest;
        }
        Ok(())
    }

    /// Shows `len` bytes from the word `start` on, a part at a time.
    #[inline]
    pub(crate) fn bytes(
        &mut self,
        array: Array,
        mut start: u64,
        mut len: usize,
        mut each: impl FnMut(&[u8]),
    ) -> Result<()> {
        while len > 0 {
            let held = self.frame(array, start)?.words[(start % PAGE) as usize..].as_flattened();
            let part = &held[..len.min(held.len())];
            each(part);
            start += part.len() as u64 / 4;
            len -= part.len();
        }
        Ok(())
    }

    /// Spills until about this many bytes are held.
    pub(crate) fn shrink_to(&mut self, bytes: usize) -> Result<()> {
        let frames = (bytes / PAGE_BYTES).max(STEP).next_multiple_of(STEP);
        if self.storage.is_none() || self.reserved <= frames {
            return Ok(());
        }
        for frame in frames..self.frames.len() {
            self.evict(frame)?;
        }
        self.frames.truncate(frames);
        self.free_frames.retain(|&frame| (frame as usize) < frames);
        let freed = (std::mem::replace(&mut self.reserved, frames) - frames) * PAGE_BYTES;
        self.storage.iter_mut().for_each(|storage| storage.release(freed));
        Ok(())
    }

    #[inline]
    fn frame(&mut self, array: Array, index: u64) -> Result<&mut Frame> {
        let page = (index / PAGE) as usize;
        let frame = match self.tables[array.0].get(page) {
            Some(place) if place.frame != NONE => place.frame as usize,
            _ => self.load(array, page)?,
        };
        let frame = &mut self.frames[frame];
        frame.is_recent = true;
        Ok(frame)
    }

    #[cold]
    fn load(&mut self, array: Array, page: usize) -> Result<usize> {
        let at = self.vacant_frame()?;
        let table = &mut self.tables[array.0];
        if table.len() <= page {
            table.resize(page + 1, Place { frame: NONE, slot: NONE });
        }
        let frame = &mut self.frames[at];
        match &mut self.storage {
            Some(storage) if table[page].slot != NONE => {
                let mut bytes = [0; PAGE_BYTES];
                storage.read(table[page].slot.into(), &mut bytes).map_err(Error::Storage)?;
                frame.words.as_flattened_mut().copy_from_slice(&bytes);
            }
            _ => frame.words.fill([0; 4]),
        }
        (frame.owner, frame.is_dirty) = ((array.0, page), false);
        table[page].frame = at as u32;
        Ok(at)
    }

    fn vacant_frame(&mut self) -> Result<usize> {
        if let Some(frame) = self.free_frames.pop() {
            return Ok(frame as usize);
        }
        if self.frames.len() == self.reserved {
            let is_granted = self.storage.as_mut().is_none_or(|s| s.reserve(STEP * PAGE_BYTES));
            self.reserved += if is_granted || self.reserved == 0 { STEP } else { 0 };
        }
        if self.frames.len() < self.reserved {
            let words = Box::new([[0; 4]; PAGE as usize]);
            self.frames.push(Frame { words, owner: (0, 0), is_recent: false, is_dirty: false });
            return Ok(self.frames.len() - 1);
        }
        // Several go at once, so that a refusal is not asked for again at every page.
        while self.free_frames.len() < STEP / 4 {
            self.hand = (self.hand + 1) % self.frames.len();
            if !std::mem::take(&mut self.frames[self.hand].is_recent) && self.evict(self.hand)? {
                self.free_frames.push(self.hand as u32);
            }
        }
        self.vacant_frame()
    }

    /// Returns whether the frame held a page.
    fn evict(&mut self, at: usize) -> Result<bool> {
        let Frame { words, owner: (array, page), is_dirty, .. } = &self.frames[at];
        let place = self.tables[*array].get_mut(*page).filter(|place| place.frame == at as u32);
        let Some(place) = place else { return Ok(false) };
        if let Some(storage) = self.storage.as_mut().filter(|_| *is_dirty) {
            if place.slot == NONE {
                place.slot = self.free_slots.pop().unwrap_or(self.slots);
                self.slots = self.slots.max(place.slot + 1);
            }
            let mut bytes = [0; PAGE_BYTES];
            bytes.copy_from_slice(words.as_flattened());
            storage.write(place.slot.into(), &bytes).map_err(Error::Storage)?;
        }
        place.frame = NONE;
        Ok(true)
    }

    fn discard_page(&mut self, array: Array, page: usize) {
        let Some(place) = self.tables[array.0].get_mut(page) else { return };
        let Place { frame, slot } = std::mem::replace(place, Place { frame: NONE, slot: NONE });
        self.free_frames.extend((frame != NONE).then_some(frame));
        self.free_slots.extend((slot != NONE).then_some(slot));
    }
}
