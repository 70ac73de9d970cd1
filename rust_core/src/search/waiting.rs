//! Starts that are set aside until they fill a block. Those of one item follow one another.

use std::collections::VecDeque;

use super::climb::Climb;
use super::linked::{Linked, Registers};
use super::{MAX_AXES, Search};
use crate::lanes::{LANES, Lanes};

/// A climb that ended higher than any before it of the same item.
pub struct Winner {
    pub item: usize,
    /// The point, then its value, scale and convergence.
    pub ending: [f64; MAX_AXES + 3],
}

pub struct Waiting {
    /// The registers that a climb reads: the point's, the spacings', and then some of the setup's.
    registers: Vec<usize>,
    axes: usize,
    /// Each start's item, and the best value that the item had when the start was set aside.
    starts: VecDeque<(usize, f64)>,
    /// For each `LANES` starts, what goes into the registers.
    blocks: VecDeque<Vec<Lanes>>,
    unused: Vec<Vec<Lanes>>,
    /// The last winner's item and value.
    leader: Option<(usize, f64)>,
    pub winners: Vec<Winner>,
}

impl Waiting {
    pub fn new(search: &Search, linked: &Linked) -> Self {
        let (axes, prepared) = (search.axes(), &linked.setup.outputs);
        let coefficients = &prepared[search.first_shared()..][..search.coefficients];
        let mut registers: Vec<_> = linked.point.clone().chain(linked.spacings.clone()).collect();
        for register in coefficients.iter().chain(&prepared[1..=2 * axes]) {
            if !registers.contains(register) && !linked.is_constant(*register) {
                registers.push(*register);
            }
        }
        let (starts, blocks) = Default::default();
        Self { registers, axes, starts, blocks, unused: vec![], leader: None, winners: vec![] }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.starts.len()
    }

    /// `place` gives the start's coordinate and spacing along an axis.
    #[inline(always)]
    pub fn push(
        &mut self,
        item: usize,
        value: f64,
        from: &Registers,
        lane: usize,
        place: impl Fn(usize) -> (f64, f64),
    ) {
        let (n, index, slot) = (self.axes, self.len() / LANES, self.len() % LANES);
        if slot == 0 {
            let fresh = || vec![Lanes::default(); self.registers.len()];
            self.blocks.push_back(self.unused.pop().unwrap_or_else(fresh));
        }
        let block = &mut self.blocks[index];
        for axis in 0..n {
            (block[axis][slot], block[n + axis][slot]) = place(axis);
        }
        for (kept, &register) in block.iter_mut().zip(&self.registers).skip(2 * n) {
            kept[slot] = from[register][lane];
        }
        self.starts.push_back((item, value));
    }

    /// Puts the first block of starts into the registers. Spare lanes repeat the first start.
    #[inline(always)]
    pub fn load(&mut self, into: &mut Registers) {
        let Some(block) = self.blocks.pop_front() else { return };
        for (kept, &register) in block.iter().zip(&self.registers) {
            into[register] = Lanes::read(&kept.0[..self.len().min(LANES)]);
        }
        self.unused.push(block);
    }

    /// Notes the winners among the loaded starts, once they have climbed.
    #[inline(always)]
    pub fn judge(&mut self, at: &Climb) {
        let count = self.len().min(LANES);
        for (lane, (item, value)) in self.starts.drain(..count).enumerate() {
            let own = self.leader.filter(|&(leader, _)| leader == item);
            if at.beats(lane, own.map_or(value, |(_, value)| value)) {
                let mut ending = [0.0; MAX_AXES + 3];
                ending.iter_mut().zip(at.ending()).for_each(|(kept, found)| *kept = found[lane]);
                self.leader = Some((item, at.value[lane]));
                self.winners.push(Winner { item, ending });
            }
        }
    }
}
