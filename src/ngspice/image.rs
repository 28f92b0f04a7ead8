//! Finds the installed libngspice and makes private copies of shared objects.
//! The dynamic loader opens a file only once, so each copy is a file of its own, in memory.

use std::ffi::{CStr, OsStr, OsString, c_void};
use std::fs::File;
use std::io::Write;
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::{Error, Result};

const OVERRIDE: &str = "SIGMASPICE_LIBNGSPICE";

/// Without the development package, only the versioned name exists.
const NAMES: [&str; 2] = ["libngspice.so.0", "libngspice.so"];

/// What the `codemodel` command is called in a private copy.
pub(super) const PRIVATE_CODEMODEL: &str = "codemode_";

/// Names that differ in a private copy, so that `ngSpice_Init` does less.
///
/// It would load XSPICE code models by their installed paths, so that all copies shared
/// them; each holds a pointer to the copy that loaded it last. It would also run the
/// working directory's `.spiceinit`, shell commands and all. Only from version 44 can
/// either be switched off by a call.
const RENAMED: [(&str, &str); 2] = [
    ("codemodel", PRIVATE_CODEMODEL),
    (".spiceinit", "/dev/null/"),
];

/// Files that device models write into the working directory when a sample takes a
/// parameter out of range. In a private copy they are all `/dev/null`.
const CHECK_LOGS: [&str; 8] = [
    "bsim4.out",
    "bsim4v5.out",
    "bsim4v6.out",
    "bsim4v7.out",
    "b3v33check.log",
    "b3v32check.log",
    "b3v3_1check.log",
    "b4soiv1check.log",
];

/// ngspice takes a lock around every allocation, which is a seventh of a small circuit's
/// time. A private copy is used by one thread at a time and starts none, so it imports a
/// function that does nothing in their place; ngspice never looks at the result.
const UNLOCKED: [(&str, &str); 2] = [
    ("pthread_mutex_lock", "pthread_self\0"),
    ("pthread_mutex_unlock", "pthread_self\0"),
];

/// The bytes of the library, ready to be copied.
pub(super) fn libngspice() -> Result<&'static [u8]> {
    static IMAGE: OnceLock<Result<Vec<u8>>> = OnceLock::new();
    let image = IMAGE.get_or_init(|| {
        let path = installed_path()?;
        let mut bytes = std::fs::read(&path)
            .map_err(|cause| Error::run(format!("cannot read {}: {cause}", path.display())))?;
        let silenced = CHECK_LOGS.map(|log| (log, format!("{:/>1$}", "/dev/null", log.len())));
        for (old, new) in RENAMED
            .into_iter()
            .chain(UNLOCKED)
            .chain(super::shortcuts::renamed())
            .map(|(old, new)| (old, new.to_owned()))
            .chain(silenced)
        {
            let string = format!("{old}\0");
            for start in memchr::memmem::find_iter(&bytes, &string).collect::<Vec<_>>() {
                bytes[start..start + new.len()].copy_from_slice(new.as_bytes());
            }
        }
        Ok(bytes)
    });
    image.as_deref().map_err(Error::clone)
}

fn installed_path() -> Result<PathBuf> {
    let names = match std::env::var_os(OVERRIDE).filter(|name| !name.is_empty()) {
        Some(name) => vec![name],
        None => NAMES.map(OsString::from).to_vec(),
    };
    names.iter().find_map(|name| resolve(name)).ok_or_else(|| {
        Error::run(format!("libngspice cannot be loaded as {}", Path::new(&names[0]).display())).help(format!(
            "install it (Debian and Ubuntu: sudo apt-get install libngspice0), or set {OVERRIDE} to the path of libngspice.so"
        ))
    })
}

/// Lets the dynamic loader search for `name`, and asks it which file that was.
fn resolve(name: &OsStr) -> Option<PathBuf> {
    // SAFETY: loading runs the library's constructors, which is what the user asks for
    // by installing or naming it. The symbol is used only as an address, and `dladdr`'s
    // string is copied while the library is still loaded.
    unsafe {
        let library = libloading::Library::new(name).ok()?;
        let address = *library.get::<*const c_void>(b"ngSpice_Init\0").ok()?;
        let mut info: libc::Dl_info = std::mem::zeroed();
        let found = libc::dladdr(address, &mut info) != 0 && !info.dli_fname.is_null();
        found.then(|| PathBuf::from(OsStr::from_bytes(CStr::from_ptr(info.dli_fname).to_bytes())))
    }
}

/// Calls `load` with the path of a new in-memory file that holds `bytes`.
pub(super) fn with_private_copy<T>(bytes: &[u8], load: impl FnOnce(&str) -> T) -> Result<T> {
    static COPIES: AtomicU64 = AtomicU64::new(0);
    let failed = |cause| {
        Error::run(format!("cannot make a private copy of libngspice: {cause}"))
            .help("try fewer --jobs")
    };
    // SAFETY: the name is a C string, and the call has no other precondition.
    let descriptor = unsafe { libc::memfd_create(c"ngspice".as_ptr(), libc::MFD_CLOEXEC) };
    if descriptor < 0 {
        return Err(failed(std::io::Error::last_os_error()));
    }
    // SAFETY: the descriptor is new, and nothing else owns it.
    let mut file = unsafe { File::from_raw_fd(descriptor) };
    file.write_all(bytes).map_err(failed)?;
    // Descriptor numbers recur, and the loader would answer a name that it has seen with
    // the old copy. Spelling a counter in redundant separators makes each name new.
    let spelling = format!("{:b}", COPIES.fetch_add(1, Relaxed))
        .replace('0', "/")
        .replace('1', "./");
    Ok(load(&format!(
        "/proc/self/fd/{spelling}{}",
        file.as_raw_fd()
    )))
}
