//! Pixels on their way to or from a PNG file.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, ErrorKind};
use std::path::Path;

use png::{BitDepth, ColorType, Compression, Decoder, DecodingError, Encoder, Limits, Transformations};

/// The postconditions in `img.h0` promise this bound.
const MAX_PIXELS: i64 = 1 << 27;
const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";
const RGBA: usize = 4;

pub struct Picture {
    pub width: u32,
    pub height: u32,
    /// A byte for each of red, green, blue and alpha, or for grey and alpha.
    samples: Vec<u8>,
    is_grey: bool,
}

/// The number of pixels, or why there can be no such image.
pub fn area(width: i64, height: i64) -> Result<usize, String> {
    match width.saturating_mul(height) {
        _ if width < 1 || height < 1 => Err(format!("an image cannot be {width} by {height} pixels")),
        area @ ..=MAX_PIXELS => Ok(area as usize),
        _ => Err(format!("an image of {width} by {height} pixels is too large: the limit is {MAX_PIXELS} pixels")),
    }
}

impl Picture {
    pub const EMPTY: Self = Self { width: 0, height: 0, samples: Vec::new(), is_grey: false };

    pub fn blank(width: u32, height: u32) -> Result<Self, String> {
        let (size, mut samples) = (area(width.into(), height.into())? * RGBA, Vec::<u8>::new());
        // Only a reservation can fail without ending the program, and only `vec!` leaves the pages untouched.
        samples.try_reserve_exact(size).map_err(|_| format!("there is no memory for {width} by {height} pixels"))?;
        drop(samples);
        Ok(Self { width, height, samples: vec![0; size], is_grey: false })
    }

    /// `None` if the file cannot be read at all.
    pub fn read(path: &Path) -> Result<Option<Self>, String> {
        let Ok(mut file) = File::open(path).map(BufReader::new) else { return Ok(None) };
        let Ok(start) = file.fill_buf() else { return Ok(None) };
        if start.is_empty() || !start.iter().zip(SIGNATURE).all(|(a, b)| a == b) {
            return Err("it is not a PNG file".into());
        }
        // The codec's own buffers hold a few rows, which may be all of the image.
        let mut decoder = Decoder::new_with_limits(file, Limits { bytes: 2 * RGBA * MAX_PIXELS as usize });
        decoder.set_transformations(Transformations::ALPHA | Transformations::STRIP_16);
        decoder.set_ignore_text_chunk(true);
        decoder.set_ignore_iccp_chunk(true);
        let (width, height) = decoder.read_header_info().map_err(describe)?.size();
        let mut picture = Self::blank(width, height)?;
        let mut reader = decoder.read_info().map_err(describe)?;
        let frame = reader.next_frame(&mut picture.samples).map_err(describe)?;
        reader.finish().map_err(describe)?;
        picture.is_grey = frame.color_type == ColorType::GrayscaleAlpha;
        Ok(Some(picture))
    }

    /// Replaces the file in one step, so that a failure leaves it as it was.
    pub fn write(&self, path: &Path) -> io::Result<()> {
        let mut bytes = Vec::new();
        let mut encoder = Encoder::new(&mut bytes, self.width, self.height);
        encoder.set_color(ColorType::Rgba);
        encoder.set_depth(BitDepth::Eight);
        encoder.set_compression(Compression::Fast);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.samples)?;
        writer.finish()?;

        let path = &fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let existing = fs::metadata(path).ok();
        // A device or a pipe must be written to, never replaced.
        if existing.as_ref().is_some_and(|found| !found.is_file()) {
            return fs::write(path, bytes);
        }
        if existing.is_some() {
            File::options().write(true).open(path)?;
        }
        let draft = path.with_file_name(format!(".gc0-image-{}", std::process::id()));
        let replace = || {
            fs::write(&draft, bytes)?;
            existing.map_or(Ok(()), |found| fs::set_permissions(&draft, found.permissions()))?;
            fs::rename(&draft, path)
        };
        replace().inspect_err(|_| _ = fs::remove_file(&draft))
    }

    /// As `0xAARRGGBB`.
    pub fn pixel(&self, index: usize) -> u32 {
        if self.is_grey {
            let [grey, alpha] = self.samples.as_chunks().0[index];
            return u32::from_be_bytes([alpha, grey, grey, grey]);
        }
        u32::from_be_bytes(self.samples.as_chunks().0[index]).rotate_right(8)
    }

    pub fn set_pixel(&mut self, index: usize, pixel: u32) {
        self.samples.as_chunks_mut().0[index] = pixel.rotate_left(8).to_be_bytes();
    }
}

fn describe(error: DecodingError) -> String {
    match error {
        DecodingError::IoError(cause) if cause.kind() == ErrorKind::UnexpectedEof => "the file is cut short".into(),
        DecodingError::IoError(cause) => format!("reading it failed ({cause})"),
        DecodingError::LimitsExceeded => "it is too large".into(),
        _ => format!("the file is damaged ({})", error.to_string().trim_end_matches('.')),
    }
}
