//! `warpline new`. `.ci/new-user` also builds and runs the projects that it writes.

use std::fs;
use std::path::Path;

use crate::support::Sandbox;

#[test]
fn a_project_has_its_own_name_and_depends_on_the_checkout_of_the_command() {
    let dir = Sandbox::new();
    dir.ok("new models/my-bank");
    let manifest = dir.read("models/my-bank/Cargo.toml");
    let tools = Path::new(env!("CARGO_MANIFEST_DIR")).canonicalize().unwrap();
    assert!(manifest.contains(&format!("warpline-cli = {{ path = {tools:?}")), "{manifest}");
    assert!(manifest.contains("name = \"my-bank\""), "{manifest}");
    assert!(dir.read("models/my-bank/src/main.rs").contains("Runner::new(\"my-bank\""));
}

#[test]
fn a_project_can_depend_on_a_git_url() {
    let dir = Sandbox::new();
    dir.ok("new bank --from file:///srv/warpline.git");
    assert!(
        dir.read("bank/Cargo.toml").contains("warpline = { git = \"file:///srv/warpline.git\"")
    );
}

#[test]
fn a_project_that_cannot_be_made_is_refused_and_nothing_is_written() {
    let dir = Sandbox::new();
    fs::create_dir(dir.path("taken")).unwrap();
    dir.write("taken/notes", "mine");
    for (args, cause) in [
        ("taken", "taken exists"),
        ("taken/notes", "exists"),
        ("'my bank'", "only letters, digits"),
        ("3d", "start with a letter"),
        ("warpline", "uses that name"),
        ("bank --from taken", "no checkout of Warpline"),
    ] {
        let refusal = dir.refused(&format!("new {args}"));
        assert!(refusal.contains(cause), "{args}: {refusal}");
    }
    assert_eq!((dir.files(), dir.read("taken/notes")), (vec!["taken".into()], "mine".into()));
}
