//! The page's server, as a browser meets it. `web/tests/page/` has the page itself.

mod answers;
mod guard;

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use crate::harness::{Process, wait_until};

pub struct Page {
    address: String,
    secret: String,
}

struct Reply {
    code: u16,
    head: String,
    body: String,
}

impl Page {
    /// At the address that a process prints.
    pub fn of(process: &Process) -> Self {
        wait_until("the page's address is printed", || process.errors().contains("ssh -N -L"));
        let errors = process.errors();
        let url = errors.lines().find_map(|line| line.strip_prefix("Page: http://")).unwrap();
        let (address, secret) = url.trim_end_matches('/').split_once('/').unwrap();
        Self { address: address.to_owned(), secret: secret.to_owned() }
    }

    fn send(&self, line: &str, host: &str) -> Reply {
        let (mut stream, mut text) = (TcpStream::connect(&self.address).unwrap(), String::new());
        write!(stream, "{line} HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n\r\n").unwrap();
        stream.read_to_string(&mut text).unwrap();
        let (head, body) = text.split_once("\r\n\r\n").unwrap();
        Reply { code: head[9..12].parse().unwrap(), head: head.to_owned(), body: body.to_owned() }
    }

    fn try_asking(&self, question: &Value) -> Reply {
        let escaped: String = question.to_string().bytes().map(|byte| format!("%{byte:02X}")).collect();
        self.send(&format!("GET /{}/ask?q={escaped}", self.secret), &self.address)
    }

    #[track_caller]
    pub fn ask(&self, question: Value) -> Value {
        let reply = self.try_asking(&question);
        assert_eq!(reply.code, 200, "{question}: {}", reply.body);
        serde_json::from_str(&reply.body).unwrap()
    }

    /// Waits for an overview in this state, with so many trials that are ok.
    pub fn wait_for(&self, state: &str, ok: usize) {
        wait_until(&format!("the page is {state} with {ok} ok"), || {
            let reply = self.try_asking(&json!({"about": "overview"}));
            let overview: Value = serde_json::from_str(&reply.body).unwrap_or_default();
            overview["state"] == state && overview["progress"]["counts"][0] == ok
        });
    }

    /// One column of the table's page under a query.
    fn column(&self, query: Value, name: &str) -> Value {
        let page = &self.ask(json!({"about": "trials", "sweep": "sweep", "query": query}))["page"];
        let index = page["names"].as_array().unwrap().iter().position(|own| own == name).unwrap();
        page["rows"].as_array().unwrap().iter().map(|row| row[index].clone()).collect()
    }
}
