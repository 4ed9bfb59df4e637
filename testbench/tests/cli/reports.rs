use crate::support::{EXAMPLE, Folder};
use serde_json::{Value, json};
use std::process::Command;

const ODD_NAME: &str = "<b>&\"=1+1";

/// Writes the reports of a passing and a failing scenario, and of a flash code.
fn reports() -> Folder {
    let folder = Folder::new();
    folder.write("suite/good.toml", EXAMPLE.replace("40_000", "200_000"));
    folder.write(
        &format!("suite/{ODD_NAME}.toml"),
        format!("{EXAMPLE}[model]\ndelta = 0.6\n"),
    );
    folder.write(
        "suite/rewrites.toml",
        include_str!("../../suite/flash-code.toml"),
    );
    folder
        .run("run suite --junit out/junit.xml --html out/report.html")
        .exits(1);
    folder
}

#[test]
fn junit_holds_the_verdicts_the_measurements_and_the_names_as_text() {
    let xml = String::from_utf8(reports().read("out/junit.xml")).unwrap();
    let document = roxmltree::Document::parse(&xml).unwrap();
    let named = |tag: &'static str| {
        document
            .descendants()
            .filter(move |node| node.has_tag_name(tag))
    };
    let suite = named("testsuite").next().unwrap();
    assert_eq!(
        ["tests", "failures", "errors"].map(|count| suite.attribute(count).unwrap()),
        ["3", "1", "0"]
    );

    let failure = named("failure").next().unwrap();
    assert_eq!(failure.parent().unwrap().attribute("name"), Some(ODD_NAME));
    assert!(
        failure
            .attribute("message")
            .unwrap()
            .starts_with("symbol-errors: ")
    );
    assert!(failure.text().unwrap().contains("the first bad cells"));
    let errors: Vec<_> = named("property")
        .filter(|property| property.attribute("name") == Some("symbol-errors.measured"))
        .map(|property| property.attribute("value").unwrap().parse::<u64>().unwrap())
        .collect();
    assert!(matches!(errors[..], [(1..), 0]), "{errors:?}");
}

/// The report allows no script, so this page frames it and writes down what was drawn.
const INSPECTOR: &str = r#"<!DOCTYPE html><iframe src="out/report.html" width="WIDTH" height="800"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, all = selector => [...page.querySelectorAll(selector)];
  const drawn = chart => chart.getBoundingClientRect().width > 100 && [...chart.querySelectorAll('rect')].some(
    bar => bar.getBBox().width > 0 && getComputedStyle(bar).fill !== 'rgb(0, 0, 0)');
  document.querySelector('pre').textContent = '@@' + encodeURIComponent(JSON.stringify({
    first: page.querySelector('section').id,
    names: all('#verdicts a').map(link => link.textContent),
    charts: [...new Set(all('svg').filter(drawn).map(chart => chart.getAttribute('aria-label')))].sort(),
    foreign: all('b, script, link, img').length + frames[0].performance.getEntriesByType('resource').length,
    overflows: page.documentElement.scrollWidth > page.documentElement.clientWidth,
  })).replaceAll('%', ' %') + '@@';
};</script>"#;

fn percent_decoded(text: &str) -> String {
    let mut pieces = text.split(" %");
    let first = pieces.next().unwrap().to_owned();
    pieces.fold(first, |text, piece| {
        format!(
            "{text}{}{}",
            u8::from_str_radix(&piece[..2], 16).unwrap() as char,
            &piece[2..]
        )
    })
}

#[test]
#[ignore = "needs Chromium"]
fn a_browser_draws_the_report_offline_with_names_as_text() {
    let folder = reports();
    for width in ["1200", "400"] {
        folder.write("inspector.html", INSPECTOR.replace("WIDTH", width));
        let mut browser = Command::new(std::env::var("CHROMIUM").unwrap_or("chromium".into()));
        browser.args([
            "--headless",
            "--disable-gpu",
            "--no-first-run",
            "--allow-file-access-from-files",
            "--dump-dom",
        ]);
        browser.args([
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
        ]);
        // Chromium will not start its sandbox as root.
        #[cfg(unix)]
        browser.args(
            rustix::process::geteuid()
                .is_root()
                .then_some("--no-sandbox"),
        );
        browser.arg(format!(
            "--user-data-dir={}",
            folder.path("profile").display()
        ));
        let output = browser
            .arg(folder.path("inspector.html"))
            .output()
            .expect("Chromium is installed");
        let dom = String::from_utf8(output.stdout).unwrap();
        let seen: Value =
            serde_json::from_str(&percent_decoded(dom.split("@@").nth(1).unwrap())).unwrap();
        let expected = json!({
            "first": "verdicts",
            "names": [ODD_NAME, "good", "rewrites"],
            "charts": ["Levels after each round", "Levels read back", "Measured value against its band", "Writes per erase"],
            "foreign": 0,
            "overflows": false,
        });
        assert_eq!(seen, expected, "{width} pixels wide");
    }
}
