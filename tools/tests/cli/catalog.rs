//! Finding one's way about the command with no checkout.

use crate::support::Sandbox;

#[test]
fn completions_are_printed_for_each_shell() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(Sandbox::new().ok(&format!("completions {shell}")).stdout.contains("warpline"));
    }
}
