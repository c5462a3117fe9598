//! Records of a `\forall` with claims. Its range is checked as if by a predicate that splits it in four.
//!
//! So the parts are claimed in order, and one that has not changed joins the mark with one store.

use core::ops::Range;

use super::claims::cell_of;
use super::readers::Reader;
use super::store::Record;
use super::{RUNNING, begin_record, exchange, gc0_end_records, kinds};
use crate::owners::Cell;
use crate::record_abi::{ANSWERED, DECLINED, Kind, Request};

/// A range of up to this many values is not split.
const LEAF: i64 = 4;

/// Called before the iteration `at` of a range that goes on up to `end`: at first, and then at each stop.
/// `depth` records were running before it. Gives the iteration to go on from, and leaves in the exchange
/// the reader and the cell for that, and the next stop. The key's first word is for the range.
///
/// # Safety
/// If the kind claims, `into` and the root and the mark in the exchange must be cells.
#[unsafe(no_mangle)]
unsafe extern "C" fn gc0_next_range(
    request: Request,
    user: Reader,
    depth: usize,
    into: *mut Cell,
    mut at: i64,
    end: i64,
) -> i64 {
    let (root, mark) = (exchange().root as *mut Cell, exchange().mark as *mut Cell);
    while at < end {
        let (reader, cell, stop) = match innermost(depth) {
            None => (user, into, end),
            Some((below, whole)) if range_of(whole).end <= at => {
                gc0_end_records(request, below);
                continue;
            }
            // The cell of a record that has been spoilt may have been collected. It only stood for the mark.
            Some((_, whole)) => {
                let has_cell = request.kind().is(Kind::CLAIMS) && whole.is_live();
                let cell = if has_cell { cell_of(whole, request.kind()) } else { mark };
                (Reader::new(whole, whole), cell, end_of_part(range_of(whole), at))
            }
        };
        exchange().payload[0] = u64::from(at as u32) << 32 | u64::from(stop as u32);
        // SAFETY: the caller promises the cells, and that of a running record is one too.
        match unsafe { begin_record::<0>(request, reader, None, root, mark, cell) } {
            ANSWERED => at = stop,
            DECLINED => {
                (exchange().reader, exchange().cell, exchange().stop) = (reader.0, cell as u64, stop);
                break;
            }
            begun if stop - at <= LEAF => {
                kinds::count((stop - at) as u64, 0);
                (exchange().reader, exchange().stop) = (begun, stop);
                break;
            }
            _ => {}
        }
    }
    at
}

/// The last of the records that began since `depth` were running, and how many are below it.
fn innermost(depth: usize) -> Option<(usize, Record)> {
    RUNNING.with(|running| running[depth..].last().map(|&record| (running.len() - 1, record)))
}

fn range_of(record: Record) -> Range<i64> {
    let word = record.payload()[0];
    ((word >> 32) as i32).into()..(word as i32).into()
}

/// Parts are aligned, so that most stay the same when the range grows.
fn end_of_part(whole: Range<i64>, at: i64) -> i64 {
    let bits = ((whole.start ^ (whole.end - 1)) as u32).ilog2() & !1;
    whole.end.min(((at >> bits) + 1) << bits)
}
