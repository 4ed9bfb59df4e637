//! Files that appear whole or not at all.

use crate::InputError;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// A file that takes its name only on [`commit`](Self::commit).
pub(crate) struct AtomicFile {
    path: PathBuf,
    draft: BufWriter<NamedTempFile>,
}

impl AtomicFile {
    pub(crate) fn create(path: &Path) -> Result<Self, InputError> {
        let draft = Self::draft_for(path).map_err(|error| cannot_write(path, &error))?;
        Ok(Self {
            path: path.to_owned(),
            draft: BufWriter::new(draft),
        })
    }

    fn draft_for(path: &Path) -> io::Result<NamedTempFile> {
        if path.is_dir() {
            return Err(io::Error::other("it is a folder; give a file's name"));
        }
        let folder = path
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        let mut builder = tempfile::Builder::new();
        // A temporary file is private by default; a report is for whoever the umask allows.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        // A device such as /dev/stdout must be written to, not replaced, so its draft lies elsewhere.
        let folder = if is_special(path) {
            &std::env::temp_dir()
        } else {
            folder
        };
        builder.prefix(".flashrig-").tempfile_in(folder)
    }

    pub(crate) fn append(&mut self, bytes: &[u8]) -> Result<(), InputError> {
        self.draft
            .write_all(bytes)
            .map_err(|error| cannot_write(&self.path, &error))
    }

    pub(crate) fn commit(self) -> Result<(), InputError> {
        let publish = || -> io::Result<()> {
            let draft = self.draft.into_inner()?;
            if is_special(&self.path) {
                let mut device = std::fs::OpenOptions::new().append(true).open(&self.path)?;
                return io::copy(&mut draft.reopen()?, &mut device).map(drop);
            }
            draft.as_file().sync_all()?;
            draft.persist(&self.path)?;
            Ok(())
        };
        publish().map_err(|error| cannot_write(&self.path, &error))
    }
}

fn is_special(path: &Path) -> bool {
    path.starts_with("/dev/stdout") || path.metadata().is_ok_and(|metadata| !metadata.is_file())
}

/// Writes a whole file.
pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<(), InputError> {
    let mut file = AtomicFile::create(path)?;
    file.append(bytes)?;
    file.commit()
}

/// Fails now, not after a long run, if `path` cannot be written.
pub(crate) fn check_writable(path: &Path) -> Result<(), InputError> {
    AtomicFile::create(path).map(drop)
}

fn cannot_write(path: &Path, error: &io::Error) -> InputError {
    InputError::new(format!("cannot write {}: {error}", path.display()))
}
