//! Whether anything was written in a view, so that a trial that writes nothing costs no search of its folder.
//!
//! A user may have only 128 inotify instances, so all views share one.

use std::collections::{HashMap, HashSet};
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;
use std::path::Path;
use std::sync::OnceLock;

use parking_lot::Mutex;
use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};

/// A write through `mmap` shows only as `CLOSE_WRITE`.
const WRITES: WatchFlags = WatchFlags::CREATE
    .union(WatchFlags::DELETE)
    .union(WatchFlags::MOVE)
    .union(WatchFlags::MODIFY)
    .union(WatchFlags::CLOSE_WRITE)
    .union(WatchFlags::ATTRIB);

/// Tells the views of one worker apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct ViewId(pub u64);

#[derive(Default)]
pub(super) struct Changes {
    /// `None` within if the system has none to give.
    instance: OnceLock<Option<OwnedFd>>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The view of each watched folder.
    owners: HashMap<i32, ViewId>,
    /// The views that are wholly watched, and have had no event since.
    quiet: HashSet<ViewId>,
}

impl Changes {
    /// From now on, the view is quiet until something is written in one of these folders.
    pub fn watch<'a>(&self, view: ViewId, folders: impl Iterator<Item = &'a Path>) {
        let open = || inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK).ok();
        let Some(instance) = self.instance.get_or_init(open) else { return };
        let watches: Result<Vec<i32>, _> =
            folders.map(|folder| inotify::add_watch(instance, folder, WRITES)).collect();
        let mut state = self.state.lock();
        state.read_events(instance);
        // Past the user's limit on watches, the view is searched after each trial.
        if let Ok(watches) = watches {
            state.owners.extend(watches.into_iter().map(|watch| (watch, view)));
            state.quiet.insert(view);
        }
    }

    pub fn is_quiet(&self, view: ViewId) -> bool {
        let Some(Some(instance)) = self.instance.get() else { return false };
        let mut state = self.state.lock();
        state.read_events(instance);
        state.quiet.contains(&view)
    }
}

impl State {
    fn read_events(&mut self, instance: &OwnedFd) {
        let mut buffer = [MaybeUninit::uninit(); 4096];
        let mut events = inotify::Reader::new(instance, &mut buffer);
        while let Ok(event) = events.next() {
            if event.events().contains(ReadFlags::QUEUE_OVERFLOW) {
                self.quiet.clear();
            } else if let Some(view) = self.owners.get(&event.wd()) {
                self.quiet.remove(view);
            }
            if event.events().contains(ReadFlags::IGNORED) {
                self.owners.remove(&event.wd());
            }
        }
    }
}
