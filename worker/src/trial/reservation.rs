//! The slot number and the devices of each running command.
//!
//! The coordinator sends no more than fits. But a trial that it has revoked may still be dying, and another
//! worker of the run may have been given the same devices of this machine. So a trial waits here until its own are free.

use std::collections::{BTreeMap, BTreeSet};
use std::io::ErrorKind;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use cutsweep_model::Gpus;
use parking_lot::Mutex;

use crate::host::devices::Device;

const RETRY_PAUSE: Duration = Duration::from_millis(20);

pub(crate) struct Reservations {
    slots: u32,
    devices: Vec<Device>,
    /// The most of them to use at once. A job may see more than it has asked for.
    most_devices: usize,
    pub scope: OnceLock<Scope>,
    taken: Mutex<Taken>,
}

/// Which workers keep off each other's devices.
pub(crate) struct Scope {
    /// The same for all workers of the run, and known to no other process.
    pub run: String,
    /// Where no card is known, a name is taken to mean the same device only within one job.
    pub job: String,
}

#[derive(Default)]
struct Taken {
    slots: BTreeSet<u32>,
    /// By their indices.
    devices: BTreeMap<usize, HeldDevice>,
}

struct HeldDevice {
    thousandths: u32,
    /// Keeps other workers off it.
    _lock: Option<UnixDatagram>,
}

/// Free again once it is dropped.
pub(crate) struct Reservation<'a> {
    owner: &'a Reservations,
    pub slot: u32,
    /// The indices of its devices, and how much of each it has.
    devices: Vec<usize>,
    thousandths: u32,
}

impl Reservations {
    pub fn new(slots: u32, devices: Vec<Device>, most_devices: usize) -> Self {
        Self { slots, devices, most_devices, scope: OnceLock::new(), taken: Mutex::default() }
    }

    /// Waits for a slot and the devices. `None` if the trial is cancelled meanwhile.
    pub fn take(&self, gpus: Gpus, cancel: &AtomicBool) -> Option<Reservation<'_>> {
        while !cancel.load(Ordering::Relaxed) {
            if let Some(reservation) = self.try_take(gpus) {
                return Some(reservation);
            }
            std::thread::sleep(RETRY_PAUSE);
        }
        None
    }

    fn try_take(&self, gpus: Gpus) -> Option<Reservation<'_>> {
        let mut taken = self.taken.lock();
        let slot = (0..self.slots).find(|slot| !taken.slots.contains(slot))?;
        let (whole, thousandths) = (Gpus::ONE.thousandths, gpus.min(Gpus::ONE).footprint());
        // A share goes to the fullest device that has room, which keeps others free for trials that need a whole one.
        let with_room = taken
            .devices
            .iter()
            .filter(|(_, held)| gpus.is_share() && held.thousandths + thousandths <= whole);
        let devices = match with_room.max_by_key(|(_, held)| held.thousandths) {
            Some((&index, _)) => vec![index],
            None => self.hold_free_devices(&mut taken, gpus.devices() as usize)?,
        };
        for index in &devices {
            taken.devices.entry(*index).and_modify(|held| held.thousandths += thousandths);
        }
        taken.slots.insert(slot);
        Some(Reservation { owner: self, slot, devices, thousandths })
    }

    /// Holds all `count` or none.
    fn hold_free_devices(&self, taken: &mut Taken, count: usize) -> Option<Vec<usize>> {
        if taken.devices.len() + count > self.most_devices {
            return None;
        }
        let free = (0..self.devices.len()).filter(|index| !taken.devices.contains_key(index));
        let hold = |index: usize| match self.lock_device(&self.devices[index]) {
            Err(error) if error.kind() == ErrorKind::AddrInUse => None,
            // Where sockets are forbidden, this worker's own trials are still kept apart.
            socket => Some((index, HeldDevice { thousandths: 0, _lock: socket.ok() })),
        };
        let held = Vec::from_iter(free.filter_map(hold).take(count));
        let indices = (held.len() == count).then(|| held.iter().map(|(index, _)| *index).collect())?;
        taken.devices.extend(held);
        Some(indices)
    }

    /// An abstract socket is a lock that needs no file, and ends with its process.
    fn lock_device(&self, Device { name, card }: &Device) -> std::io::Result<UnixDatagram> {
        let (run, job) = self.scope.get().map_or(("", ""), |scope| (&scope.run, &scope.job));
        let device = card.clone().unwrap_or_else(|| format!("{name} of job {job}"));
        let key = blake3::hash(format!("{run}\0{device}").as_bytes());
        UnixDatagram::bind_addr(&SocketAddr::from_abstract_name(format!("cutsweep-gpu-{key}"))?)
    }
}

impl Reservation<'_> {
    /// Its devices' names with commas; `None` if it has none.
    pub fn devices(&self) -> Option<String> {
        let names = Vec::from_iter(self.devices.iter().map(|&index| self.owner.devices[index].name.as_str()));
        (!names.is_empty()).then(|| names.join(","))
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        let mut taken = self.owner.taken.lock();
        taken.slots.remove(&self.slot);
        for index in &self.devices {
            taken.devices.entry(*index).and_modify(|held| held.thousandths -= self.thousandths);
        }
        taken.devices.retain(|_, held| held.thousandths > 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A worker of the run `test`. Each device is a name and its card.
    fn worker(test: &str, job: &str, devices: &[(&str, &str)], most_devices: usize) -> Reservations {
        let devices =
            devices.iter().map(|&(name, card)| Device { name: name.into(), card: Some(card.into()) });
        let reservations = Reservations::new(5, devices.collect(), most_devices);
        reservations
            .scope
            .get_or_init(|| Scope { run: format!("{test} {}", std::process::id()), job: job.into() });
        reservations
    }

    const TWO_CARDS: [(&str, &str); 2] = [("0", "nvidia0"), ("1", "nvidia1")];

    #[test]
    fn no_slot_or_device_is_held_twice_even_by_two_workers() {
        let [one, other] = [(); 2].map(|()| worker("twice", "", &[("a", "a"), ("b", "b"), ("c", "c")], 3));
        let first = one.try_take(Gpus::whole(2)).unwrap();
        assert!(one.try_take(Gpus::whole(2)).is_none() && other.try_take(Gpus::whole(2)).is_none());
        let (rest, third) =
            ([(); 4].map(|()| one.try_take(Gpus::NONE).unwrap()), other.try_take(Gpus::ONE).unwrap());
        assert_eq!([first.slot, rest[0].slot], [0, 1]);
        assert_eq!(
            [first.devices(), rest[0].devices(), third.devices()],
            [Some("a,b".into()), None, Some("c".into())]
        );
        assert!(one.try_take(Gpus::NONE).is_none());
        drop(first);
        assert_eq!(
            one.try_take(Gpus::ONE).map(|again| (again.slot, again.devices())),
            Some((0, Some("a".into())))
        );
    }

    #[test]
    fn two_jobs_that_see_all_cards_each_take_one_of_their_own() {
        let [one, other] = ["1", "2"].map(|job| worker("jobs", job, &TWO_CARDS, 1));
        let first = one.try_take(Gpus::ONE).unwrap();
        assert!(one.try_take(Gpus::ONE).is_none());
        assert_eq!(
            [first.devices(), other.try_take(Gpus::ONE).unwrap().devices()],
            [Some("0".into()), Some("1".into())]
        );
    }

    #[test]
    fn tasks_of_one_job_that_each_call_their_card_0_do_not_take_turns() {
        let [one, other] = ["nvidia0", "nvidia1"].map(|card| worker("tasks", "7", &[("0", card)], 1));
        assert!([one.try_take(Gpus::ONE), other.try_take(Gpus::ONE)].iter().all(Option::is_some));
    }

    #[test]
    fn shares_fill_one_device_before_the_next() {
        let (worker, share) = (worker("shares", "", &TWO_CARDS, 2), Gpus::share(0.4).unwrap());
        let mut shares = Vec::from_iter(std::iter::from_fn(|| worker.try_take(share)));
        assert_eq!(Vec::from_iter(shares.iter().flat_map(Reservation::devices)), ["0", "0", "1", "1"]);
        shares.pop();
        assert!(worker.try_take(Gpus::ONE).is_none());
        shares.pop();
        assert_eq!(worker.try_take(Gpus::ONE).unwrap().devices().unwrap(), "1");
    }
}
