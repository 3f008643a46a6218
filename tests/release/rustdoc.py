"""Reads rustdoc's JSON, and writes its types as Rust that compiles outside their crate."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

Json = dict[str, Any]

FORMAT_VERSION = 57

# Rustdoc names an item by where it is defined, which may be a private module. For these crates a
# public path is the one given here, followed by the item's name. `{}` is its outermost module.
PUBLIC_HOMES = {
    "alloc": "std::{}",
    "core": "std::{}",
    "std": "std::{}",
    "arrow_array": "datafusion::arrow::array",
    "arrow_json": "datafusion::arrow::json",
    "arrow_schema": "datafusion::arrow::datatypes",
    "datafusion": "datafusion::execution::context",
    "datafusion_catalog": "datafusion::catalog",
    "datafusion_common": "datafusion::common",
    "datafusion_execution": "datafusion::execution",
    "datafusion_expr": "datafusion::logical_expr",
    "datafusion_physical_plan": "datafusion::physical_plan",
    "datafusion_session": "datafusion::catalog",
    "datafusion_sql": "datafusion::sql::{}",
    "futures_core": "futures::{}",
    "object_store": "datafusion::object_store",
    "parquet": "datafusion::parquet::file::metadata",
    "serde_core": "serde",
    "tokio": "tokio::sync::mpsc",
}

# Items that lie elsewhere than the others of their crate.
PUBLIC_PATHS = {
    "DeserializeOwned": "serde::de::DeserializeOwned",
    "RuntimeEnv": "datafusion::execution::runtime_env::RuntimeEnv",
    "ObjectStoreRegistry": "datafusion::execution::object_store::ObjectStoreRegistry",
    "SessionConfig": "datafusion::prelude::SessionConfig",
    "SessionStateBuilder": "datafusion::execution::SessionStateBuilder",
}


@dataclass(frozen=True)
class Item:
    """An item, with the crate in which its ids have meaning."""

    crate: Json
    json: Json

    @property
    def name(self) -> str:
        return str(self.json["name"])

    @property
    def kind(self) -> str:
        return str(next(iter(self.json["inner"])))

    @property
    def inner(self) -> Any:
        return self.json["inner"][self.kind]

    @property
    def may_grow(self) -> bool:
        return "non_exhaustive" in self.json["attrs"]

    def members(self, ids: Iterable[int | None]) -> list["Item"]:
        """Those of these items that are public."""
        index = self.crate["index"]
        return [Item(self.crate, index[str(id)]) for id in ids if str(id) in index]


def origin(crate: Json, id: int) -> tuple[str, ...]:
    return tuple(crate["paths"][str(id)]["path"])


class Workspace:
    """Every path by which a user can name an item of these crates."""

    def __init__(self, crates: list[Json]) -> None:
        if any(crate["format_version"] != FORMAT_VERSION for crate in crates):
            raise SystemExit(f"this reads version {FORMAT_VERSION} of rustdoc's JSON")
        self.defined = {
            origin(crate, id): Item(crate, item)
            for crate in crates
            for id, item in crate["index"].items()
            if item["crate_id"] == 0 and id in crate["paths"]
        }
        roots = [Item(crate, crate["index"][str(crate["root"])]) for crate in crates]
        self.exports = {root.name: dict(self.walk(root, root.name)) for root in roots}
        self.names = {
            origin(item.crate, item.json["id"]): path
            for exports in self.exports.values()
            for path, item in exports.items()
            if item.kind != "use"
        }

    def walk(self, item: Item, path: str) -> Iterator[tuple[str, Item]]:
        if item.kind != "module":
            yield path, item
            return
        for member in item.members(item.inner["items"]):
            if member.kind != "use":
                yield from self.walk(member, f"{path}::{member.name}")
            else:
                suffix = "" if member.inner["is_glob"] else f"::{member.inner['name']}"
                yield from self.walk(self.target(member), path + suffix)

    def target(self, use: Item) -> Item:
        """What a `use` stands for. One of another project stands for itself."""
        local = use.members([use.inner["id"]])
        return local[0] if local else self.defined.get(origin(use.crate, use.inner["id"]), use)


@dataclass(frozen=True)
class Printer:
    workspace: Workspace
    crate: Json
    # What stands for `Self`, and for a lifetime that is left out.
    this: str = "Self"
    elided: str = "'_"

    def type(self, node: Json | None) -> str:
        match node:
            case None:
                return "()"
            case {"generic": "Self"}:
                return self.this
            case {"generic": name} | {"primitive": name}:
                return str(name)
            case {"resolved_path": path}:
                return self.path(path)
            case {"borrowed_ref": {"lifetime": lifetime, "is_mutable": is_mutable, "type": to}}:
                prefix = f"&{self.lifetime(lifetime)} ".replace("'_ ", "")
                prefix += "mut " if is_mutable else ""
                return prefix + (f"({self.type(to)})" if "dyn_trait" in to else self.type(to))
            case {"slice": of}:
                return f"[{self.type(of)}]"
            case {"array": {"type": of, "len": length}}:
                return f"[{self.type(of)}; {length}]"
            case {"tuple": parts}:
                return "(" + "".join(f"{self.type(part)}, " for part in parts).rstrip() + ")"
            case {"impl_trait": bounds}:
                return f"impl {self.bounds(bounds)}"
            case {"dyn_trait": {"traits": traits, "lifetime": lifetime}}:
                parts = [*(self.path(each["trait"]) for each in traits), lifetime]
                return "dyn " + " + ".join(filter(None, parts))
            case {"qualified_path": {"name": name, "self_type": of, "trait": trait}}:
                return f"<{self.type(of)} as {self.path(trait)}>::{name}"
        raise NotImplementedError(node)

    def lifetime(self, name: str | None) -> str:
        return self.elided if name is None or name == "'_" else name

    def path(self, path: Json, constraints: Iterable[str] = ()) -> str:
        defined = origin(self.crate, path["id"])
        home = PUBLIC_HOMES.get(defined[0], defined[0]).format(defined[1])
        name = self.workspace.names.get(defined) or PUBLIC_PATHS.get(defined[-1])
        name = name or f"{home}::{defined[-1]}"
        arguments = []
        match path["args"]:
            case {"parenthesized": {"inputs": inputs, "output": output}}:
                return f"{name}({', '.join(map(self.type, inputs))}) -> {self.type(output)}"
            case {"angle_bracketed": {"args": args, "constraints": own}}:
                arguments = [self.argument(each) for each in args + own]
        return name + angled([*arguments, *constraints])

    def argument(self, node: Json) -> str:
        match node:
            case {"lifetime": name}:
                return self.lifetime(name)
            case {"name": name, "binding": {"equality": term}}:
                return f"{name} = {self.argument(term)}"
            case {"name": name, "binding": {"constraint": bounds}}:
                return f"{name}: {self.bounds(bounds)}"
            case {"const": {"expr": value}}:
                return str(value)
        return self.type(node["type"])

    def bounds(self, bounds: list[Json]) -> str:
        def bound(node: Json) -> str:
            if "outlives" in node:
                return str(node["outlives"])
            is_relaxed: bool = node["trait_bound"]["modifier"] == "maybe"
            return "?" * is_relaxed + self.path(node["trait_bound"]["trait"])

        return " + ".join(map(bound, bounds))

    def generics(self, node: Json) -> "Generics":
        names, clauses = [], []
        for parameter in node["params"]:
            match parameter["kind"]:
                case {"type": {"is_synthetic": True}}:
                    continue
                case {"type": {"bounds": bounds}}:
                    limits = self.bounds(bounds)
                case {"lifetime": {"outlives": lifetimes}}:
                    limits = " + ".join(lifetimes)
                case {"const": {"type": of}}:
                    names.append(f"const {parameter['name']}: {self.type(of)}")
                    continue
                case _:
                    raise NotImplementedError(parameter)
            names.append(parameter["name"])
            clauses += [f"{parameter['name']}: {limits}"] if limits else []
        for predicate in node["where_predicates"]:
            clause = predicate["bound_predicate"]
            clauses.append(f"{self.type(clause['type'])}: {self.bounds(clause['bounds'])}")
        return Generics(tuple(names), tuple(clauses))


@dataclass(frozen=True)
class Generics:
    names: tuple[str, ...] = ()
    clauses: tuple[str, ...] = ()

    def __add__(self, other: "Generics") -> "Generics":
        return Generics(self.names + other.names, self.clauses + other.clauses)

    @property
    def parameters(self) -> str:
        return angled(sorted(self.names, key=lambda name: not name.startswith("'")))

    @property
    def where(self) -> str:
        return f" where {', '.join(self.clauses)}" if self.clauses else ""


def angled(arguments: list[str]) -> str:
    return f"<{', '.join(arguments)}>" if arguments else ""
