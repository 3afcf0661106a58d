//! The slot number and the devices of each running command.
//!
//! The coordinator sends no more than fits. But a trial that it has revoked may still be dying, and another
//! worker of the run may have been given the same devices of this machine. So a trial waits here until its own are free.

use std::collections::BTreeSet;
use std::io::ErrorKind;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use parking_lot::Mutex;

const RETRY_PAUSE: Duration = Duration::from_millis(20);

pub(crate) struct Reservations {
    slots: u32,
    devices: Vec<String>,
    /// The same for all workers to which a device's name means the same, and for no other process.
    pub scope: OnceLock<String>,
    taken: Mutex<Taken>,
}

#[derive(Default)]
struct Taken {
    slots: BTreeSet<u32>,
    devices: BTreeSet<usize>,
}

/// Free again once it is dropped.
pub(crate) struct Reservation<'a> {
    owner: &'a Reservations,
    pub slot: u32,
    /// Each device's index, and its lock against other workers.
    devices: Vec<(usize, Option<UnixDatagram>)>,
}

impl Reservations {
    pub fn new(slots: u32, devices: Vec<String>) -> Self {
        Self { slots, devices, scope: OnceLock::new(), taken: Mutex::default() }
    }

    /// Waits for a slot and so many devices. `None` if the trial is cancelled meanwhile.
    pub fn take(&self, gpus: u32, cancel: &AtomicBool) -> Option<Reservation<'_>> {
        while !cancel.load(Ordering::Relaxed) {
            if let Some(reservation) = self.try_take(gpus as usize) {
                return Some(reservation);
            }
            std::thread::sleep(RETRY_PAUSE);
        }
        None
    }

    fn try_take(&self, gpus: usize) -> Option<Reservation<'_>> {
        let mut taken = self.taken.lock();
        let slot = (0..self.slots).find(|slot| !taken.slots.contains(slot))?;
        let mut devices = Vec::new();
        for index in (0..self.devices.len()).filter(|index| !taken.devices.contains(index)) {
            if devices.len() == gpus {
                break;
            }
            match self.lock_device(&self.devices[index]) {
                Err(error) if error.kind() == ErrorKind::AddrInUse => {}
                // Where sockets are forbidden, this worker's own trials are still kept apart.
                socket => devices.push((index, socket.ok())),
            }
        }
        if devices.len() < gpus {
            return None;
        }
        taken.slots.insert(slot);
        taken.devices.extend(devices.iter().map(|(index, _)| index));
        Some(Reservation { owner: self, slot, devices })
    }

    /// An abstract socket is a lock that needs no file, and ends with its process.
    fn lock_device(&self, name: &str) -> std::io::Result<UnixDatagram> {
        let key = blake3::hash(format!("{}\0{name}", self.scope.get().map_or("", String::as_str)).as_bytes());
        UnixDatagram::bind_addr(&SocketAddr::from_abstract_name(format!("cutsweep-gpu-{key}"))?)
    }
}

impl Reservation<'_> {
    /// Its devices' names with commas; `None` if it has none.
    pub fn devices(&self) -> Option<String> {
        let names: Vec<&str> =
            self.devices.iter().map(|&(index, _)| self.owner.devices[index].as_str()).collect();
        (!names.is_empty()).then(|| names.join(","))
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        let mut taken = self.owner.taken.lock();
        taken.slots.remove(&self.slot);
        for (index, _socket) in self.devices.drain(..) {
            taken.devices.remove(&index);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_slot_or_device_is_held_twice_even_by_two_workers() {
        let worker = || {
            let reservations = Reservations::new(2, ["a", "b", "c"].map(String::from).into());
            reservations.scope.get_or_init(|| format!("test {}", std::process::id()));
            reservations
        };
        let (one, other) = (worker(), worker());
        let first = one.try_take(2).unwrap();
        assert!(one.try_take(2).is_none() && other.try_take(2).is_none());
        let (second, third) = (one.try_take(0).unwrap(), other.try_take(1).unwrap());
        assert_eq!([first.slot, second.slot], [0, 1]);
        assert_eq!(
            [first.devices(), second.devices(), third.devices()],
            [Some("a,b".into()), None, Some("c".into())]
        );
        assert!(one.try_take(0).is_none());
        drop(first);
        assert_eq!(one.try_take(1).map(|again| (again.slot, again.devices())), Some((0, Some("a".into()))));
    }
}
