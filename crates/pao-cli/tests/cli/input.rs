use crate::run::{SHOP, pao, piped, read};

#[test]
fn every_encoding_gives_the_same_result() {
    let text = read(SHOP).replace("shops", "läden🛒");
    let clean = piped(&["optimize", "-"], &text);
    assert_eq!(clean.code, 0);
    for text in [text.clone(), format!("\u{feff}{}", text.replace('\n', "\r\n"))] {
        let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        for bytes in [text.as_bytes().to_vec(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            assert_eq!(piped(&["optimize", "-"], bytes).out, clean.out);
        }
    }
}

#[test]
fn unreadable_input_is_named_with_its_cause() {
    pao(&["optimize", "nowhere.json"]).assert_fails(2, "cannot read nowhere.json");
    pao(&["optimize", "docs"]).assert_fails(2, "cannot read docs");
    pao(&["optimize", "Cargo.toml"]).assert_fails(2, "Cargo.toml: line 1, column");
    for (bytes, message) in [
        (&b"{\n\"tables\": [{\"name\": \"l\xe4den\""[..], "line 2 is not valid UTF-8"),
        (b"\xff\xfe\0\0{\0\0\0", "UTF-32"),
        (b"", "the file is empty"),
        (&vec![b' '; (16 << 20) + 1], "limit of 16 MiB"),
        (br#"{"tabels": []}"#, "did you mean `tables`?"),
    ] {
        piped(&["optimize", "-"], bytes).assert_fails(2, message);
    }
    let star = pao(&["generate", "--shape", "star", "--tables", "21"]).out;
    piped(&["optimize", "-"], star).assert_fails(2, "past the limit of 8388608 steps");
}

#[test]
fn flags_out_of_range_or_out_of_place_are_usage_errors() {
    for (flags, message) in [
        ("--alpha 0.9", "alpha must be a finite number of at least 1"),
        ("--alpha NaN", "alpha must be"),
        ("--delta 95", "delta must be above 0 and below 1"),
        ("--delta -1", "delta must be"),
        ("--cube slope", "--cube is only for --method paper"),
        ("--sampling uniform", "--sampling is only for --method paper"),
        ("--method paper --growth 2", "--growth is only for --method anytime"),
        ("--method paper --epsilon 0.1", "--epsilon is only for --cube fixed-ratio"),
        ("--method paper --batch 0", "batch size must be at least 1"),
        ("--max-samples 1.5", "whole number"),
        ("--cost-model hsah", "'hash'"),
    ] {
        let args: Vec<&str> = ["optimize", SHOP].into_iter().chain(flags.split(' ')).collect();
        pao(&args).assert_fails(2, message);
    }
}

#[cfg(not(feature = "sql"))]
#[test]
fn a_build_without_sql_says_how_to_add_it() {
    for args in [
        &["run", "q.sql", "--table", "t=t.csv"][..],
        &["optimize", "q.sql"],
        &["optimize", "q.sql", "--jobs", "2"],
    ] {
        pao(args).assert_fails(2, "--features sql");
    }
}

#[test]
#[cfg(not(feature = "cluster"))]
fn a_build_without_clusters_names_the_command_that_adds_them() {
    for args in
        [&["scheduler"][..], &["executor", "--listen", ":0"], &["run", "SELECT 1", "--cluster=:1"]]
    {
        pao(args).assert_fails(2, "--features cluster");
    }
}
