//! Seeded random damage to a valid file, for the fuzz tests of the readers.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

#[derive(Clone, Debug)]
enum Damage {
    Cut(Index, usize),
    Insert(Index, String),
    Replace(Index, String),
    Copy(Index, Index),
}

/// One of `files` with up to four of its words or signs cut, copied, added or replaced. New text is
/// one of the space-separated `scraps`, or any character.
pub fn damaged(files: Vec<String>, scraps: &'static str) -> impl Strategy<Value = String> {
    let place = any::<Index>;
    let scrap = || {
        let listed = select(Vec::from_iter(scraps.split(' '))).prop_map(str::to_owned);
        prop_oneof![4 => listed, 1 => any::<char>().prop_map(String::from)]
    };
    let damage = prop_oneof![
        (place(), 1..20usize).prop_map(|(at, length)| Damage::Cut(at, length)),
        (place(), scrap()).prop_map(|(at, scrap)| Damage::Insert(at, scrap)),
        (place(), scrap()).prop_map(|(at, scrap)| Damage::Replace(at, scrap)),
        (place(), place()).prop_map(|(from, to)| Damage::Copy(from, to)),
    ];
    (select(files), prop::collection::vec(damage, 1..5))
        .prop_map(|(file, damages)| apply(&file, &damages))
}

fn apply(file: &str, damages: &[Damage]) -> String {
    let mut pieces = pieces(file);
    for damage in damages {
        let length = pieces.len();
        match damage {
            _ if length == 0 => {}
            Damage::Cut(at, count) => {
                pieces.drain(at.index(length)..length.min(at.index(length) + count));
            }
            Damage::Insert(at, scrap) => pieces.insert(at.index(length), scrap),
            Damage::Replace(at, scrap) => pieces[at.index(length)] = scrap,
            Damage::Copy(from, to) => pieces[to.index(length)] = pieces[from.index(length)],
        }
    }
    pieces.concat()
}

/// The words and numbers of `file`, and each character between them. Comments are left out.
fn pieces(file: &str) -> Vec<&str> {
    let is_word = |c: char| c.is_alphanumeric() || "_.".contains(c);
    let mut pieces = Vec::new();
    for line in file.lines() {
        let mut rest = line.split('#').next().unwrap().trim();
        while let Some(first) = rest.chars().next() {
            let word = rest.len() - rest.trim_start_matches(is_word).len();
            let (piece, after) = rest.split_at(word.max(first.len_utf8()));
            pieces.push(piece);
            rest = after;
        }
        pieces.push("\n");
    }
    pieces
}
