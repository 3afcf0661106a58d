//! A TCP proxy on loopback whose connections a test can cut.

use std::io::Read;
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

pub struct Proxy {
    pub address: String,
    streams: Arc<Mutex<Vec<TcpStream>>>,
}

impl Proxy {
    pub fn to(target: &str) -> Self {
        Self::breaking_after(target, u64::MAX)
    }

    /// Its first connection ends once this many bytes have gone one way.
    pub fn breaking_after(target: &str, mut bytes: u64) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Self { address: listener.local_addr().unwrap().to_string(), streams: Arc::default() };
        let (target, streams) = (target.to_owned(), proxy.streams.clone());
        std::thread::spawn(move || {
            for client in listener.incoming().flatten().take(100) {
                let Ok(server) = TcpStream::connect(&target) else { continue };
                let limit = std::mem::replace(&mut bytes, u64::MAX);
                for (from, to) in [(&client, &server), (&server, &client)] {
                    let (mut from, mut to) = (from.try_clone().unwrap().take(limit), to.try_clone().unwrap());
                    std::thread::spawn(move || {
                        (std::io::copy(&mut from, &mut to), to.shutdown(Shutdown::Write))
                    });
                }
                streams.lock().unwrap().extend([client, server]);
            }
        });
        proxy
    }

    pub fn connections(&self) -> usize {
        self.streams.lock().unwrap().len() / 2
    }

    pub fn cut(&self) {
        for stream in self.streams.lock().unwrap().iter() {
            let _ = stream.shutdown(Shutdown::Both);
        }
    }
}
