//! The text of a failure report.

use core::fmt::{self, Write};

use crate::abi::{Fault, SHOWN_VALUES, Site, shown};
use crate::global::Global;
use crate::owners;
use crate::sequence::Sequence;
use crate::sites::{self, text};
use crate::stack::Frame;
use crate::string::Str;

/// How many lines a long call stack keeps at its inner and at its outer end.
const INNER_LINES: usize = 16;
const OUTER_LINES: usize = 8;
/// How many native frames of a full stack are read, at each end. Reading all would take seconds.
const INNER_FRAMES: usize = 100_000;
const OUTER_FRAMES: usize = 1000;
const STRING_PREFIX: usize = 80;
const SEQUENCE_PREFIX: usize = 16;

/// Generated code leaves values here just before it fails.
#[unsafe(export_name = "gc0_values")]
static VALUES: Global<[usize; SHOWN_VALUES]> = Global::new([0; SHOWN_VALUES]);

pub(crate) fn write(out: &mut dyn Write, problem: fmt::Arguments<'_>, frame: Option<Frame>) -> fmt::Result {
    let calls = sites::above(frame);
    let Some(site) = calls.clone().next() else { return writeln!(out, "error: {problem}") };
    writeln!(out, "{}: error: {problem}: {}", text(site.place), text(site.source))?;
    let failed = text(site.values).lines().zip(VALUES.get()).filter(|_| site.fault != Fault::None);
    let mut waiting =
        frame.into_iter().flat_map(Frame::outwards).filter_map(|frame| Some((frame, sites::find(frame)?)));
    write_values(out, &mut waiting.next().into_iter().flat_map(bound_variables).chain(failed))?;
    let whereabouts = owners::WHEREABOUTS.get().bytes();
    if site.fault == Fault::Permission && !whereabouts.is_empty() {
        writeln!(out, "  it was {}", str::from_utf8(whereabouts).unwrap_or_default())?;
    }
    for outer in waiting.take(INNER_FRAMES).filter(|(_, site)| !text(site.bound).is_empty()).take(INNER_LINES) {
        for (at, (line, word)) in bound_variables(outer).enumerate() {
            write!(out, "{} {} = ", if at == 0 { "  reached with" } else { " and" }, &line[1..])?;
            write_value(out, line.as_bytes()[0], word)?;
        }
        writeln!(out, " at {}", text(outer.1.place))?;
    }
    if let Some(checker) = calls.clone().find(|site| site.in_walk == 0) {
        out.write_str(text(checker.need))?;
    }
    frame.map_or(Ok(()), |frame| write_stack(out, frame))
}

/// The variables of the quantifiers around a call, with their values.
fn bound_variables((callee, site): (Frame, &'static Site)) -> impl Iterator<Item = (&'static str, usize)> {
    text(site.bound).lines().filter_map(move |line| {
        let (depth, variable) = line.split_once(' ')?;
        Some((variable, callee.outwards().nth(1)?.word_below(depth.parse().ok()?)?))
    })
}

/// Each value comes with its format and its name.
fn write_values(out: &mut dyn Write, values: &mut dyn Iterator<Item = (&str, usize)>) -> fmt::Result {
    for (at, (line, word)) in values.enumerate() {
        write!(out, "  {} {} = ", if at == 0 { "where" } else { "  and" }, &line[1..])?;
        write_value(out, line.as_bytes()[0], word)?;
        writeln!(out)?;
    }
    Ok(())
}

fn write_value(out: &mut dyn Write, format: u8, word: usize) -> fmt::Result {
    match format {
        shown::INT => write!(out, "{}", word as i32),
        shown::EXACT => write!(out, "{}", word as i64),
        shown::BOOL => write!(out, "{}", word != 0),
        shown::CHAR => write!(out, "'{}'", [word as u8].escape_ascii()),
        shown::STRING => {
            // SAFETY: the table says that the word is a string.
            let bytes = unsafe { core::mem::transmute::<usize, Str>(word) }.bytes();
            let (prefix, rest) = bytes.split_at(bytes.len().min(STRING_PREFIX));
            write_quoted(out, prefix)?;
            out.write_str(if rest.is_empty() { "" } else { "..." })
        }
        // SAFETY: the table says that the word is an array, and in a register none is null.
        shown::ARRAY => write!(out, "an array of length {}", unsafe { *(word as *const u32) }),
        b'A'..=b'Z' => {
            // SAFETY: the table says that the word is a sequence.
            let sequence = unsafe { core::mem::transmute::<usize, Sequence>(word) };
            write!(out, "[")?;
            for (at, value) in sequence.words().take(SEQUENCE_PREFIX).enumerate() {
                out.write_str(if at == 0 { "" } else { ", " })?;
                write_value(out, format.to_ascii_lowercase(), value)?;
            }
            match sequence.length() {
                ..=SEQUENCE_PREFIX => write!(out, "]"),
                length => write!(out, ", ...] of length {length}"),
            }
        }
        _ if word == 0 => write!(out, "NULL"),
        _ => write!(out, "{word:#x}"),
    }
}

/// Letters beyond ASCII stay as they are. Control characters and stray bytes are escaped.
fn write_quoted(out: &mut dyn Write, text: &[u8]) -> fmt::Result {
    out.write_char('"')?;
    for chunk in text.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character.is_ascii() || character.is_control() {
                true => write!(out, "{}", character.encode_utf8(&mut [0; 4]).as_bytes().escape_ascii()),
                false => out.write_char(character),
            }?;
        }
        write!(out, "{}", chunk.invalid().escape_ascii())?;
    }
    out.write_char('"')
}

/// Equal lines of a call stack that follow each other.
#[derive(Clone, Copy, Default)]
struct Run {
    line: &'static str,
    length: usize,
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.length {
            0 => Ok(()),
            1 => writeln!(f, "  {}", self.line),
            length => writeln!(f, "  {} ({length} times)", self.line),
        }
    }
}

fn write_stack(out: &mut dyn Write, innermost: Frame) -> fmt::Result {
    writeln!(out, "call stack, innermost first:")?;
    let mut frames = innermost.outwards();
    let unread = frames.clone().count().saturating_sub(INNER_FRAMES + OUTER_FRAMES);
    if unread > 0 {
        write_frames(out, &mut frames.by_ref().take(INNER_FRAMES))?;
        writeln!(out, "  ... at least {unread} more ...")?;
    }
    write_frames(out, &mut frames.skip(unread))
}

fn write_frames(out: &mut dyn Write, frames: &mut dyn Iterator<Item = Frame>) -> fmt::Result {
    let mut inner = [Run::default(); INNER_LINES];
    let mut outer = [Run::default(); OUTER_LINES];
    let (mut runs, mut left_out) = (0, 0);
    let mut keep = |run: Run| {
        let room = inner.get_mut(runs).unwrap_or(&mut outer[runs % OUTER_LINES]);
        left_out += core::mem::replace(room, run).length;
        runs += 1;
    };
    let mut run = Run::default();
    for line in frames.filter_map(sites::find).flat_map(|site| text(site.frames).lines()) {
        if run.length > 0 && run.line != line {
            keep(core::mem::take(&mut run));
        }
        run = Run { line, length: run.length + 1 };
    }
    keep(run);

    inner.iter().try_for_each(|run| write!(out, "{run}"))?;
    if left_out > 0 {
        writeln!(out, "  ... {left_out} more ...")?;
    }
    (runs..runs + OUTER_LINES).try_for_each(|at| write!(out, "{}", outer[at % OUTER_LINES]))
}
