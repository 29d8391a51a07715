//! Flags and hints give no memory ordering, but they must not lose an update.

use std::rc::Rc;

use crate::explore::{Bound::Exhaustive, explore, race};
use crate::sync::{Flag, Hint};

#[test]
fn a_request_is_taken_exactly_once() {
    let taken_in_the_race = explore(Exhaustive, || {
        let flag = Rc::new(Flag::new());
        let ((), taken) = race(&flag, Flag::raise, Flag::take);
        assert_eq!(flag.is_raised(), !taken);
        taken
    });
    assert_eq!(taken_in_the_race, [false, true]);
}

#[test]
fn no_addition_to_a_hint_is_lost() {
    let totals_seen = explore(Exhaustive, || {
        let hint = Rc::new(Hint::new(0));
        let totals = race(&hint, |hint| hint.add(1), |hint| hint.add(2));
        assert_eq!(hint.get(), 3);
        totals
    });
    assert_eq!(totals_seen, [(1, 3), (3, 2)]);
}
