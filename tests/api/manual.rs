//! The README and the manual hold together: every link leads somewhere, and the index misses no page.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use fancy_regex::Regex;

fn root() -> PathBuf {
    fs::canonicalize(env!("CARGO_MANIFEST_DIR")).unwrap()
}

fn pages_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path());
    let pages = paths.flat_map(|path| match path.extension() {
        Some(extension) if extension == "md" => vec![path],
        _ if path.is_dir() => pages_in(&path),
        _ => Vec::new(),
    });
    pages.collect()
}

/// A page without its code blocks.
fn prose(page: &Path) -> String {
    let text = fs::read_to_string(page).unwrap();
    text.split("```").step_by(2).collect()
}

/// The page's links and images that point into the repository.
fn links(page: &Path) -> Vec<String> {
    let link = Regex::new(r#"`[^`]*`|(?:\]\(|(?:src|href)=")([^)"]+)"#).unwrap();
    let text = prose(page);
    let found = link.captures_iter(text.as_str());
    let targets = found.filter_map(|it| Some(it.unwrap().get(1)?.as_str().to_owned()));
    targets.filter(|it| !it.contains(':')).collect()
}

/// The file that a link leads to, if it exists.
fn destination(page: &Path, link: &str) -> Option<PathBuf> {
    match link.split('#').next()? {
        "" => Some(page.to_owned()),
        file => page.with_file_name(file).canonicalize().ok(),
    }
}

/// The anchors that GitHub gives the page's headings.
fn anchors(page: &Path) -> BTreeSet<String> {
    let text = prose(page);
    let headings = text.lines().filter(|line| line.starts_with('#'));
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase();
        let is_dropped = |c: char| !c.is_alphanumeric() && !"-_ ".contains(c);
        words.replace(is_dropped, "").replace(' ', "-")
    };
    headings.map(anchor).collect()
}

fn resolves(page: &Path, link: &str) -> bool {
    destination(page, link).is_some_and(|file| {
        let anchor = link.split_once('#');
        anchor.is_none_or(|(_, anchor)| anchors(&file).contains(anchor))
    })
}

#[test]
fn every_link_leads_to_a_file_and_a_heading_that_exist() {
    let mut pages = pages_in(&root().join("docs"));
    pages.push(root().join("README.md"));
    let (mut checked, mut broken) = (0, Vec::new());
    for page in &pages {
        for link in links(page) {
            checked += 1;
            if !resolves(page, &link) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(checked > pages.len(), "only {checked} links were found");
    assert!(broken.is_empty(), "broken links:\n{}", broken.join("\n"));
}

#[test]
fn the_index_lists_every_page() {
    let index = root().join("docs/README.md");
    let links = links(&index);
    let listed = BTreeSet::from_iter(links.iter().filter_map(|it| destination(&index, it)));
    let mut missing = pages_in(&root().join("docs"));
    missing.retain(|page| *page != index && !listed.contains(page));
    assert!(missing.is_empty(), "docs/README.md lacks {missing:?}");
}
