//! No files of a crate import each other in a circle.
//!
//! A file imports the one that defines an item which it names, also through re-exports. Declaring a
//! module and re-exporting from it are no imports, and neither is what unit tests name.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use petgraph::algo::tarjan_scc;
use petgraph::graphmap::DiGraphMap;
use syn::visit::{self, Visit};
use syn::{UseTree, Visibility};

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

type Names = Vec<String>;

/// What one file says of others.
#[derive(Default)]
struct File {
    /// The path behind each name that `use` brings in. A glob's name is `*`.
    uses: Vec<(String, Names)>,
    /// The paths of its private `use`s, and all in its code.
    named: Vec<Names>,
    defined: Vec<String>,
}

impl File {
    fn add(&mut self, tree: &UseTree, mut path: Names, is_import: bool) {
        let (last, name) = match tree {
            UseTree::Path(inner) => {
                path.push(inner.ident.to_string());
                return self.add(&inner.tree, path, is_import);
            }
            UseTree::Group(group) => {
                return group.items.iter().for_each(|item| self.add(item, path.clone(), is_import));
            }
            UseTree::Name(one) => (one.ident.to_string(), one.ident.to_string()),
            UseTree::Rename(one) => (one.ident.to_string(), one.rename.to_string()),
            UseTree::Glob(_) => ("self".into(), "*".into()),
        };
        path.extend((last != "self").then_some(last));
        let name = if name == "self" { path.last().unwrap().clone() } else { name };
        self.named.extend(is_import.then(|| path.clone()));
        self.uses.push((name, path));
    }
}

impl Visit<'_> for File {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.add(&item.tree, Names::new(), matches!(item.vis, Visibility::Inherited));
    }

    fn visit_item(&mut self, item: &syn::Item) {
        use syn::Item::*;
        let name = match item {
            Mod(inner) if inner.content.is_some() && inner.ident == "tests" => return,
            Const(item) => Some(&item.ident),
            Enum(item) => Some(&item.ident),
            Fn(item) => Some(&item.sig.ident),
            Struct(item) => Some(&item.ident),
            Trait(item) => Some(&item.ident),
            Type(item) => Some(&item.ident),
            _ => None,
        };
        self.defined.extend(name.map(ToString::to_string));
        visit::visit_item(self, item);
    }

    fn visit_visibility(&mut self, _: &Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        self.named.push(path.segments.iter().map(|part| part.ident.to_string()).collect());
        visit::visit_path(self, path);
    }
}

/// The files of a crate, by their modules.
struct Crate(BTreeMap<Names, File>);

impl Crate {
    fn of(sources: impl IntoIterator<Item = (PathBuf, String)>) -> Self {
        let file = |(path, text): (PathBuf, String)| {
            let stem = path.with_extension("");
            let mut module: Names = stem.iter().map(|part| part.to_string_lossy().into()).collect();
            module.pop_if(|last| ["mod", "lib", "main"].contains(&last.as_str()));
            let mut file = File::default();
            file.visit_file(&syn::parse_file(&text).unwrap());
            (module, file)
        };
        Self(sources.into_iter().map(file).collect())
    }

    /// The module that defines what a path in `from` names, if it is one of this crate's.
    fn home(&self, from: &[String], path: &[String], depth: usize) -> Option<&Names> {
        let (module, file) = self.0.get_key_value(from).filter(|_| depth < 32)?;
        let Some((first, rest)) = path.split_first() else { return Some(module) };
        let child = [from, std::slice::from_ref(first)].concat();
        let through = |(_, to): &(String, Names), rest: &[String]| {
            self.home(from, &[to, rest].concat(), depth + 1)
        };
        let is_module = self.0.contains_key(&child);
        let alias = file.uses.iter().find(|(name, to)| name == first && to[0] != *first);
        let function = file.uses.iter().find(|(name, to)| name == first && to.len() > 1);
        match first.as_str() {
            "crate" => self.home(&[], rest, depth + 1),
            "super" => self.home(from.split_last()?.1, rest, depth + 1),
            "self" => self.home(from, rest, depth + 1),
            _ if is_module && (depth > 0 && function.is_none() || !rest.is_empty()) => {
                self.home(&child, rest, depth + 1)
            }
            _ if file.defined.contains(first) => Some(module),
            _ if let Some(alias) = alias => through(alias, rest),
            _ => {
                let mut globs = file.uses.iter().filter(|(name, _)| name == "*" && depth < 8);
                globs.find_map(|glob| through(glob, path))
            }
        }
    }

    fn circles(&self) -> Vec<String> {
        let mut graph = DiGraphMap::<&Names, ()>::new();
        for (module, file) in &self.0 {
            for home in file.named.iter().filter_map(|path| self.home(module, path, 0)) {
                graph.add_edge(module, home, ());
            }
        }
        let name = |module: &Names| format!("/{}", module.join("/"));
        let describe = |mut circle: Vec<&Names>| {
            circle.sort();
            let line = |&from: &&Names| {
                let targets = graph.neighbors(from).filter(|to| *to != from && circle.contains(to));
                format!("{} -> {}", name(from), targets.map(name).collect::<Vec<_>>().join(" "))
            };
            circle.iter().map(line).collect::<Vec<_>>().join("; ")
        };
        tarjan_scc(&graph).into_iter().filter(|circle| circle.len() > 1).map(describe).collect()
    }
}

fn sources(root: &Path, folder: &Path) -> Vec<(PathBuf, String)> {
    let of_entry = |entry: fs::DirEntry| match entry.path() {
        path if path.is_dir() => sources(root, &path),
        path if path.extension().is_some_and(|extension| extension == "rs") => {
            vec![(path.strip_prefix(root).unwrap().into(), fs::read_to_string(&path).unwrap())]
        }
        _ => Vec::new(),
    };
    fs::read_dir(folder).unwrap().flatten().flat_map(of_entry).collect()
}

#[test]
fn imports_go_one_way_in_every_crate() {
    let crates = fs::read_dir(Path::new(ROOT).join("crates")).unwrap().flatten();
    let mut found = Vec::new();
    for folder in crates.map(|entry| entry.path()).chain([Path::new(ROOT).join("xtask")]) {
        let root = folder.join("src");
        let has_library = root.join("lib.rs").exists();
        let mut files = sources(&root, &root);
        files.retain(|(path, _)| !has_library || path != Path::new("main.rs"));
        let name = folder.file_name().unwrap().display();
        found.extend(Crate::of(files).circles().iter().map(|circle| format!("{name}: {circle}")));
    }
    assert!(found.is_empty(), "{}", found.join("\n"));
}

#[test]
fn a_circle_is_found_through_re_exports_and_paths_in_code() {
    let circles = |last: &str| {
        let files = [
            ("lib.rs", "mod a; mod b; pub use a::A; pub use b::*;"),
            ("a.rs", "use crate::B; pub struct A(B);"),
            ("b/mod.rs", "mod inner; pub use self::inner::B;"),
            ("b/inner.rs", last),
        ];
        Crate::of(files.map(|(path, text)| (path.into(), text.into()))).circles()
    };
    assert_eq!(circles("pub struct B(Box<crate::A>);"), ["/a -> /b/inner; /b/inner -> /a"]);
    assert_eq!(circles("use super::super::a; pub struct B(Box<a::A>);").len(), 1);
    assert!(circles("pub struct B; mod tests { use crate::A; }").is_empty());
}
