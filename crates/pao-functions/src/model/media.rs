//! Pictures and sounds as values, read from one folder and no other.

use std::fs;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use infer::MatcherType;
use serde_json::{Value as Json, json};

use crate::error::{Error, excerpt};
use crate::store::{Fingerprint, Key};
use crate::value::{Arguments, FILE_START};

/// The most bytes of the files of one call. Few services take more in a request.
const MAX_BYTES: u64 = 20 << 20;

/// The folder that holds the files which [values](crate::FILE_FIELD) may name.
///
/// A path is relative to it. One that leads outside, by `..` or by a link, is not read.
#[derive(Debug, Clone)]
pub struct Media {
    /// It has no links.
    root: PathBuf,
}

/// Arguments with their files read. The model does not see the paths, so that an answer depends on
/// the contents alone.
pub(super) struct Attached {
    /// The JSON array, with a note in the place of each file.
    pub(super) json: String,
    pub(super) files: Vec<File>,
}

pub(super) struct File {
    kind: infer::Type,
    bytes: Vec<u8>,
}

impl Media {
    /// It fails unless `folder` is one.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let folder = folder.as_ref();
        let invalid = |problem: &dyn std::fmt::Display| {
            Error::Invalid(format!("cannot use the media folder {}: {problem}", folder.display()))
        };
        match folder.canonicalize().map_err(|error| invalid(&error))? {
            root if root.is_dir() => Ok(Self { root }),
            _ => Err(invalid(&"it is no folder")),
        }
    }

    fn read(&self, path: &Path, room: u64) -> io::Result<File> {
        let outside = || io::Error::other("it is outside the media folder");
        // Checked before the disk is touched, so that no message tells what exists out there.
        let mut depth = 0_usize;
        for component in path.components() {
            depth = match component {
                Component::Normal(_) => depth + 1,
                Component::CurDir => depth,
                Component::ParentDir => depth.checked_sub(1).ok_or_else(outside)?,
                Component::RootDir | Component::Prefix(_) => {
                    let problem = "a path must be relative to the media folder, and not outside it";
                    return Err(io::Error::other(problem));
                }
            };
        }
        let real = self.root.join(path).canonicalize()?;
        let file =
            open_without_links(&self.root, real.strip_prefix(&self.root).or(Err(outside()))?)?;
        let too_large =
            || io::Error::other(format!("one call takes {} MiB at most", MAX_BYTES >> 20));
        match file.metadata()? {
            metadata if !metadata.is_file() => return Err(io::Error::other("it is no plain file")),
            metadata if metadata.len() > room => return Err(too_large()),
            _ => {}
        }
        let mut bytes = Vec::new();
        if file.take(room + 1).read_to_end(&mut bytes)? as u64 > room {
            return Err(too_large());
        }
        let kind = infer::get(&bytes)
            .filter(|kind| matches!(kind.matcher_type(), MatcherType::Image | MatcherType::Audio))
            .ok_or_else(|| io::Error::other("it is neither a picture nor a sound"))?;
        Ok(File { kind, bytes })
    }
}

impl Attached {
    /// Reads the files that the arguments name, at any depth. It blocks if there are any.
    pub(super) fn read(arguments: &Arguments, media: Option<&Media>) -> Result<Self, Error> {
        let (mut json, mut files) = (String::new(), Vec::<File>::new());
        let mut rest = arguments.json();
        while let Some((before, after)) = rest.split_once(FILE_START) {
            json += before;
            let mut paths = serde_json::Deserializer::from_str(after).into_iter::<Option<String>>();
            let (path, tail) = (paths.next(), after[paths.byte_offset()..].strip_prefix('}'));
            let (Some(Ok(path)), Some(tail)) = (path, tail) else {
                json += FILE_START;
                rest = after;
                continue;
            };
            rest = tail;
            let Some(path) = path else {
                json += "null";
                continue;
            };
            let room = MAX_BYTES - files.iter().map(|file| file.len() as u64).sum::<u64>();
            let file = (media.ok_or_else(|| io::Error::other("no media folder is named")))
                .and_then(|media| media.read(Path::new(&path), room))
                .map_err(|error| Error::File {
                    path: excerpt(&path),
                    problem: error.to_string(),
                })?;
            let kind = if file.is_picture() { "picture" } else { "sound" };
            json += &format!("\"(attached {kind} {})\"", files.len() + 1);
            files.push(file);
        }
        Ok(Self { json: json + rest, files })
    }

    /// Without files it is the key of the plain arguments.
    pub(super) fn key(&self) -> Key {
        let contents = self.files.iter().map(|file| &file.bytes[..]);
        Fingerprint::of(std::iter::once(self.json.as_bytes()).chain(contents))
    }
}

impl File {
    pub(super) fn is_picture(&self) -> bool {
        self.kind.matcher_type() == MatcherType::Image
    }

    pub(super) fn len(&self) -> usize {
        self.bytes.len()
    }

    /// As a part of a message's content.
    pub(super) fn part(&self) -> Json {
        let data = STANDARD.encode(&self.bytes);
        if self.is_picture() {
            let url = format!("data:{};base64,{data}", self.kind.mime_type());
            json!({"type": "image_url", "image_url": {"url": url}})
        } else {
            let sound = json!({"data": data, "format": self.kind.extension()});
            json!({"type": "input_audio", "input_audio": sound})
        }
    }
}

/// Follows no link on the way, so that none can be put there after the path was checked.
#[cfg(unix)]
fn open_without_links(root: &Path, path: &Path) -> io::Result<fs::File> {
    use rustix::fs::{Mode, OFlags, openat};
    // Opening a pipe would otherwise wait for a writer.
    let flags = OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
    path.iter().try_fold(fs::File::open(root)?, |folder, name| {
        Ok(openat(&folder, name, flags, Mode::empty())?.into())
    })
}

#[cfg(not(unix))]
fn open_without_links(root: &Path, path: &Path) -> io::Result<fs::File> {
    fs::File::open(root.join(path))
}
