//! Each command's arguments and flags, with their values and defaults, read from its help.

use std::process::Command;

use crate::{Facts, assert_kept, lost};

fn help(command: &str) -> String {
    let mut cli = Command::new(env!("CARGO_BIN_EXE_pao-cli"));
    let output = cli.args(command.split(' ').skip(1)).arg("-h").env_clear().output().unwrap();
    assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The facts of a command and of all its subcommands.
fn facts(command: &str, help: &dyn Fn(&str) -> String) -> Facts {
    let text = help(command);
    let usage = text.lines().find(|line| line.starts_with("Usage:")).unwrap();
    let required = usage.split(' ').filter(|word| word.starts_with('<')).count();
    let mut all = Facts::from([format!("{command}: needs {required} of its arguments")]);
    let mut position = 0;
    for (heading, entry) in entries(&text) {
        let mut words = entry.split("  ").next().unwrap().split([' ', ',']);
        let first = words.next().unwrap();
        let name = match heading {
            "Commands:" if first == "help" => continue,
            "Commands:" => {
                all.extend(facts(&format!("{command} {first}"), help));
                continue;
            }
            "Arguments:" => {
                position += 1;
                format!("{command} argument {position}")
            }
            _ if first.starts_with("--") => format!("{command} {first}"),
            _ => {
                let long = words.find(|word| word.starts_with("--")).unwrap_or(first);
                all.insert(format!("{command} {long}: is also {first}"));
                format!("{command} {long}")
            }
        };
        let has_value = first.starts_with('<') || words.any(|word| word.starts_with('<'));
        all.insert(format!("{name}: takes {} value", if has_value { "a" } else { "no" }));
        let entry = entry.split_whitespace().collect::<Vec<_>>().join(" ");
        let list = |label| Some(entry.split_once(label)?.1.split(']').next()?.split(", "));
        for value in list("[possible values: ").into_iter().flatten() {
            all.insert(format!("{name}: may be {value}"));
        }
        // What follows the first default, as in "cout for query files, …", may be reworded.
        let default = list("[default: ").and_then(|mut parts| parts.next()?.split(" for ").next());
        all.extend(default.map(|default| format!("{name}: is {default} by default")));
    }
    all
}

/// The entries of a help text, each under its heading and with its wrapped lines joined.
fn entries(text: &str) -> Vec<(&str, String)> {
    let (mut heading, mut entries) = ("", Vec::<(&str, String)>::new());
    for line in text.lines().filter(|line| !line.trim().is_empty()) {
        match (line.len() - line.trim_start().len(), entries.last_mut()) {
            (0, _) => heading = line,
            (2 | 6, _) => entries.push((heading, line.trim().into())),
            (_, Some((_, entry))) => entry.push_str(line),
            (_, None) => {}
        }
    }
    entries
}

#[test]
fn the_program_keeps_the_released_flags() {
    assert_kept("flags.txt", &facts("pao-cli", &help));
}

#[test]
fn a_flag_that_is_gone_or_changed_is_found_and_a_new_one_is_accepted() {
    let lost_by = |old: &str, new: &str| {
        assert!(help("pao-cli generate").contains(old), "{old}");
        let changed = |command: &str| match command {
            "pao-cli generate" => help(command).replace(old, new),
            _ => help(command),
        };
        lost("flags.txt", &facts("pao-cli", &changed)).join("; ").replace("pao-cli generate", "")
    };
    assert_eq!(lost_by("--unknowns", "--sampled"), {
        " --unknowns: is half the tables by default;  --unknowns: takes a value"
    });
    assert_eq!(lost_by("--seed <N>", "--seed"), " --seed: takes a value");
    assert_eq!(lost_by("10]", "12]"), " --tables: is 10 by default");
    assert_eq!(lost_by("star,", ""), " --shape: may be star");
    assert_eq!(lost_by("-v, ", "    "), " --verbose: is also -v");
    assert_eq!(lost_by("[OPTIONS]", "[OPTIONS] --name <NAME>"), ": needs 0 of its arguments");
    assert_eq!(lost_by("star,", "star, snowflake,"), "");
    assert_eq!(lost_by("Options:", "Options:\n      --name <NAME>  A new flag"), "");
}
