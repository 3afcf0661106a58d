//! Subsets of a fixed size.

/// The number of ways to choose `size` of `count`, as a float that cannot overflow.
pub(crate) fn binomial(count: usize, size: usize) -> f64 {
    if size > count {
        return 0.0;
    }
    (0..size).fold(1.0, |ways, taken| ways * (count - taken) as f64 / (taken + 1) as f64)
}

/// Every ascending `size`-subset of `range`, in lexicographic order.
pub(crate) fn subsets(range: std::ops::Range<usize>, size: usize) -> impl Iterator<Item = Vec<usize>> {
    let end = range.end;
    let first = (size <= range.len()).then(|| range.take(size).collect::<Vec<_>>());
    std::iter::successors(first, move |subset| {
        let place = (0..size).rfind(|&place| subset[place] + size - place < end)?;
        let mut next = subset[..place].to_vec();
        next.extend((subset[place] + 1..).take(size - place));
        Some(next)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_each_subset_once() {
        assert_eq!(subsets(2..5, 2).collect::<Vec<_>>(), [[2, 3], [2, 4], [3, 4]]);
        assert_eq!(subsets(0..10, 4).count(), 210);
        assert_eq!(binomial(10, 4), 210.0);
        assert_eq!(subsets(0..3, 0).count(), 1);
        assert_eq!(subsets(0..3, 4).count(), 0);
    }
}
