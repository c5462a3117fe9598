//! Intervals of integers.

/// An interval, whose ends are included. An end beyond `LIMIT` means that there is none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Range {
    low: i64,
    high: i64,
}

const LIMIT: i64 = i64::MAX;

impl Range {
    pub const ANY: Range = Range { low: -LIMIT, high: LIMIT };
    pub const INT: Range = Range::new(i32::MIN as i64, i32::MAX as i64);
    pub const NATURAL: Range = Range::new(0, i32::MAX as i64);
    /// The values that come into 32 bits by adding or taking 2^32 at most once.
    pub const NEAR_INT: Range = Range::new(i32::MIN as i64 - (1 << 32), i32::MAX as i64 + (1 << 32));

    pub const fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    pub fn exactly(value: i64) -> Self {
        Self::new(value, value)
    }

    pub fn at_least(low: i64) -> Self {
        Self::new(low, LIMIT)
    }

    pub fn at_most(high: i64) -> Self {
        Self::new(-LIMIT, high)
    }

    /// Widens an end that does not fit.
    fn from_ends(low: Option<i128>, high: Option<i128>) -> Self {
        let fitting = |end: Option<i128>| end.filter(|end| end.abs() < LIMIT.into()).map(|end| end as i64);
        Self::new(fitting(low).unwrap_or(-LIMIT), fitting(high).unwrap_or(LIMIT))
    }

    pub fn low(self) -> Option<i64> {
        (self.low > -LIMIT).then_some(self.low)
    }

    pub fn high(self) -> Option<i64> {
        (self.high < LIMIT).then_some(self.high)
    }

    pub fn single(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn is_within(self, other: Range) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    pub fn nearest(self, value: i64) -> i64 {
        value.min(self.high).max(self.low)
    }

    pub fn meet(self, other: Range) -> Range {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    pub fn hull(self, other: Range) -> Range {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// Shrinks by `value`, if that is an end.
    pub fn without(self, value: i64) -> Range {
        Self::new(self.low + i64::from(self.low() == Some(value)), self.high - i64::from(self.high() == Some(value)))
    }

    pub fn plus(self, other: Range) -> Range {
        let add = |a: Option<i64>, b: Option<i64>| Some(i128::from(a?) + i128::from(b?));
        Self::from_ends(add(self.low(), other.low()), add(self.high(), other.high()))
    }

    pub fn scaled(self, factor: i64) -> Range {
        let scale = |end: Option<i64>| Some(i128::from(end?) * i128::from(factor));
        let (low, high) = (scale(self.low()), scale(self.high()));
        if factor < 0 { Self::from_ends(high, low) } else { Self::from_ends(low, high) }
    }

    /// The products of two ranges of `int`s.
    pub fn times(self, other: Range) -> Range {
        self.scaled(other.low).hull(self.scaled(other.high))
    }

    /// The image of a range of `int`s under a monotone function.
    pub fn map(self, monotone: impl Fn(i64) -> i64) -> Range {
        Self::exactly(monotone(self.low)).hull(Self::exactly(monotone(self.high)))
    }

    /// The largest magnitude in a range of `int`s.
    pub fn magnitude(self) -> i64 {
        self.low.abs().max(self.high.abs())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_end_stays_missing() {
        assert_eq!(Range::at_least(3).scaled(-2).plus(Range::exactly(1)), Range::at_most(-5));
        assert_eq!(Range::ANY.without(i64::MAX), Range::ANY);
    }

    #[test]
    fn products_take_every_corner() {
        assert_eq!(Range::new(-2, 3).times(Range::new(-5, 4)), Range::new(-15, 12));
    }
}
