//! How quick the page is at a million trials, and what an open one costs a run. It asks what the page's script asks.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::scale::{Watcher, raise_open_file_limit, run};
use super::{cutsweep, scratch};
use crate::{median, verdict};

/// As in `web/page/connection.js`.
const POLL: Duration = Duration::from_millis(400);
const ROUNDS: usize = 5;

pub struct Page {
    agent: ureq::Agent,
    url: String,
}

impl Page {
    /// That of a process whose standard error is a pipe.
    pub fn of(process: &mut Child) -> Self {
        let mut lines = BufReader::new(process.stderr.take().unwrap()).lines().map(Result::unwrap);
        let url = lines.find_map(|line| Some(line.strip_prefix("Page: ")?.to_owned())).unwrap();
        std::thread::spawn(|| lines.count());
        let page = Self { agent: ureq::Agent::config_builder().proxy(None).build().into(), url };
        page.agent.get(&page.url).call().unwrap().body_mut().read_to_string().unwrap();
        page
    }

    /// `None` once the server has gone.
    fn ask(&self, question: Value) -> Option<Value> {
        let request = self.agent.get(format!("{}ask", self.url)).query("q", question.to_string());
        serde_json::from_slice(&request.call().ok()?.body_mut().read_to_vec().ok()?).ok()
    }

    /// What the explorer shows under a filter, sorted by the loss.
    fn trials(&self, filter: Value) -> Option<Value> {
        let query = json!({"where": filter, "sort": "loss", "plotted": ["a", "b", "loss", "steps"]});
        self.ask(json!({"about": "trials", "sweep": "sweep", "query": query}))
    }

    fn explore(&self) -> Option<Value> {
        self.ask(json!({"about": "columns", "sweep": "sweep"}))?;
        self.trials(json!({}))
    }

    /// Keeps the explorer open until the run ends, as that view asks most. Gives how often it was drawn.
    pub fn watch(&self) -> usize {
        let (mut version, mut updates) = (Value::Null, 0);
        while let Some(overview) =
            self.ask(json!({"about": "overview"})).filter(|answer| answer["state"] == "live")
        {
            if overview["version"] != version && self.explore().is_some() {
                (version, updates) = (overview["version"].clone(), updates + 1);
            }
            std::thread::sleep(POLL);
        }
        updates
    }
}

/// The seconds from the command's start until the explorer has all that it shows, and those of the slowest filter.
fn open(folder: &Path) -> (f64, f64) {
    let started = Instant::now();
    let mut server = cutsweep().arg("web").arg(folder).stderr(Stdio::piped()).spawn().unwrap();
    let page = Page::of(&mut server);
    assert_eq!(page.ask(json!({"about": "overview"})).unwrap()["progress"]["counts"][0], 1_000_000);
    assert_eq!(page.explore().unwrap()["passing"], 1_000_000);
    let (opening, mut slowest) = (started.elapsed().as_secs_f64(), 0.0_f64);
    for (filter, passing) in [
        (json!({"a": {"from": 1, "to": 900}, "loss": {"from": 0}}), 900_000),
        (json!({"seed": [0, 3, 7], "status": "ok", "b": {"to": 0.505}}), 150_000),
        (json!({"host": {"like": "*NODE*"}}), 1_000_000),
    ] {
        let started = Instant::now();
        assert_eq!(page.trials(filter).unwrap()["passing"], passing);
        slowest = slowest.max(started.elapsed().as_secs_f64());
    }
    server.kill().and_then(|()| server.wait()).unwrap();
    (opening, slowest)
}

/// `folder` is that of a finished run of a million trials.
pub fn at_a_million(folder: &Path) {
    let (openings, filters): (Vec<f64>, Vec<f64>) = (0..3).map(|_| open(folder)).unzip();
    let (opening, filter) = (median(openings), median(filters));
    println!(
        "`cutsweep web` of a million trials, to a full explorer: {opening:.2} s (target: under 2, {})",
        verdict(opening < 2.0)
    );
    println!("  The slowest of three filters: {filter:.2} s (target: under 1, {})", verdict(filter < 1.0));
    in_a_browser(folder);
}

fn in_a_browser(folder: &Path) {
    let web = Path::new(env!("CARGO_MANIFEST_DIR")).join("../web");
    if !web.join("node_modules").is_dir() {
        return println!("  The browser is left out. It needs Chromium, and `npm ci` in web/.");
    }
    let mut node = Command::new("node");
    node.arg(web.join("tests/benchmark.js")).arg(cutsweep().get_program()).arg(folder);
    let output = node.stderr(Stdio::inherit()).output().unwrap();
    assert!(output.status.success());
    let [opening, filter] = serde_json::from_slice::<[Vec<f64>; 2]>(&output.stdout).unwrap().map(median);
    println!("  Chromium draws it in {opening:.2} s (target: under 2, {})", verdict(opening < 2.0));
    println!("  and the slowest filter in {filter:.2} s (target: under 1, {})", verdict(filter < 1.0));
}

/// Pairs of runs with and without an open page, in alternating order.
pub fn cost() {
    raise_open_file_limit();
    let mut losses = Vec::new();
    for round in 0..ROUNDS {
        let mut order = [Watcher::None, Watcher::Page];
        order.rotate_left(round % 2);
        let mut runs = order.map(|watcher| run(scratch().path(), 200_000, watcher));
        runs.rotate_left(round % 2);
        let [plain, watched] = runs.each_ref().map(|run| run.serving_seconds);
        let updates = runs[1].page_updates;
        println!(
            "200,000 trials: {plain:.1} s, and {watched:.1} s with an open page, which was drawn {updates} times"
        );
        assert!(updates > 1);
        losses.push(100.0 * (1.0 - plain / watched));
    }
    let loss = median(losses);
    println!(
        "An open page costs {loss:.1}% of the results a second (target: under 5, {})",
        verdict(loss < 5.0)
    );
}
