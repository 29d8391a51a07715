#!/usr/bin/env python3
"""Writes src/released/ from the rustdoc JSON of a release: `api.py TARGET/doc`.

Each public item becomes a function that compiles only while the item keeps its path, signature,
fields, variants or trait. README.md has the commands.
"""

import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Node = dict[str, Any]
CRATES = ["warpline", "warpline_models", "warpline_cli"]
UNSTABLE_TRAITS = {"Freeze", "UnsafeUnpin", "StructuralPartialEq", "TrivialClone"}
# Where a dependency's item is found, if not at the root of a crate with the same name.
FOREIGN = {"serde_core": "serde", "DeserializeOwned": "serde::de", "TryRng": "rand_core_10"}


class UnnameableError(Exception):
    """The type is private, so no user's program can name it."""


def tagged(node: Node) -> tuple[str, Any]:
    """Splits one of rustdoc's enums into its variant and its content."""
    return (node, None) if isinstance(node, str) else next(iter(node.items()))


def angled(parts: list[str]) -> str:
    """A list of generic parameters or arguments."""
    return f"<{', '.join(parts)}>" if parts else ""


class Printer:
    """Prints rustdoc's types as a user of the crate would write them."""

    def __init__(self, paths: Node, public: dict[str, str]) -> None:
        self.paths = paths
        self.public = public

    def name(self, identifier: int) -> str:
        """The public path of an item."""
        if str(identifier) not in self.paths:
            raise UnnameableError
        path = self.paths[str(identifier)]["path"]
        if path[0] in CRATES:
            if "::".join(path) not in self.public:
                raise UnnameableError
            return self.public["::".join(path)]
        if path[0] in ("core", "alloc", "std"):
            return f"std::{path[1]}::{path[-1]}"
        return f"{FOREIGN.get(path[-1], FOREIGN.get(path[0], path[0]))}::{path[-1]}"

    def path(self, path: Node, more: tuple[str, ...] = ()) -> str:
        """A path with its generic arguments, and `more` after them."""
        kind, args = tagged(path["args"] or {"angle_bracketed": {"args": [], "constraints": []}})
        if kind == "parenthesized":
            inputs = ", ".join(map(self.type, args["inputs"]))
            return f"{self.name(path['id'])}({inputs}){self.returns(args['output'])}"
        parts = [
            value if tag == "lifetime" else self.type(value)
            for tag, value in map(tagged, args["args"])
        ]
        for constraint in args["constraints"]:
            tag, value = tagged(constraint["binding"])
            text = (
                f" = {self.type(value['type'])}" if tag == "equality" else f": {self.bounds(value)}"
            )
            parts.append(constraint["name"] + text)
        return self.name(path["id"]) + angled([*parts, *more])

    def returns(self, output: Node | None) -> str:
        """The arrow and the type after a function's arguments."""
        return f" -> {self.type(output)}" if output else ""

    def bounds(self, bounds: list[Node]) -> str:
        """Bounds joined by `+`."""
        parts = []
        for tag, value in map(tagged, bounds):
            if tag == "outlives":
                parts.append(value)
            elif tag == "trait_bound":
                binder = angled([param["name"] for param in value["generic_params"]])
                maybe = "?" if value["modifier"] == "maybe" else ""
                parts.append((binder and f"for{binder} ") + maybe + self.path(value["trait"]))
        return " + ".join(parts)

    def type(self, node: Node) -> str:
        """Any type."""
        match tagged(node):
            case "generic" | "primitive", name:
                return str(name)
            case "resolved_path", path:
                return self.path(path)
            case "tuple", items:
                return f"({''.join(self.type(item) + ', ' for item in items)})"
            case "slice", item:
                return f"[{self.type(item)}]"
            case "array", array:
                return f"[{self.type(array['type'])}; {array['len']}]"
            case "impl_trait", bounds:
                return f"impl {self.bounds(bounds)}"
            case "dyn_trait", dyn:
                parts = [self.path(each["trait"]) for each in dyn["traits"]] + [dyn["lifetime"]]
                return f"(dyn {' + '.join(filter(None, parts))})"
            case "borrowed_ref", ref:
                lifetime = f"{ref['lifetime']} " if ref["lifetime"] else ""
                return f"&{lifetime}{'mut ' * ref['is_mutable']}{self.type(ref['type'])}"
            case "qualified_path", path:
                owner = f"{self.type(path['self_type'])} as {self.path(path['trait'])}"
                return f"<{owner}>::{path['name']}"
        raise NotImplementedError(node)

    def generics(self, *scopes: Node) -> tuple[list[str], list[str]]:
        """The parameters, lifetimes first, and the `where` clauses of nested scopes."""
        params, clauses = [], []
        for scope in scopes:
            for param in scope["params"]:
                tag, value = tagged(param["kind"])
                if not value.get("is_synthetic"):
                    params.append(param["name"])
                    if tag == "type" and value["bounds"]:
                        clauses.append(f"{param['name']}: {self.bounds(value['bounds'])}")
            for tag, value in map(tagged, scope["where_predicates"]):
                if tag != "bound_predicate":
                    raise NotImplementedError(tag)
                clauses.append(f"{self.type(value['type'])}: {self.bounds(value['bounds'])}")
        return sorted(dict.fromkeys(params), key=lambda name: name[0] != "'"), clauses


class Crate:
    """One crate's public items."""

    def __init__(self, document: Node, public: dict[str, str]) -> None:
        self.index = document["index"]
        root = self.item(document["root"])
        self.exports = sorted(self.walk(root, root["name"]), key=lambda export: export[0])
        for path, item in self.exports:
            public.setdefault("::".join(document["paths"][str(item["id"])]["path"]), path)
        self.print = Printer(document["paths"], public)

    def item(self, identifier: int) -> Node:
        """Looks an item up."""
        found: Node = self.index[str(identifier)]
        return found

    def walk(self, module: Node, prefix: str) -> Iterator[tuple[str, Node]]:
        """Every path below a module, with the item that it leads to."""
        for item in map(self.item, module["inner"]["module"]["items"]):
            use = item["inner"].get("use")
            path = f"{prefix}::{(use or item)['name']}"
            target = self.item(use["id"]) if use else item
            yield path, target
            if "module" in target["inner"]:
                yield from self.walk(target, path)

    def source(self) -> str:
        """The file that pins this crate."""
        lines = ["// Written by api.py. Do not edit.", ""]
        for path, item in self.exports:
            lines.append(f"use {path} as _;")
            lines += [f"const _: () = {{ {pin} }};" for pin in self.pins(path, item)]
        return "\n".join(lines) + "\n"

    def pins(self, path: str, item: Node) -> Iterator[str]:
        """The functions that pin one exported item."""
        kind, inner = tagged(item["inner"])
        if kind == "function":
            yield self.call(path, item, [], "")
        elif kind == "constant":
            yield f"const PIN: {self.print.type(inner['type'])} = {path};"
        elif kind == "type_alias":
            yield f"fn pin(value: {path}) -> {self.print.type(inner['type'])} {{ value }}"
        elif kind == "trait":
            yield from self.trait(path, inner)
        elif kind in ("struct", "enum"):
            yield self.shape(path, item)
            for identifier in inner["impls"]:
                yield from self.impl(self.item(identifier)["inner"]["impl"], inner["generics"])
        elif kind != "module":
            raise NotImplementedError(kind)

    def function(self, scopes: list[Node], signature: str, body: str, lifetime: str = "") -> str:
        """A function with the generics of `scopes`."""
        params, clauses = self.print.generics(*scopes)
        where = f" where {', '.join(clauses)}" if clauses else ""
        return (
            f"fn pin{angled([lifetime] * bool(lifetime) + params)}{signature}{where} {{ {body} }}"
        )

    def call(self, path: str, item: Node, scopes: list[Node], owner: str) -> str:
        """A function that has the released signature and passes its arguments on."""
        inner = item["inner"]["function"]
        inputs = inner["sig"]["inputs"]
        types = [self.print.type(node) for _, node in inputs]
        output = self.print.returns(inner["sig"]["output"])
        lifetime = ""
        if inputs and inputs[0][0] == "self" and re.match("&(?!')", types[0]):
            # Only a method's result borrows from its first argument without saying so.
            lifetime = "'this"
            types[0] = f"&'this {types[0][1:]}"
            output = re.sub("&(?!')", "&'this ", output).replace("'_", lifetime)
        named = [name for name in self.print.generics(inner["generics"])[0] if name[0] != "'"]
        parameters = ", ".join(f"a{index}: {text}" for index, text in enumerate(types))
        arguments = ", ".join(f"a{index}" for index in range(len(types)))
        body = f"{path}{'::' * bool(named)}{angled(named)}({arguments})"
        text = self.function(
            [*scopes, inner["generics"]], f"({parameters}){output}", body, lifetime
        )
        qualifier = "const " if inner["header"]["is_const"] else ""
        return qualifier + re.sub(r"\bSelf\b", owner, text)

    def members(
        self, prefix: str, items: list[int], scopes: list[Node], owner: str
    ) -> Iterator[str]:
        """Pins the methods and constants of a type or a trait."""
        for item in map(self.item, items):
            kind, inner = tagged(item["inner"])
            path = f"{prefix}::{item['name']}"
            if kind == "function":
                yield self.call(path, item, scopes, owner)
            elif kind == "assoc_const":
                text = self.function(scopes, f"(){self.print.returns(inner['type'])}", path)
                yield re.sub(r"\bSelf\b", owner, text)

    def trait(self, path: str, inner: Node) -> Iterator[str]:
        """Pins what a caller of a trait relies on. src/traits.rs has the implementer's side."""
        scope = {
            "params": [{"name": f"This: {path}", "kind": {"type": {"bounds": []}}}],
            "where_predicates": [],
        }
        yield from self.members(f"<This as {path}>", inner["items"], [scope], "This")
        promises = [("This", inner["bounds"])] + [
            (f"This::{item['name']}", item["inner"]["assoc_type"]["bounds"])
            for item in map(self.item, inner["items"])
            if "assoc_type" in item["inner"]
        ]
        for subject, bounds in promises:
            for bound in bounds:
                try:
                    needs = f"fn needs<X: {self.print.bounds([bound])}>() {{}}"
                except UnnameableError:
                    continue
                yield self.function([scope], "()", f"{needs} needs::<{subject}>()")

    def impl(self, impl: Node, declared: Node) -> Iterator[str]:
        """Pins a type's methods, or the fact that it has a trait, with the associated types."""
        trait, scope = impl["trait"], impl["generics"]
        if (
            impl["blanket_impl"]
            or impl["is_negative"]
            or (trait and trait["path"] in UNSTABLE_TRAITS)
        ):
            return
        owner = self.print.type(impl["for"])
        if not trait:
            yield from self.members(f"<{owner}>", impl["items"], [scope], owner)
            return
        types = []
        for item in map(self.item, impl["items"]):
            if "assoc_type" in item["inner"]:
                try:
                    types.append(
                        f"{item['name']} = {self.print.type(item['inner']['assoc_type']['type'])}"
                    )
                except UnnameableError:
                    continue
        bound = self.print.path(trait, tuple(types))
        # Rustdoc leaves the type's own bounds out of an automatic trait's conditions.
        scopes = [scope, declared] if impl["is_synthetic"] else [scope]
        yield self.function(scopes, f"(value: {owner}) -> impl {bound}", "value")

    def pattern(self, path: str, item: Node) -> str:
        """A match arm for a struct or a variant. It has `..` only if a user's must have it."""
        kind, inner = tagged(tagged(item["inner"])[1]["kind"])
        fields = (inner if kind == "tuple" else inner["fields"]) if inner else []
        hidden = None in fields or bool(inner and kind != "tuple" and inner["has_stripped_fields"])
        items = [self.item(field) for field in fields if field is not None]
        names = [f"{field['name']}: f{index}" for index, field in enumerate(items)]
        names += [".."] * (hidden or "non_exhaustive" in item["attrs"])
        types = [self.print.type(field["inner"]["struct_field"]) for field in items]
        checks = "".join(f"same::<{text}>(f{index}); " for index, text in enumerate(types))
        return f"{path} {{ {', '.join(names)} }} => {{ {checks}}}"

    def shape(self, path: str, item: Node) -> str:
        """Pins a struct's fields or an enum's variants."""
        kind, inner = tagged(item["inner"])
        if kind == "struct":
            arms = [self.pattern(path, item)]
        else:
            variants = map(self.item, inner["variants"])
            arms = [self.pattern(f"{path}::{variant['name']}", variant) for variant in variants]
            arms += ["_ => {}"] * ("non_exhaustive" in item["attrs"])
        owner = path + angled(self.print.generics(inner["generics"])[0])
        text = self.function(
            [inner["generics"]], f"(value: &mut {owner})", f"match value {{ {' '.join(arms)} }}"
        )
        return re.sub(r"\bSelf\b", owner, text).replace("same::", "crate::same::")


def main() -> None:
    """Writes one file for each crate."""
    public: dict[str, str] = {}
    for name in CRATES:
        crate = Crate(json.loads(Path(sys.argv[1], f"{name}.json").read_text()), public)
        Path(__file__).with_name("src").joinpath("released", f"{name}.rs").write_text(
            crate.source()
        )


if __name__ == "__main__":
    main()
