//! Traders who pass offers among themselves, and order from warehouses.
//!
//! Only the links into the warehouses have useful lookahead. The traders have small states and
//! suit speculation. The warehouses have large ones, and suit waiting until an event is safe. So
//! each pure protocol is a poor fit for one half of the model.

use rand::Rng;
use serde::Serialize;
use warpline::{Context, Link, Lookahead, Model};

use super::{exponential, hash_in};

/// The traders are the first LPs. Each has a warehouse, and those are the rest.
const TRADERS: u32 = 4096;
/// A warehouse's state is 16 KiB.
const PRODUCTS: usize = 2048;
/// Trader `n` deals with the traders `n + step`.
const PARTNER_STEPS: [u32; 4] = [1, 64, TRADERS - 64, TRADERS - 1];
const ORDER_SHARE: f64 = 0.2;
const MEAN_OFFER_DELAY: f64 = 1.0;
/// Above zero, so that conservative mode accepts the model, but too small to be of much use.
const LEAST_OFFER_DELAY: f64 = 0.001;
const LEAD_TIME: f64 = 20.0;
/// The LPs that are always placed together.
const GROUP_SIZE: u32 = 64;

pub struct Market;

#[derive(Clone, Serialize)]
pub struct Node {
    /// How much of each product has been ordered. It is empty for a trader.
    ordered: Vec<u64>,
    history: u64,
}

#[derive(Clone, PartialEq)]
pub enum Event {
    Offer { price: u64 },
    Order { trader: u32, product: u32 },
    Delivery { total: u64 },
}

fn warehouse_of(trader: u32) -> u32 {
    TRADERS + trader
}

fn make_offer(price: u64, cx: &mut Context<Market>) {
    let step = PARTNER_STEPS[cx.rng().random_range(0..PARTNER_STEPS.len())];
    let delay = LEAST_OFFER_DELAY + exponential(MEAN_OFFER_DELAY, cx);
    cx.send((cx.me().get() + step) % TRADERS, delay, Event::Offer { price });
}

impl Model for Market {
    type Time = f64;
    type State = Node;
    type Event = Event;
    type Output = ();

    fn lps(&self) -> u32 {
        2 * TRADERS
    }

    fn lookahead(&self) -> Lookahead<f64> {
        Lookahead::links((0..TRADERS).flat_map(|trader| {
            let partners = PARTNER_STEPS
                .map(|step| Link::new(trader, (trader + step) % TRADERS, LEAST_OFFER_DELAY));
            let order = Link::new(trader, warehouse_of(trader), LEAD_TIME);
            let delivery = Link::new(warehouse_of(trader), trader, 0.0);
            partners.into_iter().chain([order, delivery])
        }))
    }

    /// The groups run through half of the traders, their warehouses, the other traders, and theirs.
    /// So with a multiple of four clusters, none mixes the two kinds. That matters, because one
    /// link without lookahead into a cluster leaves none of its events safe.
    fn placement(&self) -> Option<Vec<u32>> {
        let group = |lp: u32| {
            let (kind, trader) = (lp / TRADERS, lp % TRADERS);
            let (half, place) = (trader / (TRADERS / 2), trader % (TRADERS / 2));
            (2 * half + kind) * TRADERS + place / GROUP_SIZE
        };
        Some((0..self.lps()).map(group).collect())
    }

    fn init(&self, cx: &mut Context<Self>) -> Node {
        let is_trader = cx.me().get() < TRADERS;
        if is_trader {
            make_offer(cx.me().get().into(), cx);
        }
        Node { ordered: vec![0; if is_trader { 0 } else { PRODUCTS }], history: 0 }
    }

    fn handle(&self, node: &mut Node, event: &Event, cx: &mut Context<Self>) {
        match *event {
            Event::Offer { price } => {
                hash_in(&mut node.history, price);
                make_offer(node.history, cx);
                if cx.rng().random_bool(ORDER_SHARE) {
                    let (trader, product) =
                        (cx.me().get(), cx.rng().random_range(0..PRODUCTS as u32));
                    cx.send(warehouse_of(trader), LEAD_TIME, Event::Order { trader, product });
                }
            }
            Event::Order { trader, product } => {
                let total = &mut node.ordered[product as usize];
                *total += 1;
                let transit = exponential(LEAD_TIME, cx);
                cx.send(trader, transit, Event::Delivery { total: *total });
            }
            Event::Delivery { total } => hash_in(&mut node.history, total),
        }
    }

    fn state_heap_bytes(node: &Node) -> usize {
        size_of_val(&*node.ordered)
    }
}
