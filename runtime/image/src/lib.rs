//! The natives of `<img>`. `codegen/build.rs` makes them an object file of their own, so that the
//! PNG codec and Rust's standard library are linked only into the programs that call one.

mod picture;

use std::cell::RefCell;
use std::ffi::{CStr, OsStr, c_char};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use picture::Picture;

#[expect(dead_code, reason = "the core of the runtime uses the rest")]
#[path = "../../src/abi.rs"]
mod abi;

unsafe extern "C" {
    safe fn gc0_allocate(size: usize) -> *mut u8;
    fn gc0_abort(message: *const u8, length: usize) -> !;
}

fn abort(message: &str) -> ! {
    // SAFETY: the pointer and the length come from one string.
    unsafe { gc0_abort(message.as_ptr(), message.len()) }
}

/// What an `image_t` points to. It never changes.
#[repr(C)]
struct Image {
    type_number: u32,
    width: i32,
    height: i32,
    /// A C0 array, which is never followed here.
    pixels: *mut u8,
}

/// A C0 string.
#[repr(transparent)]
struct Text(*const c_char);

impl Text {
    fn as_path(&self) -> &Path {
        // SAFETY: a string that is not null has its bytes there, and a NUL after them.
        let text = if self.0.is_null() { c"" } else { unsafe { CStr::from_ptr(self.0.add(abi::STRING_BYTES)) } };
        Path::new(OsStr::from_bytes(text.to_bytes()))
    }
}

thread_local! {
    static PICTURE: RefCell<Picture> = const { RefCell::new(Picture::EMPTY) };
}

/// `--checks none` drops the contracts, and a program may have defined a `struct image` of its own.
fn checked(image: Option<&Image>) -> &Image {
    match image {
        None => abort("the image is NULL"),
        Some(image) if image.type_number != abi::IMAGE_TYPE => abort("the image does not come from <img>"),
        Some(image) => image,
    }
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_image_width(image: Option<&Image>) -> i32 {
    checked(image).width
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_image_height(image: Option<&Image>) -> i32 {
    checked(image).height
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib_image_data(image: Option<&Image>) -> *mut u8 {
    checked(image).pixels
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___image_area(width: i32, height: i32) -> i32 {
    picture::area(width.into(), height.into()).unwrap_or_else(|problem| abort(&problem)) as i32
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___image_new(width: i32, height: i32, pixels: *mut u8) -> *mut Image {
    let image = gc0_allocate(size_of::<Image>()).cast::<Image>();
    // SAFETY: the memory is fresh, aligned and large enough.
    unsafe { image.write(Image { type_number: abi::IMAGE_TYPE, width, height, pixels }) };
    image
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___picture_read(path: Text) -> bool {
    let refuse = |problem| abort(&format!("cannot load the image `{}`, since {problem}", path.as_path().display()));
    Picture::read(path.as_path()).unwrap_or_else(refuse).map(|picture| PICTURE.set(picture)).is_some()
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___picture_start(width: u32, height: u32) {
    PICTURE.set(Picture::blank(width, height).unwrap_or_else(|problem| abort(&problem)));
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___picture_width() -> u32 {
    PICTURE.with_borrow(|picture| picture.width)
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___picture_height() -> u32 {
    PICTURE.with_borrow(|picture| picture.height)
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___picture_get(index: u32) -> u32 {
    PICTURE.with_borrow(|picture| picture.pixel(index as usize))
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___picture_set(index: u32, pixel: u32) {
    PICTURE.with_borrow_mut(|picture| picture.set_pixel(index as usize, pixel));
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___picture_write(path: Text) {
    if let Err(cause) = PICTURE.with_borrow(|picture| picture.write(path.as_path())) {
        abort(&format!("cannot save the image as `{}`: {cause}", path.as_path().display()));
    }
}

#[unsafe(no_mangle)]
extern "C" fn gc0_lib___picture_discard() {
    PICTURE.set(Picture::EMPTY);
}
