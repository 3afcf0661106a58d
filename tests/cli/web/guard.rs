//! Who gets an answer, and what a bad request costs.

use std::io::Write;
use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;

use serde_json::json;

use super::Page;
use crate::harness::{Sandbox, shell_sweep};

fn sandbox() -> Sandbox {
    Sandbox::with_sweep(&shell_sweep(":", &[], json!({"seeds": 3})))
}

#[test]
fn every_route_needs_the_pages_own_secret_and_this_hosts_name() {
    let sandbox = sandbox();
    let coordinator = sandbox.serve_with("--web sweep.yaml");
    let page = Page::of(&coordinator);
    let Page { address, secret } = &page;
    let port = address.strip_prefix("127.0.0.1:").unwrap();
    assert!(coordinator.errors().contains(&format!("ssh -N -L {port}:127.0.0.1:{port} ")));

    let token = cutsweep_proto::Access::read(&sandbox.path("out")).ok().unwrap().token;
    for start in ["", "/x", &format!("/{token}"), &format!("/{}", &secret[1..]), &format!("/x/{secret}")] {
        for route in ["/", "/ask?q=%7B%22about%22:%22overview%22%7D", "/favicon.ico"] {
            let reply = page.send(&format!("GET {start}{route}"), address);
            assert!(reply.code == 403 && !reply.body.contains(secret), "{start}{route}");
        }
    }
    let from = |host| page.send(&format!("GET /{secret}/"), host).code;
    assert_eq!(["localhost:9", "LOCALHOST", "[::1]:80", address].map(from), [200; 4]);
    assert_eq!(
        ["other.example", "localhost.example", "127.0.0.1.example", "192.0.2.1", ""].map(from),
        [403; 5]
    );
    let at = |line: String| page.send(&line, address).code;
    assert_eq!(at(format!("GET /{secret}/../run.db")), 404);
    assert_eq!(at(format!("GET /{secret}")), 307);
    assert_eq!(["POST", "PUT", "DELETE"].map(|method| at(format!("{method} /{secret}/ask"))), [405; 3]);

    let head = page.send(&format!("GET /{secret}/"), address).head;
    for header in
        ["default-src 'none'; script-src 'sha256-", "frame-ancestors 'none'", "no-referrer", "nosniff"]
    {
        assert!(head.contains(header) && !head.contains("unsafe"), "{head}");
    }
    assert_eq!(sandbox.path("out/.web.json").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    sandbox.worker(1).finish().exits(0);
    coordinator.finish().exits(0);
    assert!(!(sandbox.read("out/coordinator.log") + &sandbox.read("out/report.html")).contains(secret));
}

#[test]
fn a_secret_that_others_could_read_is_not_used_again() {
    let sandbox = sandbox();
    sandbox.run("run sweep.yaml --out out").exits(0);
    let secret = || Page::of(&sandbox.start("web out")).secret;
    let first = secret();
    std::fs::set_permissions(sandbox.path("out/.web.json"), PermissionsExt::from_mode(0o644)).unwrap();
    assert_ne!(secret(), first);
}

#[test]
fn bad_questions_and_stuck_browsers_are_refused_and_the_run_goes_on() {
    let sandbox = sandbox();
    let coordinator = sandbox.serve_with("sweep.yaml --web");
    let page = Page::of(&coordinator);
    let trials = |query| json!({"about": "trials", "sweep": "sweep", "query": query});
    let wide: serde_json::Map<_, _> = (0..33).map(|number| (number.to_string(), json!(1))).collect();
    for (question, code, says) in [
        (json!({"about": "nothing"}), 400, "cannot be read"),
        (json!({"about": "columns", "sweep": "other"}), 400, "no sweep `other`"),
        (json!({"about": "log", "id": "zz"}), 400, "No trial's id"),
        (json!({"about": "file", "name": "../run.db"}), 400, "no such file"),
        (trials(json!({"where": {"seed": {"above": 1}}})), 400, "`seed`: expected a value"),
        (trials(json!({"where": wide})), 400, "at most 32 filters"),
        (trials(json!({"offset": -1})), 400, "cannot be read"),
        (trials(json!({"sort": "x".repeat(6000)})), 414, "at most 16384 bytes"),
    ] {
        let reply = page.try_asking(&question);
        assert!(reply.code == code && reply.body.contains(says), "{} {}", reply.code, reply.body);
    }
    assert_eq!(
        page.column(json!({"offset": u64::MAX, "sort": "absent", "plotted": [""]}), "seed"),
        json!([0, 1, 2])
    );

    // Some never finish their request, and some never read their answers.
    let whole = format!("GET /{}/ HTTP/1.1\r\nHost: localhost\r\n\r\n", page.secret).repeat(200);
    let mut stuck = Vec::new();
    for request in ["GET /", &whole].repeat(10) {
        let mut stream = TcpStream::connect(&page.address).unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        stuck.push(stream);
    }
    page.wait_for("live", 0);
    sandbox.worker(1).finish().exits(0);
    coordinator.finish().exits(0).says("3 ok");
}

#[test]
fn a_bad_address_or_folder_is_bad_input() {
    let sandbox = sandbox();
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let run = format!("run sweep.yaml --out out --web {}", taken.local_addr().unwrap().port());
    sandbox.run(&run).exits(2).says("cannot serve the page on 127.0.0.1:");
    sandbox.run("run sweep.yaml --web 70000").exits(2).says("expected a port");
    sandbox.run("web nowhere").exits(2).says("nowhere");
}
