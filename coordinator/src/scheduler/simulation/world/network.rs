//! Streams that keep their order, and in a storm little else.

use super::*;

impl World {
    /// Sends a message on the node's stream. In a storm it may come late, twice or never.
    fn post(&mut self, node: usize, direction: usize, event: Event) {
        let is_framing = matches!(
            event,
            Event::Up { message: Up::Hello(_) | Up::Closed, .. } | Event::Down { message: Down::Dismiss, .. }
        );
        let is_stormy =
            self.weather == Weather::Storm && self.now < self.weather.schedule().0.end && !is_framing;
        let (copies, delay) = match if is_stormy { self.rng.random_range(0..100) } else { 100 } {
            0..3 => (0, 0),
            3..6 => (2, 5),
            6 => (1, self.rng.random_range(0..12_000)),
            _ => (1, self.rng.random_range(0..20)),
        };
        let arrival = self.nodes[node].arrivals[direction].max(self.now + millis(delay));
        self.nodes[node].arrivals[direction] = arrival;
        for _ in 0..copies {
            self.after(arrival - self.now, event.clone());
        }
    }

    pub(super) fn send_up(&mut self, node: usize, message: Up) {
        if let Some(stream) = self.nodes[node].stream {
            self.post(node, 0, Event::Up { node, stream, message });
        }
    }

    pub(super) fn send_down(&mut self, id: WorkerId, message: Down) {
        let node = id.0 as usize;
        if let Some(stream) = self.nodes[node].known_stream {
            self.post(node, 1, Event::Down { node, stream, message });
        }
    }

    pub(super) fn hang_up(&mut self, node: usize) {
        self.send_up(node, Up::Closed);
        self.nodes[node].stream = None;
    }
}
