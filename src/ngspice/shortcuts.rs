//! Quicker stand-ins for two functions that ngspice calls hundreds of times a sample.
//! `build.rs` exports them from this package's programs, and a private copy imports them
//! in place of the originals. In any other program the originals are used.

use std::ffi::{CStr, c_uint, c_void};
use std::hint::black_box;

/// The imports to rename. Only a first letter changes, for a name's end may be another name.
pub(super) fn renamed() -> Vec<(&'static str, &'static str)> {
    let is_exported = |name: &CStr, function: *const c_void| {
        // SAFETY: the name is a C string, and the result is only compared.
        std::ptr::eq(
            unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) },
            function,
        )
    };
    if is_exported(c"qalloc", qalloc as *const c_void)
        && is_exported(c"qOMP_parallel", qOMP_parallel as *const c_void)
    {
        return vec![
            ("\0calloc", "\0qalloc"),
            ("\0GOMP_parallel", "\0qOMP_parallel"),
        ];
    }
    Vec::new()
}

/// `calloc`, through `malloc` for small blocks: before glibc 2.41, only `malloc` uses the
/// thread's own cache.
#[unsafe(no_mangle)]
extern "C" fn qalloc(count: usize, size: usize) -> *mut c_void {
    const CACHED_BYTES: usize = 1024;
    // SAFETY: a block that is not null has `bytes` bytes, and the caller frees it with `free`.
    unsafe {
        let Some(bytes) = count
            .checked_mul(size)
            .filter(|&bytes| bytes <= CACHED_BYTES)
        else {
            return libc::calloc(count, size);
        };
        // Otherwise the compiler makes a `calloc` of this again.
        let block = black_box(libc::malloc(bytes));
        if !block.is_null() {
            block.write_bytes(0, bytes);
        }
        block
    }
}

/// An OpenMP region on the calling thread, without the team and the system call that
/// libgomp spends on it even for one thread.
#[unsafe(no_mangle)]
unsafe extern "C" fn qOMP_parallel(
    region: unsafe extern "C" fn(*mut c_void),
    data: *mut c_void,
    _threads: c_uint,
    _flags: c_uint,
) {
    // SAFETY: the caller passes a region with its own data, as it would to libgomp.
    unsafe { region(data) }
}
