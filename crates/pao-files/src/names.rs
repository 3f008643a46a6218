//! Column names as SQL finds them without quotes, however the file spells them.

use std::collections::{HashMap, HashSet};

use unicode_normalization::UnicodeNormalization;

use crate::diagnostic::Diagnostic;

/// The most columns that a text file may have.
pub(crate) const MAX_COLUMNS: usize = 10_000;

pub(crate) fn check_width(columns: usize) -> Result<(), Diagnostic> {
    if columns > MAX_COLUMNS {
        return Err(Diagnostic::new(format!("the table has more than {MAX_COLUMNS} columns")));
    }
    Ok(())
}

/// In lower case, with accents composed, and with single plain spaces between the words.
pub(crate) fn normalize(name: &str) -> String {
    let words = name.split(|c: char| c.is_whitespace() || c == '\u{feff}');
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    words.join(" ").to_lowercase().nfc().collect()
}

/// A distinct name for each column: `column_3` for the third if it has none, and `id_2` for a
/// second `id`.
pub(crate) fn distinct<'a>(header: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let written: Vec<_> = header.into_iter().map(normalize).collect();
    let reserved: HashSet<_> = written.iter().collect();
    let (mut taken, mut copies) = (HashSet::new(), HashMap::new());
    let name = |(position, written): (usize, &String)| {
        let stem =
            if written.is_empty() { format!("column_{}", position + 1) } else { written.clone() };
        let (mut name, copy) = (stem.clone(), copies.entry(stem.clone()).or_insert(1));
        while (name != *written && reserved.contains(&name)) || !taken.insert(name.clone()) {
            *copy += 1;
            name = format!("{stem}_{copy}");
        }
        name
    };
    written.iter().enumerate().map(name).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_made_up_name_never_takes_a_written_one() {
        let names = super::distinct(["ID ", "id", "", "id_2", "Unit\u{a0}\nPrice", "column_3"]);
        assert_eq!(names, ["id", "id_3", "column_3_2", "id_2", "unit price", "column_3"]);
    }
}
