"""Writes, for a public item, Rust that compiles only while the item is as it was."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from rustdoc import Generics, Item, Printer

# The compiler implements these, and stable Rust cannot name them.
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}


def uses(printer: Printer, path: str, item: Item) -> Iterator[str]:
    label = path.split("::", 1)[1].replace("::", "_")
    match item.kind:
        case "function":
            yield function(printer, label, path, item, Generics())
        case "use":
            yield f"use {path} as _;"
        case "constant":
            yield f"const _: {printer.type(item.inner['type'])} = {path};"
        case "type_alias":
            generics, target = printer.generics(item.inner["generics"]), item.inner["type"]
            signature = f"(it: Vec<{path}{generics.parameters}>) -> Vec<{printer.type(target)}>"
            yield fn(label, generics, signature, "it")
        case "struct" | "enum":
            yield shape(printer, label, path, item)
            clauses = printer.generics(item.inner["generics"]).clauses
            yield from impls(printer, label, item.members(item.inner["impls"]), clauses)
        case "trait":
            yield from trait(printer, label, path, item)
        case _:
            raise NotImplementedError(f"{path} is a {item.kind}")


def fn(name: str, generics: Generics, signature: str, body: str) -> str:
    return f"fn {name}{generics.parameters}{signature}{generics.where} {{ {body} }}"


def function(printer: Printer, label: str, path: str, item: Item, outer: Generics) -> str:
    """A pointer of the function's exact type or, where no such type can be written, a call."""
    generics = outer + printer.generics(item.inner["generics"])
    header, named = item.inner["header"], item.inner["sig"]["inputs"]
    inputs = [printer.type(node) for _, node in named]
    output = printer.type(item.inner["sig"]["output"])
    binder = Generics()
    if named and named[0][0] == "self" and inputs[0].startswith("&"):
        borrowed = replace(printer, elided="'s").type(item.inner["sig"]["output"])
        if borrowed != output:
            inputs[0], output, binder = "&'s " + inputs[0][1:], borrowed, Generics(("'s",))

    if not (header["is_async"] or header["is_const"] or "impl " in " ".join([*inputs, output])):
        prefix = f"for{binder.parameters} " if binder.names else ""
        pointer = f"{prefix}fn({', '.join(inputs)}) -> {output}"
        return fn(label, generics, "()", f"let _: {pointer} = {path};")

    call = f"{path}({', '.join(f'a{n}' for n in range(len(inputs)))})"
    if header["is_async"]:
        inputs = list(map(sendable, inputs))
        output = f"impl Future<Output = {output}> + Send"
    signature = f"({', '.join(f'a{n}: {each}' for n, each in enumerate(inputs))}) -> {output}"
    return ("const " if header["is_const"] else "") + fn(label, generics + binder, signature, call)


def sendable(parameter: str) -> str:
    """A future can be sent only if its arguments can, and `impl` leaves that to the caller."""
    match parameter.partition("impl "):
        case ("", _, bounds):
            return f"impl {bounds} + Send"
        case ("&" | "&mut " as reference, _, bounds):
            return f"{reference}(impl {bounds} + Send + Sync)"
    return parameter


def shape(printer: Printer, label: str, path: str, item: Item) -> str:
    """A match of every variant and field, with a wildcard only where users need one."""
    generics = printer.generics(item.inner["generics"])
    printer = replace(printer, this=path + generics.parameters)
    if item.kind == "struct":
        arms = [arm(printer, path, item)]
    else:
        variants = item.members(item.inner["variants"])
        arms = [arm(printer, f"{path}::{variant.name}", variant) for variant in variants]
        arms += ["_ => {}"] if item.may_grow or item.inner["has_stripped_variants"] else []
    return fn(label, generics, f"(it: {printer.this})", f"match it {{ {' '.join(arms)} }}")


def arm(printer: Printer, path: str, item: Item) -> str:
    match item.inner["kind"]:
        case {"tuple": ids}:
            is_tuple, is_open = True, item.may_grow or None in ids
        case {"struct": named} | {"plain": named}:
            ids, is_tuple = named["fields"], False
            is_open = item.may_grow or named["has_stripped_fields"]
        case _:
            return f"{path}{' { .. }' * item.may_grow} => {{}}"
    fields = item.members(ids)
    if is_tuple and not is_open:
        pattern = f"({', '.join(f'f{n}' for n in range(len(fields)))})"
    else:
        parts = [f"{field.name}: f{n}" for n, field in enumerate(fields)] + [".."] * is_open
        pattern = f" {{ {', '.join(parts)} }}"
    types = "".join(
        f" let _: {printer.type(field.inner)} = f{n};" for n, field in enumerate(fields)
    )
    return f"{path}{pattern} => {{{types} }}"


def impls(
    printer: Printer, label: str, blocks: list[Item], clauses: tuple[str, ...] = ()
) -> Iterator[str]:
    """The methods and constants of these impls, and their traits, auto traits included."""
    traits: dict[tuple[Generics, str], list[str]] = defaultdict(list)
    for block in blocks:
        inner, members = block.inner, block.members(block.inner["items"])
        if inner["blanket_impl"] or inner["is_negative"]:
            continue
        this = replace(printer, elided="'i").type(inner["for"])
        within = replace(printer, this=this)
        generics = within.generics(inner["generics"]) + Generics(("'i",) if "'i" in this else ())
        # For an auto trait, rustdoc leaves out the clauses of the type itself.
        generics += Generics((), clauses if inner["is_synthetic"] else ())
        if inner["trait"] is None:
            for member in members:
                name, path = f"{label}_{member.name}", f"<{this}>::{member.name}"
                if member.kind == "function":
                    yield function(within, name, path, member, generics)
                else:
                    constant = within.type(member.inner["type"])
                    yield fn(name, generics, "()", f"let _: {constant} = {path};")
        elif inner["trait"]["path"].split("::")[-1] not in UNSTABLE_TRAITS:
            types = [member for member in members if member.kind == "assoc_type"]
            equal = [f"{each.name} = {within.type(each.inner['type'])}" for each in types]
            bound = replace(within, elided="'static").path(inner["trait"], equal)
            traits[generics, this].append(bound)
    for n, ((generics, this), bounds) in enumerate(traits.items()):
        signature = f"(it: {this}) -> impl {' + '.join(sorted(bounds))}"
        yield fn(f"{label}_traits_{n}", generics, signature, "it")


def trait(printer: Printer, label: str, path: str, item: Item) -> Iterator[str]:
    """The trait as its callers see it, and as those who implement it do."""
    if item.inner["generics"]["params"]:
        raise NotImplementedError(f"{path} is generic")
    members = item.members(item.inner["items"])
    types = {m.name: printer.bounds(m.inner["bounds"]) for m in members if m.kind == "assoc_type"}
    methods = [member for member in members if member.name not in types]
    supertraits = printer.bounds(item.inner["bounds"]) or "Sized"

    caller, generics = replace(printer, this="T"), Generics(("T",), (f"T: {path}",))
    yield fn(f"{label}_supertraits", generics, f"(it: T) -> impl {supertraits}", "it")
    for name, bounds in types.items():
        yield fn(f"{label}_{name}", generics, f"(it: T::{name}) -> impl {bounds or 'Sized'}", "it")
    for method in methods:
        name, callee = f"{label}_{method.name}", f"<T as {path}>::{method.name}"
        yield function(caller, name, callee, method, generics)
    if item.inner["is_dyn_compatible"]:
        equal = ", ".join(f"{name} = {name}" for name in types)
        yield fn(f"{label}_dyn", Generics(tuple(types)), f"(it: &dyn {path}<{equal}>)", "")
    blocks = item.members(item.inner["implementations"])
    yield from impls(printer, label, [b for b in blocks if "resolved_path" not in b.inner["for"]])

    clauses = [f"Self: {supertraits}", *(f"{name}: {bounds}" for name, bounds in types.items())]
    generics = Generics(("T", *types), tuple(clauses))
    required = [method for method in methods if not method.inner["has_body"]]
    for name, defined in [(f"{label}Least", required), (f"{label}Most", methods)]:
        this = name + generics.parameters
        yield f"struct {this}({', '.join(generics.names)});"
        yield f"impl{generics.parameters} {path} for {this}{generics.where} {{"
        yield from (f"    type {name} = {name};" for name in types)
        for method in defined:
            sig, own = method.inner["sig"], printer.generics(method.inner["generics"])
            inputs = ", ".join(f"{name}: {printer.type(node)}" for name, node in sig["inputs"])
            signature = f"({inputs}) -> {printer.type(sig['output'])}"
            body = "std::future::pending()" if "-> impl std::future::" in signature else "panic!()"
            yield "    " + fn(method.name, own, signature, body)
        yield "}"
