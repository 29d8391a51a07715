//! The reports in a real browser, on a wide screen and on a phone's.
//!
//! A report forbids scripts. So a second page holds it in a frame of each width, and measures it
//! with `browser/faults.js`. `WARPLINE_BROWSER` names the browser if it is not `chromium`.

use std::process::Command;

use serde_json::json;

use crate::support::{PHOLD, Sandbox};

const WIDTHS: [u32; 2] = [1280, 375];

/// What is wrong with `page`, a line each.
fn faults(dir: &Sandbox, page: &str) -> Vec<String> {
    let page = json!(page).to_string().replace('<', "\\u003c");
    let script = include_str!("browser/faults.js");
    let harness = format!(
        r#"<!DOCTYPE html><meta charset="utf-8"><pre></pre><script>{script}
        for (const width of {WIDTHS:?}) {{
          const frame = document.createElement("iframe");
          Object.assign(frame, {{ width, height: 800, srcdoc: {page} }});
          frame.onload = () => {{
            const lines = [...faults(frame.contentDocument), "checked"];
            document.querySelector("pre").append(...lines.map((line) => `${{width}}: ${{line}}\n`));
          }};
          document.body.append(frame);
        }}</script>"#
    );
    dir.write("harness.html", harness);

    let mut browser =
        Command::new(std::env::var_os("WARPLINE_BROWSER").unwrap_or("chromium".into()));
    browser.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--dump-dom"]);
    browser.args([
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]);
    browser.arg(format!("--user-data-dir={}", dir.path("profile").display()));
    // Chromium refuses to start as root with its sandbox on.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&dir.path("").metadata().unwrap()) == 0 {
        browser.arg("--no-sandbox");
    }
    let output = browser.arg(dir.path("harness.html")).output().expect("Chromium is installed");
    let dom = String::from_utf8_lossy(&output.stdout);
    let lines = dom.split_once("<pre>").and_then(|(_, rest)| rest.split_once("</pre>"));
    let lines = lines.map_or("", |(lines, _)| lines).lines().map(str::to_owned);
    let (checked, faults): (Vec<_>, _) = lines.partition(|line| line.ends_with(": checked"));
    assert_eq!(checked.len(), WIDTHS.len(), "{}", String::from_utf8_lossy(&output.stderr));
    faults
}

fn report(dir: &Sandbox, command: &str) -> String {
    dir.ok(&format!("{command} --report page.html"));
    dir.read("page.html")
}

#[test]
#[ignore = "needs Chromium"]
fn browser_shows_every_kind_of_report_whole_and_legible() {
    let dir = Sandbox::new();
    for example in ["queueing", "queueing-closed", "queueing-grid"] {
        dir.write(&format!("{example}.toml"), dir.ok(&format!("example {example}")).stdout);
    }
    let long_name = "a web server with a very long name, 長い名前のサーバー";
    let renamed = dir.read("queueing.toml").replace("\"web\"", &format!("\"{long_name}\""));
    dir.write("renamed.toml", renamed);
    for command in [
        "run queueing queueing.toml --warmup 100 --until 'completed >= 10000'",
        "run queueing renamed.toml --end 2000 --batch-means --set database.service.buyer.mean=1",
        "run queueing queueing-closed.toml --end 2000",
        "run queueing queueing-grid.toml --end 5",
        "study queueing queueing.toml --end 200 --sweep web.servers=1:4 --no-store",
        "study queueing queueing.toml --end 200 --sweep database.discipline=fcfs,lcfs,ps,priority \
         --sweep web.servers=2,3 --no-store",
        &format!("{} --end 50 --no-store", PHOLD.replace("run", "study")),
    ] {
        assert_eq!(faults(&dir, &report(&dir, command)), [""; 0], "{command}");
    }
}

#[test]
#[ignore = "needs Chromium"]
fn browser_check_notices_a_broken_layout() {
    let dir = Sandbox::new();
    let page = report(&dir, "run queueing --end 200");
    let broken = "<style>h1 { width: 900px; margin-bottom: 600px } .number { text-align: left } \
                  .network .name { font-size: 60px } .network .detail { font-size: 4px }</style>";
    let faults = faults(&dir, &page.replace("</head>", broken)).join("\n");
    for fault in ["375: the page scrolls", "not at the top", "not aligned", "not fit", "too small"]
    {
        assert!(faults.contains(fault), "{fault} is not in {faults}");
    }
}
