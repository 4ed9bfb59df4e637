//! Figures that add up over pages and blocks, each in its own way. What a kind counts beside the
//! ledger is a struct of these that derives `AddAssign`.

use derive_more::{AddAssign, Deref, DerefMut};
use std::ops::AddAssign;

/// The faults that a report names.
const NAMED_FAULTS: usize = 5;

/// Counts by place, or rows of them. There are as many places as have been used.
#[derive(Debug, Clone, Default, PartialEq, Deref, DerefMut)]
pub(crate) struct Bins<T = u64>(pub Vec<T>);

impl<T: Default> Bins<T> {
    pub(crate) fn at(&mut self, place: impl Into<usize>) -> &mut T {
        let place = place.into();
        if self.0.len() <= place {
            self.0.resize_with(place + 1, T::default);
        }
        &mut self.0[place]
    }
}

impl Bins {
    /// How often each of `places` places occurs in `values`.
    pub(crate) fn of(places: usize, values: &[u16]) -> Self {
        let mut counts = vec![0; places];
        values.iter().for_each(|&it| counts[usize::from(it)] += 1);
        Self(counts)
    }

    pub(crate) fn total(&self) -> u64 {
        self.iter().sum()
    }
}

impl AsRef<[u64]> for Bins {
    fn as_ref(&self) -> &[u64] {
        self
    }
}

impl<T> FromIterator<T> for Bins<T> {
    fn from_iter<I: IntoIterator<Item = T>>(counts: I) -> Self {
        Self(counts.into_iter().collect())
    }
}

impl<T: Default + AddAssign> AddAssign for Bins<T> {
    fn add_assign(&mut self, later: Self) {
        (self.0).resize_with(self.0.len().max(later.len()), T::default);
        for (total, count) in self.iter_mut().zip(later.0) {
            *total += count;
        }
    }
}

/// The largest so far. Of `bool`s, whether any was true.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Most<T = u64>(pub T);

impl<T: PartialOrd> AddAssign for Most<T> {
    fn add_assign(&mut self, later: Self) {
        if later.0 > self.0 {
            *self = later;
        }
    }
}

/// The smallest so far, if there is any.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Least(pub Option<u64>);

impl AddAssign for Least {
    fn add_assign(&mut self, later: Self) {
        self.0 = self.0.into_iter().chain(later.0).min();
    }
}

/// Some amounts, by their number and their sum.
#[derive(Debug, Clone, Copy, Default, AddAssign)]
pub(crate) struct Mean {
    pub count: u64,
    pub sum: u64,
}

impl Mean {
    pub(crate) fn value(self) -> Option<f64> {
        (self.count > 0).then(|| self.sum as f64 / self.count as f64)
    }
}

impl Extend<u64> for Mean {
    fn extend<I: IntoIterator<Item = u64>>(&mut self, amounts: I) {
        (amounts.into_iter()).for_each(|sum| *self += Self { count: 1, sum });
    }
}

/// Items in the order of their blocks.
#[derive(Debug, Clone, Deref, DerefMut)]
pub(crate) struct Listed<T>(pub Vec<T>);

impl<T> Default for Listed<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> AddAssign for Listed<T> {
    fn add_assign(&mut self, later: Self) {
        self.extend(later.0);
    }
}

/// How many faults there were, with the first few in words.
#[derive(Debug, Clone, Default)]
pub(crate) struct Faults {
    pub count: u64,
    pub named: Vec<String>,
}

impl Faults {
    pub(crate) fn add(&mut self, describe: impl FnOnce() -> String) {
        self.count += 1;
        (self.named).extend((self.named.len() < NAMED_FAULTS).then(describe));
    }

    /// The named ones, a line each, under "the first `what` are".
    pub(crate) fn list(&self, what: &str) -> String {
        format!("the first {what} are\n{}", self.named.join("\n"))
    }
}

impl AddAssign for Faults {
    fn add_assign(&mut self, later: Self) {
        self.count += later.count;
        self.named.extend(later.named);
        self.named.truncate(NAMED_FAULTS);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Default, AddAssign)]
    struct All(Bins<Bins>, Most, Least, Mean, Listed<u64>, Faults);

    #[test]
    fn each_figure_adds_up_in_its_own_way() {
        let mut all = All::default();
        for value in [3, 1, 4, 1, 5, 0, 2] {
            let mut one = All::default();
            *one.0.at(value as usize % 2).at(value as usize) += 1;
            (one.1, one.2) = (Most(value), Least(Some(value).filter(|&it| it > 0)));
            one.3.extend([value]);
            one.4.push(value);
            one.5.add(|| value.to_string());
            all += one;
        }
        assert_eq!(all.0[0].0, [1, 0, 1, 0, 1]);
        assert_eq!(all.0[1].0, [0, 2, 0, 1, 0, 1]);
        assert_eq!((all.1.0, all.2.0), (5, Some(1)));
        assert_eq!(all.3.value(), Some(16.0 / 7.0));
        assert_eq!(*all.4, [3, 1, 4, 1, 5, 0, 2]);
        assert_eq!(all.5.count, 7);
        assert_eq!(all.5.list("ones"), "the first ones are\n3\n1\n4\n1\n5");
    }
}
