//! Threshold sweeps: a counter for each cell, with one plane for each digit.

use super::{Operation, Plane, Schedule};

impl Schedule {
    /// For each cell, how many of `thresholds` its level is at or above: the binary digits of
    /// that count, lowest first, for [`BitPlane::unpack`](crate::BitPlane::unpack).
    ///
    /// While it runs, it holds up to two planes for each digit.
    pub fn sweep(&mut self, thresholds: &[i32]) -> Vec<Plane> {
        // Carries are saved until a digit has three, which costs two steps for each threshold
        // where rippling each one through would cost a step for each digit.
        let mut columns = Vec::new();
        for &threshold in thresholds {
            let passed = self.sense(threshold);
            self.add_to(&mut columns, 0, passed);
        }
        let mut digits = Vec::new();
        while let Some(column) = columns.get(digits.len()) {
            if let [a, b] = column[..] {
                let planes = [self.store(a), self.store(b)];
                self.operations.push(Operation::Count(planes));
                digits.push(Plane::of(planes[0]));
                self.add_to(&mut columns, digits.len(), Plane::of(planes[1]));
            } else {
                digits.push(column[0]);
            }
        }
        digits
    }

    /// Adds `plane` at `digit`. Each column holds the one or two planes that its digit sums.
    fn add_to(&mut self, columns: &mut Vec<Vec<Plane>>, digit: usize, plane: Plane) {
        let Some(column) = columns.get_mut(digit) else {
            return columns.push(vec![plane]);
        };
        let [a, b] = column[..] else {
            return column.push(plane);
        };
        // The carry comes from the sum, not from `a`, so both steps can work in place.
        let sum = self.logic([a, b, plane], |[a, b, c]| a ^ b ^ c);
        let carry = self.logic([sum, b, plane], |[sum, b, c]| if b == c { b } else { !sum });
        *column = vec![sum];
        self.add_to(columns, digit + 1, carry);
    }
}
