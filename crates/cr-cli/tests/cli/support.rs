//! Running `cr` in a temporary folder.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub const CR: &str = env!("CARGO_BIN_EXE_cr");

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder that holds one of the examples.
    pub fn example(name: &str) -> Self {
        let folder = Self::new();
        folder.text(&["example", ".", "--name", name]);
        folder
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn put(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(CR);
        command.args(args).current_dir(self.0.path());
        command
    }

    /// The output of a command that must succeed.
    #[track_caller]
    pub fn text(&self, args: &[&str]) -> String {
        let output = self.command(args).output().unwrap();
        assert!(output.status.success(), "cr {args:?}: {}", errors(&output));
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub fn json(&self, args: &[&str]) -> serde_json::Value {
        serde_json::from_str(&self.text(&[args, &["--json"]].concat())).unwrap()
    }

    /// The message of a command that must fail cleanly.
    #[track_caller]
    pub fn refusal(&self, args: &[&str]) -> String {
        let output = self.command(args).output().unwrap();
        assert_eq!(output.status.code(), Some(1), "cr {args:?}: {}", errors(&output));
        errors(&output)
    }
}

pub fn errors(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

/// Checks for phrases, whatever the spacing and line breaks.
#[track_caller]
pub fn assert_holds(text: &str, phrases: &[&str]) {
    let plain = text.split_whitespace().collect::<Vec<_>>().join(" ");
    phrases.iter().for_each(|phrase| assert!(plain.contains(phrase), "no \"{phrase}\" in:\n{text}"));
}
